//! `lint/missing-message`.

use stumble_report::Severity;

use super::Check;

/// A message key is not in its bundle.
pub static CHECK: Check = Check {
    name: "lint/missing-message",
    severity: Severity::Error,
    explanation: r#"A message key is not in its bundle.

Struts 1 then fails, and Struts 2 shows the key. A key that only a translation lacks is a warning, since visitors get
the default language's text.

Bad: `<bean:message key="order.titel"/>`. Good: `<bean:message key="order.title"/>`."#,
};
