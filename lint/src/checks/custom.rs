//! `lint/custom`.

use stumble_report::Severity;

use super::Check;

/// A file breaks one of your own rules.
pub static CHECK: Check = Check {
    name: "lint/custom",
    severity: Severity::Error,
    explanation: r#"A file breaks one of your own rules.

Each `[[lint.rule]]` in `stumble.toml` names files, and a regular expression that they must or must not have.

```toml
[[lint.rule]]
files = "*.jsp"
forbid = 'System\.out'
message = "Write to the log instead."
```"#,
};
