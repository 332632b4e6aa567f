//! The `http/` checks.

mod broken_link;
mod broken_resource;
mod connection;
mod content_type;
mod leaked_error;
mod redirect_loop;
mod server_error;
mod slow;
mod timeout;

use std::sync::LazyLock;

use http::StatusCode;
use regex::Regex;
use stumble_report::urls::path_and_query;
use url::Url;

use super::{Cause, Observation};
use crate::base::canary;
use crate::observe::error_page::was_sent_to_error_page;
use crate::page::Link;
use crate::route::Routes;

/// How the key of a crash starts, if its page's sentence identifies it.
pub(crate) const SENTENCE_KEY: &str = "says ";

family! { const:
    server_error,
    broken_link,
    broken_resource,
    redirect_loop,
    connection,
    timeout,
    leaked_error,
    slow,
    content_type,
}

/// The link that was followed and its status, if the application made it.
fn offered_link<'a>(observation: &Observation<'a>) -> Option<(&'a Link, StatusCode)> {
    let Cause::Followed { link, .. } = observation.cause else { return None };
    let status = observation.exchange.status()?;
    let is_ours = observation.made_up
        || canary::is_in(link.url.as_str())
        || canary::is_in(observation.exchange.url.as_str());
    (!is_ours).then_some((link, status))
}

fn is_missing(status: StatusCode) -> bool {
    matches!(status, StatusCode::NOT_FOUND | StatusCode::GONE)
}

/// The route that failed. One error page may stand for many.
fn failed_route(observation: &Observation<'_>) -> String {
    let request = &observation.exchange.request;
    if was_sent_to_error_page(observation.exchange) {
        Routes::default().of(&request.method, &request.url)
    } else {
        observation.route.to_owned()
    }
}

/// The path with only its ids and hashes folded. A route would also fold the names of files.
fn resource_key(url: &Url) -> String {
    static ID: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?i-u)\b(?:[0-9a-f]{8}(?:-?[0-9a-f]{4})*[0-9a-f]*|[0-9]+)\b").expect("a valid pattern")
    });
    let path = url.path().split(';').next().unwrap_or_default();
    canary::replace(&ID.replace_all(path, "{id}"), |_| "{id}".to_owned())
}

fn status_in_words(status: StatusCode) -> String {
    format!("{} {}", status.as_u16(), status.canonical_reason().unwrap_or_default()).trim_end().to_owned()
}
