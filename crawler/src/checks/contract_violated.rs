//! `contract/violated`.

use stumble_report::Severity;

use super::{About, Definition, Evidence, Family};

/// A `[[contract]]` of `stumble.toml` did not hold.
pub static CHECK: Definition = Definition {
    about: About {
        name: "contract/violated",
        severity: Severity::Error,
        explanation: r#"A `[[contract]]` of `stumble.toml` did not hold.

A random walk cannot know the right answer, but you can say what must be true of every page, or after
every accepted form. One contract is one finding. Its message gives the values that it saw.

```toml
[[contract]]
name = "adding raises the basket count"
on = "POST /basket/add"
values = { count = ".basket-count" }
when = "accepted"
ensure = "int(now.count) == int(old.count) + int(form.quantity)"
```

Bad: the count was 2, the visitor added 3, and the count is 3. Good: it is 5."#,
    },
    family: Family::Contract,
    evidence: Evidence::Contract,
    judge: None,
};
