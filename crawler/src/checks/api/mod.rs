//! The `api/` checks: an API against its own OpenAPI document.
//!
//! `rewrite` turns the document's schemas into what is sure enough to enforce, `validator` compiles those, and
//! `violation` reads the validator's errors as one cause each. A cause is a place in the document, so keys name a
//! component and its property, whichever operation showed it.

mod accepted_invalid;
mod request;
mod response_schema;
mod rewrite;
mod stored;
#[cfg(test)]
mod tests;
mod undocumented_status;
mod validator;
mod violation;

use std::sync::OnceLock;

use serde_json::Value as Json;

use super::{Definition, Fault};
use crate::action::openapi::{Api, Operation};
use crate::base::{Exchange, Response};
use stored::StoredValues;
use validator::Validator;

family! { const:
    response_schema,
    undocumented_status,
    accepted_invalid,
}

/// A larger body is not held against its schema.
const MAX_BODY_BYTES: usize = 4 << 20;

/// Judges the exchanges of one run by one document.
#[derive(Debug, Default)]
pub(crate) struct Conformance {
    /// Compiled when the first operation is called.
    validator: OnceLock<Validator>,
    stored: StoredValues,
}

/// A call of an operation, and its response.
#[derive(Clone, Copy)]
struct Called<'a> {
    api: &'a Api,
    validator: &'a Validator,
    operation: &'a Operation,
    exchange: &'a Exchange,
    response: &'a Response,
}

impl Conformance {
    pub fn judge(&self, api: &Api, exchange: &Exchange) -> Vec<(&'static Definition, Fault)> {
        let Ok(response) = &exchange.outcome else { return Vec::new() };
        // A redirect's target speaks for another URL, and a server may have pages at its operations' URLs.
        let is_page = || response.media_type().is_some_and(|it| it.contains("html"));
        if !exchange.redirects.is_empty() || (exchange.request.kind.is_navigation() && is_page()) {
            return Vec::new();
        }
        let Some(operation) = api.operation_for(&exchange.method, &exchange.url) else { return Vec::new() };
        let validator = self.validator.get_or_init(|| Validator::new(api));
        let called = Called { api, validator, operation, exchange, response };

        let breaches = if response.status.is_client_error() { Vec::new() } else { request::breaches(called) };
        let body = json_body(response);
        // A request that ends in a crash may have stored its values first.
        self.stored.note_request(called, &breaches, body.as_ref());
        if response.status.is_server_error() {
            return Vec::new();
        }
        let found = [
            (&response_schema::CHECK, response_schema::judge(called, body.as_ref(), &breaches, &self.stored)),
            (&undocumented_status::CHECK, undocumented_status::judge(called).into_iter().collect()),
            (&accepted_invalid::CHECK, accepted_invalid::judge(called, body.as_ref(), &breaches)),
        ];
        found.into_iter().flat_map(|(check, faults)| faults.into_iter().map(move |it| (check, it))).collect()
    }

    /// Each place of the document that could not be enforced, and why.
    pub fn skipped(&self) -> &[(String, String)] {
        self.validator.get().map_or(&[], |validator| &validator.skipped)
    }
}

fn is_json(media_type: &str) -> bool {
    media_type.ends_with("/json") || media_type.ends_with("+json")
}

/// The body of a response that calls itself JSON and arrived whole.
fn json_text(response: &Response) -> Option<&str> {
    let is_whole = response.cut_short.is_none() && response.body.len() <= MAX_BODY_BYTES;
    response.media_type().filter(|media_type| is_whole && is_json(media_type))?;
    Some(str::from_utf8(&response.body).ok()?.trim_start_matches('\u{feff}'))
}

fn json_body(response: &Response) -> Option<Json> {
    serde_json::from_str(json_text(response)?).ok()
}
