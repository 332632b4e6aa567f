//! `spec/violated`.

use stumble_report::Severity;

use super::{About, Definition, Evidence, Family};

/// The log did not keep a row of a decision table.
pub static CHECK: Definition = Definition {
    about: About {
        name: stumble_report::log::SPEC_VIOLATED,
        severity: Severity::Error,
        explanation: r"The log did not keep a row of a decision table.

Something that had to follow did not within its timeout, or something followed that must not. The finding is at the
line that started the case. The tables come from `stumble spec FILE`, or from `--spec FILE` in a walk.

```text
| paid | mailed? | timeout |
| true | true    | 30s     |
```

Bad: `order 12 paid`, and `receipt for 12` a minute later. Good: the receipt within 30 seconds.",
    },
    family: Family::Spec,
    evidence: Evidence::Table,
    judge: None,
};
