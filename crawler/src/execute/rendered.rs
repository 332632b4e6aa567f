//! From what a browser showed and sent during a step to what the checks and the explorer make of it.
//!
//! Each request is judged by itself, as if a visitor without a browser had sent it. The page on the screen is
//! judged once, as the step's own outcome.

use std::sync::Arc;

use http::{Method, StatusCode};
use stumble_report::check::Family;
use stumble_report::{Gap, GapKind, Step};
use url::Url;

use super::intent::{Intent, Means};
use super::judge::cause;
use super::outcome::InBrowser;
use super::window::{Window, arrival, navigation};
use super::{Outcome, Site, Visitor};
use crate::action::call;
use crate::base::{Exchange, Hop, canary};
use crate::checks::{self, Definition, Evidence, Observation, Readings, Rendering};
use crate::net::browser::{Blocked, Destination, Flaw, Snapshot, Traffic};
use crate::observe::{Verdict, verdict, verdict_in_page};
use crate::page::{Document, Link, Page};
use crate::route::ids;
use crate::values::shown_codes;

/// All that a tab and its relay tell of one step.
pub(super) struct Seen {
    pub snapshot: Snapshot,
    pub document: Option<Document>,
    pub traffic: Traffic,
    pub flaws: Vec<Flaw>,
    pub is_hung: bool,
}

impl Seen {
    /// Whether opening the URL of the page that `step` led to shows it again.
    pub fn can_reopen(&self, step: &Step, visitor: &Visitor) -> bool {
        match arrival(&self.traffic, &self.snapshot) {
            _ if self.snapshot.is_pop_up => false,
            Some(exchange) => exchange.method == Method::GET,
            None if self.has_moved(visitor) => true,
            None => {
                !matches!(step, Step::Submit { .. })
                    && visitor.history.current().is_some_and(|view| view.can_reopen)
            }
        }
    }

    fn has_moved(&self, visitor: &Visitor) -> bool {
        let now = self.document.as_ref().map(|document| &document.page.url);
        visitor.history.page().is_none_or(|before| now.is_some_and(|now| *now != before.url))
    }
}

/// The outcome, and what the contracts read.
pub(super) fn observe(
    visitor: &Visitor,
    window: &Window,
    intent: &Intent,
    seen: Seen,
) -> (Outcome, Readings) {
    let has_moved = seen.has_moved(visitor);
    let Seen { snapshot, document, traffic, flaws, is_hung } = seen;
    let page = document.as_ref().map(|document| document.page.clone());
    let here = page.as_ref().or(visitor.history.page()).map_or(&intent.request.url, |page| &page.url);
    let has_arrived = arrival(&traffic, &snapshot).is_some();
    let exchange = own_exchange(&traffic, has_arrived, here)
        .unwrap_or_else(|| window.relay.stand_in(here, &traffic.trace_id));
    let unchanged = if intent.made_up && has_moved { intent.unchanged.clone() } else { exchange.url.clone() };
    let route = visitor.site.routes().of(&exchange.method, &unchanged);
    let cause = cause(intent, |from, form, values| {
        if snapshot.was_refused {
            Verdict::Refused
        } else if has_arrived && form.widget.is_none() {
            verdict(from, form, values, &exchange, page.as_deref())
        } else {
            verdict_in_page(from, values, &exchange, page.as_deref())
        }
    });
    let loaded = &window.loaded;
    let rendering = Rendering {
        errors: snapshot.errors,
        flaws,
        is_blank: snapshot.is_blank && !loaded.may_be_blank,
        is_hung,
        lacks_script: loaded.lacks_script,
        lacks_style: loaded.lacks_style,
        lacks_opener: snapshot.misses_opener,
    };
    let observation = Observation {
        exchange: &exchange,
        document: document.as_ref().filter(|_| snapshot.is_html),
        route: &route,
        cause,
        made_up: intent.made_up,
        typed: &visitor.typed,
        markup: checks::html::Shared::default(),
        rendering: Some(&rendering).filter(|_| !loaded.is_error_page),
    };
    let mut faults =
        checks::run(|check| check.needs_browser() || check.evidence == Evidence::Content, &observation);
    // Its lines are those of no file that the author has.
    for (_, fault) in &mut faults {
        fault.excerpt = None;
    }
    let readings = visitor.judge().contracts(&observation, &mut faults);

    let verdict = observation.verdict();
    let mut outcome = Outcome {
        unchanged,
        route,
        asked_route: intent.route.clone(),
        made_up: intent.made_up,
        codes: page.as_deref().map(shown_codes).unwrap_or_default(),
        verdict,
        limit: None,
        faults,
        page,
        exchange,
        browser: None,
    };
    let changes = outcome.writes() || (intent.means.is_widget() && !snapshot.was_refused);
    outcome.browser =
        Some(InBrowser { changes, ..observe_traffic(visitor, intent, traffic, outcome.page.as_ref()) });
    (outcome, readings)
}

