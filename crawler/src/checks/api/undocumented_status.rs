//! `api/undocumented-status`

use stumble_report::Severity;

use super::Called;
use crate::checks::{About, Definition, Evidence, Family, Fault};

pub static CHECK: Definition = Definition {
    about: About {
        name: "api/undocumented-status",
        severity: Severity::Warning,
        explanation: "\
An operation answers with a status that the API's OpenAPI document does not list for it.

Its clients are not ready for that response. A range such as `4XX`, and `default`, count as listed. A refusal that a
framework gives for any operation (400, 401, 403, 404, 405, 406, 415, 422) is one finding for the whole API. Any other
status is one for each operation.

Silent: redirects, the refusal of a request that is too large or too frequent, and a 5xx, which is `http/server-error`.

```text
document:  DELETE /orders/{id}: 204, 404
bad:       200
good:      204
```",
    },
    family: Family::Api,
    evidence: Evidence::ApiDocument,
    judge: None,
};

/// What a framework answers to any operation, by its routing, its login or its validation.
const GENERAL_REFUSALS: [u16; 8] = [400, 401, 403, 404, 405, 406, 415, 422];
/// What a server answers by its own limits, before any operation sees the request.
const SERVER_LIMITS: [u16; 6] = [408, 411, 413, 414, 429, 431];

pub(super) fn judge(Called { operation, response, .. }: Called<'_>) -> Option<Fault> {
    let (status, number) = (response.status, response.status.as_u16());
    let is_own = status.is_success() || (status.is_client_error() && !SERVER_LIMITS.contains(&number));
    if !is_own || operation.responses.is_empty() || operation.response(status).is_some() {
        return None;
    }
    Some(if GENERAL_REFUSALS.contains(&number) {
        Fault::new(status.as_str(), format!("the API answers {number} where its document does not list that"))
    } else {
        let name = operation.name();
        Fault::new(
            format!("{name} {number}"),
            format!("{name} answers {number}, which its document does not list"),
        )
    })
}
