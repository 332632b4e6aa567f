//! `api/response-schema`

use std::collections::{BTreeSet, HashSet};

use http::{Method, StatusCode};
use serde::de::IgnoredAny;
use serde_json::Value as Json;
use stumble_report::Severity;

use super::request::Breach;
use super::stored::StoredValues;
use super::validator::Part;
use super::violation::{Kind, Violation, is_data};
use super::{Called, json_text};
use crate::checks::{About, Definition, Evidence, Family, Fault, MAX_FAULTS};

pub static CHECK: Definition = Definition {
    about: About {
        name: "api/response-schema",
        severity: Severity::Error,
        explanation: r#"A JSON response does not fit the schema that the API's OpenAPI document gives for it.

A client that was generated from the document fails on it. One wrong property of a component is one finding, in however
many operations and rows it shows. So are all the properties that one component forbids.

Silent: a `format`, a value that fits several branches of a `oneOf`, a missing `writeOnly` property, an empty body, a
media type that the document does not list, and a forbidden value that Stumble itself stored, which is
`api/accepted-invalid`.

```text
document:  total: { type: integer }
bad:       {"total": "1250"}
good:      {"total": 1250}
```"#,
    },
    family: Family::Api,
    evidence: Evidence::ApiDocument,
    judge: None,
};

/// The last words of query parameters with which a client picks the properties that it wants.
const SELECTORS: [&str; 7] = ["fields", "select", "only", "columns", "attributes", "exclude", "omit"];

/// How many forbidden properties a message names.
const MAX_NAMES: usize = 10;

pub(super) fn judge(
    called: Called<'_>,
    body: Option<&Json>,
    breaches: &[Breach],
    stored: &StoredValues,
) -> Vec<Fault> {
    let Some(part) = documented_part(called) else { return Vec::new() };
    let Some(body) = body else {
        return malformed(called)
            .filter(|_| breaches.is_empty() && !stored.has_unreadable())
            .into_iter()
            .collect();
    };
    let mut violations = called.validator.violations(called.operation, part, body);
    if !breaches.is_empty() {
        if !called.exchange.method.is_safe() {
            stored.note_response(breaches, &violations);
        }
        return Vec::new();
    }
    if may_be_another_route(called, &violations) {
        return Vec::new();
    }
    if picks_properties(called) {
        violations.retain(|violation| !matches!(violation.kind, Kind::Missing | Kind::Shape));
    }
    let mut places = HashSet::new();
    violations
        .iter()
        .filter(|it| !places.contains(&it.place) && !stored.explains(it) && places.insert(&it.place))
        .take(MAX_FAULTS)
        .map(|it| Fault::new(it.place.to_string(), message(it, &violations)))
        .collect()
}

/// For a forbidden property, it names the others of that component too.
fn message(violation: &Violation<'_>, all: &[Violation<'_>]) -> String {
    let Violation { place, problem, .. } = violation;
    let forbidden = all.iter().filter(|it| it.kind == Kind::Unknown && it.place == *place);
    let names: BTreeSet<&str> = forbidden.map(|it| it.name.as_str()).collect();
    let shown: Vec<&str> = names.iter().copied().filter(|name| !is_data(name)).take(MAX_NAMES).collect();
    if shown.is_empty() {
        return format!("in the response, {place} {problem}");
    }
    let rest = if shown.len() < names.len() { " and others" } else { "" };
    format!("in the response, {place} {problem}: {}{rest}", shown.join(", "))
}

/// The part of the document whose schema is meant for this response.
fn documented_part(Called { api, operation, response, .. }: Called<'_>) -> Option<Part> {
    let status = response.status;
    let has_no_body =
        matches!(status, StatusCode::NO_CONTENT | StatusCode::RESET_CONTENT | StatusCode::PARTIAL_CONTENT);
    if has_no_body || operation.method == Method::HEAD || !(status.is_success() || status.is_client_error()) {
        return None;
    }
    let documented = operation.response(status)?;
    let (key, _) = operation.responses.iter().find(|(_, other)| std::ptr::eq(*other, documented))?;
    let media_type = response.media_type()?;
    let range = format!("{}/*", media_type.split('/').next()?);
    let (media_type, schema) = [media_type.as_str(), &range, "*/*"]
        .into_iter()
        .find_map(|it| documented.content.get_key_value(it))?;
    let schema = schema.as_ref()?;

    let mut successes = operation.responses.iter().filter(|(key, _)| key.starts_with('2')).peekable();
    // Beside a listed success, `default` describes the errors. Alone, it describes the success.
    let is_for_other_status = key == "default" && successes.peek().is_some() == status.is_success();
    // Some generators give each status the schema of the handler's return type.
    let is_copied =
        !status.is_success() && successes.any(|(_, it)| it.content.values().flatten().any(|it| it == schema));
    // The text or the file that such an operation gives may itself be JSON.
    let is_raw = api.resolve(schema)["type"] == "string";
    (!is_for_other_status && !is_copied && !is_raw).then(|| Part::Response(key.clone(), media_type.clone()))
}

/// The fault of a successful response that does not even begin with a JSON value.
fn malformed(Called { operation, response, .. }: Called<'_>) -> Option<Fault> {
    let text = json_text(response).filter(|_| response.status.is_success())?;
    // Some APIs put a guard against inclusion as a script before their JSON.
    let is_guarded = text.starts_with(")]}'");
    serde_json::Deserializer::from_str(text)
        .into_iter::<IgnoredAny>()
        .next()?
        .err()
        .filter(|_| !is_guarded)?;
    Some(Fault::new(operation.name(), "the response is not valid JSON"))
}

/// Whether a route that the document leaves out may have answered, such as `/users/me` beside `/users/{name}`.
fn may_be_another_route(called: Called<'_>, violations: &[Violation<'_>]) -> bool {
    let Called { operation, exchange, response, .. } = called;
    let word = exchange.url.path().rsplit('/').next().unwrap_or_default();
    let is_about_whole = |it: &Violation<'_>| it.parents.len() <= usize::from(it.kind == Kind::Missing);
    let is_a_value = |text: &str| {
        text.split(&format!("\"{word}\"")).skip(1).any(|rest| !rest.trim_start().starts_with(':'))
    };
    response.status.is_success()
        && operation.path.as_str().ends_with('}')
        && !word.contains(|it: char| it.is_ascii_digit())
        && violations.iter().any(is_about_whole)
        && !json_text(response).is_some_and(is_a_value)
}

fn picks_properties(called: Called<'_>) -> bool {
    called.exchange.url.query_pairs().any(|(name, _)| {
        let name = name.split('[').next().unwrap_or_default().to_ascii_lowercase();
        SELECTORS.iter().any(|word| name.ends_with(word))
    })
}