/// The request that stands for the whole step, as if it had led to the page `here`.
fn own_exchange(traffic: &Traffic, has_arrived: bool, here: &Url) -> Option<Exchange> {
    let data = traffic.sent.iter().filter(|(destination, _)| *destination == Destination::Data);
    let write = data.map(|(_, exchange)| exchange).find(|exchange| exchange.request.method != Method::GET);
    Some(match navigation(traffic) {
        Some(exchange) if !has_arrived => exchange.clone(),
        Some(exchange) if write.is_none() || exchange.request.method != Method::GET => {
            Exchange { url: here.clone(), ..exchange.clone() }
        }
        // To the explorer and the contracts, a script's write is a form that redirects to this page.
        _ => {
            let write = write?;
            let hop =
                Hop { method: write.method.clone(), url: write.url.clone(), status: StatusCode::SEE_OTHER };
            let redirects =
                if write.status().is_some_and(|it| it.is_success()) { vec![hop] } else { Vec::new() };
            Exchange { redirects, method: Method::GET, url: here.clone(), ..write.clone() }
        }
    })
}

fn observe_traffic(
    visitor: &Visitor,
    intent: &Intent,
    traffic: Traffic,
    page: Option<&Arc<Page>>,
) -> InBrowser {
    let gaps = traffic.blocked.iter().map(|blocked| gap(&visitor.site, blocked)).collect();
    let mut seen = InBrowser { gaps, ..InBrowser::default() };
    let tokens = visitor.tokens(page.map(|page| &**page));
    for (destination, exchange) in traffic.sent {
        let is_data = destination == Destination::Data;
        if is_data && exchange.status().is_some_and(|status| status.is_success()) {
            seen.calls.extend(call::capture(&exchange.request, &tokens).map(|mut call| {
                call.url = visitor.site.origins.name(&exchange.request.url, &call.url);
                call
            }));
        }
        let own = intent_of(visitor, intent, destination, &exchange, page);
        // The response is a part of a page, which no contract is about.
        let is_wanted = |check: &Definition| {
            check.family == Family::Http || (destination.is_document() && check.family == Family::Html)
        };
        let find = |observation: &Observation<'_>| {
            let mut faults = checks::run(is_wanted, observation);
            if is_data {
                faults.extend(visitor.site.api_faults(observation.exchange));
            }
            faults
        };
        let mut outcome = visitor.judge().observe(own.as_ref().unwrap_or(intent), exchange, find);
        if !outcome.faults.is_empty() || (is_data && outcome.exchange.request.method != Method::GET) {
            outcome.browser = Some(InBrowser::default());
            seen.requests.push(outcome);
        }
    }
    seen
}

/// What the page meant by a request, unless it is the very one that the step asked for.
fn intent_of(
    visitor: &Visitor,
    asked: &Intent,
    destination: Destination,
    exchange: &Exchange,
    page: Option<&Arc<Page>>,
) -> Option<Intent> {
    let request = &exchange.request;
    if destination == Destination::Page
        && !asked.means.is_widget()
        && request.method == asked.request.method
        && request.url.path() == asked.request.url.path()
    {
        return None;
    }
    let has_typed = matches!(&asked.means, Means::Form { values, .. } if !values.is_empty());
    let is_offered = match destination {
        Destination::Data => !has_typed && can_only_mean_no_route(exchange),
        Destination::Page => !has_typed,
        Destination::Other | Destination::Stream => false,
        _ => true,
    };
    let from = if destination == Destination::Page { visitor.history.page() } else { page };
    let link = Link { url: request.url.clone(), kind: request.kind, text: String::new() };
    Some(Intent {
        request: request.clone(),
        unchanged: request.url.clone(),
        route: visitor.site.routes().of(&request.method, &request.url),
        made_up: asked.made_up || !is_offered,
        means: from.map_or(Means::Url, |from| Means::Link { from: from.clone(), link }),
    })
}

fn gap(site: &Site, Blocked { method, url, destination, reason }: &Blocked) -> Gap {
    let (subject, reason) = if site.http.is_own(url) {
        (site.routes().of(method, url), reason.as_str())
    } else {
        let reason = match destination {
            Destination::Page | Destination::Frame => "a page on another site",
            _ if *method != Method::GET => "a write to another site",
            Destination::Script => "scripts; --allow-origin lets them load",
            Destination::Style | Destination::Font => "styles or fonts; --allow-origin lets them load",
            _ => "data or pictures; --allow-origin lets them load",
        };
        (url.origin().ascii_serialization(), reason)
    };
    Gap { kind: GapKind::Blocked, subject, reason: reason.to_owned(), count: 1 }
}

/// Whether a 404 for this request of a script could not be an API's way to say "there is none".
fn can_only_mean_no_route(exchange: &Exchange) -> bool {
    let url = &exchange.url;
    let is_worded = exchange.outcome.as_ref().is_ok_and(|response| {
        response.body.is_empty() || response.media_type().is_some_and(|it| it.contains("json"))
    });
    !is_worded && url.query().is_none() && ids(url).is_empty() && !canary::is_in(url.as_str())
}
