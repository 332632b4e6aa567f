//! `server/assertion`.

use stumble_report::Severity;

use crate::checks::{About, Definition, Evidence, Family};

/// The server reported that one of its own assertions failed.
pub static CHECK: Definition = Definition {
    about: About {
        name: "server/assertion",
        severity: Severity::Error,
        explanation: r#"The server reported that one of its own assertions failed.

An assertion is the author's word that something cannot happen, and the walk made it happen. Either the
code before it lets a bad state through, or the assertion is standing in for validation.

Bad:

```python
assert int(request.form["quantity"]) > 0
```

Good:

```python
if quantity <= 0:
    return render("product.html", error="Order at least one"), 422
```"#,
    },
    family: Family::Server,
    evidence: Evidence::ServerReport,
    judge: None,
};
