//! `lint/validation`.

use stumble_report::Severity;

use super::Check;

/// Struts validation rules do not fit their form, or never run.
pub static CHECK: Check = Check {
    name: "lint/validation",
    severity: Severity::Warning,
    explanation: r#"Struts validation rules do not fit their form, or never run.

Input then reaches the action unchecked, and nothing says so. It reports a field with no validator, a validator with no
field, duplicate and unused rules, validation that is turned off, a missing plug-in, a form that does not extend the
validator's class, and an unknown type of validator.

Bad: `<field property="email" depends="requierd"/>`. Good: `<field property="email" depends="required"/>`."#,
};
