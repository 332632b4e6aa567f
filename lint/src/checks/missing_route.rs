//! `lint/missing-route`.

use stumble_report::Severity;

use super::Check;

/// A link, a form or a result names an action, a URL name or a function that does not exist.
pub static CHECK: Check = Check {
    name: "lint/missing-route",
    severity: Severity::Error,
    explanation: r"A link, a form or a result names an action, a URL name or a function that does not exist.

The page fails or leads to a 404, but only when someone opens it. It also reports a Struts 2 action that validates and
has no `input` result to show the errors on.

Bad: `{% url 'shop:baskte' %}`. Good: `{% url 'shop:basket' %}`.",
};
