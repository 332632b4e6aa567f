//! `lint/unescaped-output`.

use stumble_report::Severity;

use super::Check;

/// A Struts tag writes a value without escaping it.
pub static CHECK: Check = Check {
    name: "lint/unescaped-output",
    severity: Severity::Warning,
    explanation: r#"A Struts tag writes a value without escaping it.

If a visitor can influence the value, their text becomes markup.

Bad: `<bean:write name="note" filter="false"/>`. Good: `<bean:write name="note"/>`."#,
};
