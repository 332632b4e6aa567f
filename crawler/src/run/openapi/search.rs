//! Looks for a document: in the start's response, behind what that names, and at the usual URLs.

use std::collections::{HashSet, VecDeque};
use std::time::Duration;

use futures_util::future::join_all;
use http::StatusCode;
use stumble_report::GapKind;
use tokio::time::{Instant, timeout_at};
use url::Url;

use super::{Client, conventions};
use crate::action::openapi::{Api, Documents};
use crate::base::{Exchange, Failure};
use crate::net::scope::Purpose;

/// No further URL is asked for after this long, or after this share of a run's time.
const SEARCH_TIMEOUT: Duration = Duration::from_secs(3);
const MAX_SHARE_OF_RUN: u32 = 10;
/// A server may build its document at the first request, which then gets this many times as long.
const BUILDING_FACTOR: u32 = 3;
const MAX_REQUESTS_AT_ONCE: usize = 4;
/// How many URLs of one page or script are followed, and how many of those in a row.
const MAX_LEADS: usize = 4;
const MAX_DEPTH: usize = 3;

/// A URL that may give a document.
struct Lead {
    url: Url,
    /// How many pages and scripts led to it.
    depth: usize,
    /// The page that its own relative URLs belong to, if it is a viewer's script.
    page: Option<Url>,
}

enum Found {
    Document(Box<Documents>),
    Broken(String),
    Leads(Vec<Lead>),
}

impl Lead {
    fn new(url: Url) -> Self {
        Self { url, depth: 0, page: None }
    }

    /// What the `text` is that it gave at `url`.
    fn examine(&self, url: &Url, text: &str, is_start: bool) -> Found {
        let documents = if conventions::seems_a_document(text) && !text.trim_start().starts_with('<') {
            Some(Documents::new(url, text))
        } else {
            conventions::embedded_document(text).map(|json| Documents::of_json(url, json))
        };
        if let Some(documents) = documents {
            return documents
                .map_or_else(|error| Found::Broken(error.to_string()), |it| Found::Document(it.into()));
        }
        let is_viewer = self.page.is_some() || conventions::is_viewer(text);
        let mut named = Vec::new();
        if is_viewer && self.depth < MAX_DEPTH {
            named.extend(conventions::named_by_viewer(text));
        }
        if is_start {
            named.extend(conventions::linked_by_page(text));
        }
        let base = self.page.as_ref().unwrap_or(url);
        let own =
            named.iter().filter_map(|name| base.join(name).ok()).filter(|it| it.origin() == url.origin());
        let lead = |url| Self { url, depth: self.depth + 1, page: is_viewer.then(|| base.clone()) };
        Found::Leads(own.take(MAX_LEADS).map(lead).collect())
    }
}

pub(super) async fn search(client: &mut Client<'_>, start: Option<&Exchange>) -> Option<Api> {
    let (run, began) = (client.run, Instant::now());
    let limit =
        run.settings.duration.map_or(SEARCH_TIMEOUT, |all| SEARCH_TIMEOUT.min(all / MAX_SHARE_OF_RUN));
    let start_url = run.executor.site.start();
    let mut leads: VecDeque<_> = conventions::usual_urls(start_url).map(Lead::new).collect();
    let mut answered: Vec<_> =
        start.map(|it| (Lead::new(start_url.clone()), it.clone())).into_iter().collect();
    if start.is_none() {
        leads.push_front(Lead::new(start_url.clone()));
    }
    let mut asked = HashSet::new();
    loop {
        for (lead, exchange) in &answered {
            // Even if another is the document, each may have left a trace in the log.
            if lead.url != *start_url && exchange.status().is_none_or(|status| !status.is_success()) {
                client.failed.push(exchange.trace_id.clone());
            }
        }
        for (lead, exchange) in
            answered.iter().filter(|(_, it)| it.status().is_some_and(|it| it.is_success()))
        {
            match found(client, lead, exchange) {
                Found::Document(documents) => {
                    let api = client.read(client.name(&exchange.url), *documents).await;
                    if !api.operations.is_empty() || !api.skipped.is_empty() {
                        return Some(api);
                    }
                }
                Found::Broken(reason) => {
                    run.note_gap(
                        GapKind::Skipped,
                        &format!("the OpenAPI document {}", client.name(&exchange.url)),
                        reason,
                    );
                }
                Found::Leads(further) => further.into_iter().rev().for_each(|lead| leads.push_front(lead)),
            }
        }
        if began.elapsed() > limit || answered.iter().any(|(_, exchange)| is_disturbed(exchange)) {
            return None;
        }
        let new = std::iter::from_fn(|| leads.pop_front()).filter(|lead| asked.insert(lead.url.clone()));
        let batch: Vec<_> = new.take(run.settings.jobs.clamp(1, MAX_REQUESTS_AT_ONCE)).collect();
        if batch.is_empty() {
            return None;
        }
        let requests = join_all(batch.iter().map(|lead| client.ask(lead.url.clone(), Purpose::Walk)));
        let exchanges = timeout_at(began + limit * BUILDING_FACTOR, requests).await.ok()?;
        answered = batch.into_iter().zip(exchanges).collect();
    }
}

fn found(client: &mut Client<'_>, lead: &Lead, exchange: &Exchange) -> Found {
    let is_start = lead.url == *client.run.executor.site.start();
    match (client.text(exchange), &exchange.outcome) {
        (Ok(text), _) => lead.examine(&exchange.url, &text, is_start),
        (Err(limit), Ok(response))
            if conventions::seems_a_document(&String::from_utf8_lossy(&response.body)) =>
        {
            Found::Broken(format!("{limit}; give it as a file with --openapi"))
        }
        (Err(_), _) => Found::Leads(Vec::new()),
    }
}

/// Whether the application suffers from the search.
fn is_disturbed(exchange: &Exchange) -> bool {
    exchange.status() == Some(StatusCode::TOO_MANY_REQUESTS)
        || matches!(exchange.outcome, Err(Failure::Unreachable(_) | Failure::Broken(_) | Failure::Timeout(_)))
}

/// The document at `url`, or the one that the viewer there shows. The user named it, so no glob hides it.
pub(super) async fn named(client: &mut Client<'_>, url: &Url) -> Result<Documents, String> {
    if !client.run.executor.site.http.is_own(url) {
        return Err(
            "it is on another site; save it as a file, or name its origin with --own-origin".to_owned()
        );
    }
    let (mut leads, mut first_failure) = (vec![Lead::new(url.clone())], None);
    while let Some(lead) = leads.pop() {
        let exchange = client.ask(lead.url.clone(), Purpose::SignIn).await;
        let failure = match client.text(&exchange) {
            Ok(text) => match lead.examine(&exchange.url, &text, false) {
                Found::Document(documents) => return Ok(*documents),
                Found::Broken(reason) => return Err(reason),
                Found::Leads(further) => {
                    leads.extend(further.into_iter().rev());
                    match Documents::new(&exchange.url, &text) {
                        Ok(documents) => return Ok(documents),
                        Err(_) if text.trim_start().starts_with('<') => {
                            "it is a page that names no document".to_owned()
                        }
                        Err(error) => error.to_string(),
                    }
                }
            },
            Err(reason) => reason,
        };
        first_failure.get_or_insert(failure);
    }
    Err(first_failure.unwrap_or_default())
}
