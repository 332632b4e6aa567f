//! `lint/missing-file`.

use stumble_report::Severity;

use super::Check;

/// A page or a configuration names a file, a template or a Tiles definition that does not exist.
pub static CHECK: Check = Check {
    name: "lint/missing-file",
    severity: Severity::Error,
    explanation: r#"A page or a configuration names a file, a template or a Tiles definition that does not exist.

It is silent where git would ignore the file or its source lies beside it, since a build may make it, and for
URLs that a servlet or a route may answer.

Bad: `<forward name="done" path="/thnaks.jsp"/>`. Good: `<forward name="done" path="/thanks.jsp"/>`."#,
};
