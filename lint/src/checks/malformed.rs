//! `lint/malformed`.

use stumble_report::Severity;

use super::Check;

/// A file that a framework needs cannot be read or parsed.
pub static CHECK: Check = Check {
    name: "lint/malformed",
    severity: Severity::Error,
    explanation: r#"A file that a framework needs cannot be read or parsed.

What it would define counts as unchecked, and the other files are still checked. Java and Python get a warning, since
the language may be newer than Stumble's grammar.

Bad: `<action path="/pay">` without its end tag. Good: `<action path="/pay"/>`."#,
};
