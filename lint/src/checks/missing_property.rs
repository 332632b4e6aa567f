//! `lint/missing-property`.

use stumble_report::Severity;

use super::Check;

/// A field, a method or a Tiles attribute is not on the bean, class or definition that should have it.
pub static CHECK: Check = Check {
    name: "lint/missing-property",
    severity: Severity::Error,
    explanation: r#"A field, a method or a Tiles attribute is not on the bean, class or definition that should have it.

The page fails, or what the visitor typed is dropped. Inherited, nested and dynamic properties count. It is silent if a
superclass's source is not there.

Bad: `<html:text property="emial"/>`. Good: `<html:text property="email"/>`."#,
};
