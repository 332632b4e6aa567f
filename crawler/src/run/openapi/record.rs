//! Which operations the run has reached, for its summary.

use std::collections::HashMap;

use http::StatusCode;
use stumble_report::GapKind;
use stumble_report::format::terminal::counted;

use crate::action::openapi::Api;
use crate::base::{Exchange, Gaps};
use crate::run::reach::Access;

#[derive(Debug, Default)]
pub struct ApiRecord {
    /// By an operation's index: a 2xx if it ever got one, or else its first status.
    statuses: HashMap<usize, StatusCode>,
}

impl ApiRecord {
    /// Notes a call. Gives its operation's name, with what the response says of the visitor's access.
    pub fn note(&mut self, api: &Api, exchange: &Exchange) -> Option<(String, Access)> {
        let operation = api.operation_for(&exchange.request.method, &exchange.request.url)?;
        // What a redirect leads to may be the login.
        let status = exchange.redirects.first().map(|hop| hop.status).or(exchange.status())?;
        let known = self.statuses.entry(operation.index).or_insert(status);
        if status.is_success() {
            *known = status;
        }
        match status.as_u16() {
            200..300 => Some((operation.name(), Access::Content)),
            401 | 403 => Some((operation.name(), Access::Refused)),
            _ => None,
        }
    }

    /// Such as `OpenAPI document /openapi.json: 40 operations, 38 called, 31 answered with a 2xx`.
    pub fn summary(&self, api: &Api) -> String {
        let (all, called) = (counted(api.operations.len() as u64, "operation"), self.statuses.len());
        let reached = self.statuses.values().filter(|status| status.is_success()).count();
        format!("OpenAPI document {}: {all}, {called} called, {reached} answered with a 2xx", api.source)
    }

    pub fn add_gaps(&self, api: &Api, gaps: &mut Gaps) {
        for (part, reason) in &api.skipped {
            gaps.add(GapKind::Skipped, format!("{part} in {}", api.source), reason);
        }
        for operation in &api.operations {
            if let Some(status) = self.statuses.get(&operation.index).filter(|status| !status.is_success()) {
                let reason = format!("no call got a 2xx, and the first got {}", status.as_u16());
                gaps.add_many(GapKind::RouteNeverReached, operation.name(), reason, 0);
            }
        }
    }
}
