//! `api/accepted-invalid`

use http::StatusCode;
use serde_json::Value as Json;
use stumble_report::Severity;

use super::Called;
use super::request::Breach;
use super::stored::{Echo, echo};
use super::violation::Kind;
use crate::checks::{About, Definition, Evidence, Family, Fault, distinct};
use crate::observe::is_accepted_call;

pub static CHECK: Definition = Definition {
    about: About {
        name: "api/accepted-invalid",
        severity: Severity::Warning,
        explanation: r#"An operation accepts a request that the API's OpenAPI document forbids.

Either the server lacks a check, and stores what its other code does not expect, or the document is too strict. One
property of a component is one finding, whichever of its rules is broken.

Silent: a response that shows another value in its place, since the server then converted, clamped or ignored it. Some
values count only if the response gives them back as they were sent: an unknown property, a `null`, a value that is easy
to convert (`"5"` for `5`), and the query of a `GET`.

```text
document:  quantity: { type: integer, minimum: 1 }
bad:       POST {"quantity": -1} → 201 {"id": 7, "quantity": -1}
good:      POST {"quantity": -1} → 422
```"#,
    },
    family: Family::Api,
    evidence: Evidence::ApiDocument,
    judge: None,
};

pub(super) fn judge(called: Called<'_>, body: Option<&Json>, breaches: &[Breach]) -> Vec<Fault> {
    let response = called.response;
    // These leave open what became of the request.
    let is_undecided = matches!(response.status, StatusCode::ACCEPTED | StatusCode::MULTI_STATUS);
    if breaches.is_empty() || is_undecided || !is_accepted_call(response) {
        return Vec::new();
    }
    let was_taken = |breach: &&Breach| match echo(breach, body) {
        Echo::Same => !(called.exchange.method.is_safe() && breach.kind == Kind::Missing),
        Echo::Other => false,
        Echo::Nothing => !called.exchange.method.is_safe() && !may_be_harmless(breach),
    };
    distinct(breaches.iter().filter(was_taken).filter_map(|breach| {
        let place = breach.place.as_ref()?;
        Some(Fault::new(
            place.to_string(),
            format!("the server accepts a request in which {place} {}", breach.problem),
        ))
    }))
}

/// Whether servers commonly convert or ignore such a value.
fn may_be_harmless(breach: &Breach) -> bool {
    match (breach.kind, &breach.value) {
        (Kind::Missing, _) => false,
        (Kind::Unknown, _) | (_, Json::Null) | (Kind::Type, Json::Bool(_) | Json::Number(_)) => true,
        (Kind::Type, Json::String(text)) => {
            text.is_empty()
                || text.trim().parse::<f64>().is_ok()
                || text.to_ascii_lowercase().parse::<bool>().is_ok()
        }
        _ => false,
    }
}
