//! `lint/missing-bean`.

use stumble_report::Severity;

use super::Check;

/// A page or a configuration names a bean or a class that nothing defines.
pub static CHECK: Check = Check {
    name: "lint/missing-bean",
    severity: Severity::Error,
    explanation: r#"A page or a configuration names a bean or a class that nothing defines.

A bean counts as defined if a tag or the configuration declares it, or if the Java source has its name in a string. A
class is missing only if its package is one of the application's own.

Bad: `<action path="/pay" name="paymnetForm"/>`. Good: `<action path="/pay" name="paymentForm"/>`."#,
};
