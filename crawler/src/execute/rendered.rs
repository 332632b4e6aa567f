//! From what a browser showed and sent during a step to what the checks and the explorer make of it.
//!
//! Each request is judged by itself, as if a visitor without a browser had sent it. The page on the screen is
//! judged once, as the step's own outcome.

use std::sync::Arc;

use http::{Method, StatusCode};
use stumble_report::{GapKind, Step};
use url::Url;

use super::resolve::{Intent, Means};
use super::window::Window;
use super::{Outcome, Visitor};
use crate::action::call;
use crate::base::{Exchange, Hop, canary};
use crate::checks::{self, Cause, Check, Observation, Readings, Rendering, Submission};
use crate::net::browser::{Blocked, Destination, Flaw, ScriptErrorKind, Snapshot, Traffic, Trouble};
use crate::observe::{self, Verdict};
use crate::page::{self, Document, Link, Page};
use crate::route::ids;
use crate::values;

/// The checks of a served page that also hold for one that a script has drawn.
const OF_DRAWN_PAGES: [&str; 3] = ["form/unescaped-input", "form/garbled-input", "html/template-residue"];

/// All that a tab and its relay tell of one step.
pub(super) struct Seen {
    pub snapshot: Snapshot,
    pub document: Option<Document>,
    pub traffic: Traffic,
    pub flaws: Vec<Flaw>,
    pub is_hung: bool,
}

/// What has happened to the document in a tab since it was loaded.
#[derive(Debug, Default)]
#[expect(clippy::struct_excessive_bools, reason = "each is a fact of its own")]
pub(super) struct Loaded {
    pub is_error_page: bool,
    lacks_script: bool,
    lacks_style: bool,
    /// Whether something else accounts for it being blank.
    may_be_blank: bool,
}

/// What a step in a browser has, beyond what any step has.
#[derive(Debug, Default)]
pub struct InBrowser {
    /// What came of each request in which a check found a fault, or which wrote.
    pub requests: Vec<Outcome>,
    /// The requests of scripts, for a visitor without a browser to vary.
    pub calls: Vec<stumble_report::Call>,
    /// What the run kept from the page.
    pub gaps: Vec<(GapKind, String, String)>,
    /// Whether it may have changed something, if only in the page.
    pub changes: bool,
}

impl Loaded {
    pub fn note(&mut self, traffic: &Traffic, snapshot: &Snapshot) {
        if let Some(response) = arrival(traffic, snapshot).and_then(|exchange| exchange.outcome.as_ref().ok())
        {
            let is_empty = response.body.trim_ascii().is_empty() || response.cut_short.is_some();
            let is_error_page = !response.status.is_success();
            *self = Self { is_error_page, may_be_blank: is_empty || is_error_page, ..Self::default() };
        }
        let failed =
            traffic.sent.iter().filter(|(_, it)| it.status().is_none_or(|status| status.as_u16() >= 400));
        let missing = failed
            .map(|(destination, _)| *destination)
            .chain(traffic.blocked.iter().map(|it| it.destination));
        for destination in missing {
            self.lacks_script |= destination == Destination::Script;
            self.lacks_style |= destination == Destination::Style;
        }
        // A page that was sent on to somewhere that is blocked need not show anything itself.
        self.may_be_blank |= traffic.trouble >= Trouble::Failed
            || traffic.blocked.iter().any(|blocked| blocked.destination.is_document())
            || snapshot.errors.iter().any(|error| error.kind != ScriptErrorKind::Logged);
    }
}

/// The latest request for the page as a whole.
fn navigation(traffic: &Traffic) -> Option<&Exchange> {
    traffic
        .sent
        .iter()
        .rfind(|(destination, _)| *destination == Destination::Page)
        .map(|(_, exchange)| exchange)
}

/// The same, if the tab now shows its answer. A download or a failure leaves the page as it was.
fn arrival<'a>(traffic: &'a Traffic, snapshot: &Snapshot) -> Option<&'a Exchange> {
    navigation(traffic).filter(|exchange| {
        let is_page =
            |response: &crate::base::Response| page::is_page(response.content_type(), &response.body);
        exchange
            .outcome
            .as_ref()
            .is_ok_and(|it| is_page(it) || snapshot.url.starts_with(exchange.url.as_str()))
    })
}

/// The first request with which a script wrote.
fn write(traffic: &Traffic) -> Option<&Exchange> {
    let data = traffic.sent.iter().filter(|(destination, _)| *destination == Destination::Data);
    data.map(|(_, exchange)| exchange).find(|exchange| exchange.request.method != Method::GET)
}

/// The request that stands for the whole step, as if it had led to the page `here`.
fn own_exchange(traffic: &Traffic, has_arrived: bool, here: &Url) -> Option<Exchange> {
    Some(match (navigation(traffic), write(traffic)) {
        (Some(exchange), _) if !has_arrived => exchange.clone(),
        (Some(exchange), write) if write.is_none() || exchange.request.method != Method::GET => {
            Exchange { url: here.clone(), ..exchange.clone() }
        }
        // To the explorer and the contracts, a script's write is a form that redirects to this page.
        (_, write) => {
            let write = write?;
            let hop =
                Hop { method: write.method.clone(), url: write.url.clone(), status: StatusCode::SEE_OTHER };
            let redirects =
                if write.status().is_some_and(|it| it.is_success()) { vec![hop] } else { Vec::new() };
            Exchange { redirects, method: Method::GET, url: here.clone(), ..write.clone() }
        }
    })
}

impl Visitor {
    /// The outcome, what the contracts read, and whether opening the page's address shows it again.
    pub(super) fn observe_in(
        &self,
        window: &Window,
        step: &Step,
        intent: &Intent,
        seen: Seen,
    ) -> (Outcome, Readings, bool) {
        let Seen { snapshot, document, traffic, flaws, is_hung } = seen;
        let page = document.as_ref().map(|document| document.page.clone());
        let before = self.history.last();
        let here = page.as_ref().or(self.page()).map_or(&intent.request.url, |page| &page.url).clone();
        let has_moved = self.page().is_none_or(|page| page.url != here);
        let arrived = arrival(&traffic, &snapshot);
        let can_reopen = match arrived {
            _ if snapshot.is_pop_up => false,
            Some(exchange) => exchange.method == Method::GET,
            None => {
                has_moved
                    || !matches!(step, Step::Submit { .. }) && before.is_some_and(|view| view.can_reopen)
            }
        };

        let exchange = own_exchange(&traffic, arrived.is_some(), &here)
            .unwrap_or_else(|| window.relay.stand_in(&here, &traffic.trace_id));
        let route = self.site.routes().of(
            &exchange.method,
            if intent.made_up && has_moved { &intent.unchanged } else { &exchange.url },
        );
        let cause = match &intent.means {
            Means::Address => Cause::Opened,
            Means::Link { from, link } => Cause::Followed { from, link },
            Means::Form { from, index, button, values } => {
                let form = &from.forms[*index];
                let verdict = if snapshot.was_refused {
                    Verdict::Refused
                } else if arrived.is_some() && form.widget.is_none() {
                    observe::verdict(from, form, values, &exchange, page.as_deref())
                } else {
                    observe::verdict_in_page(from, values, &exchange, page.as_deref())
                };
                Cause::Submitted(Submission {
                    from,
                    form,
                    button: *button,
                    values,
                    route: &intent.route,
                    verdict,
                })
            }
        };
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
            typed: &self.typed,
            markup: checks::html::Shared::default(),
            rendering: Some(&rendering).filter(|_| !loaded.is_error_page),
        };
        let applies = |check: &&Check| check.needs_browser() || OF_DRAWN_PAGES.contains(&check.name);
        let mut faults = checks::run(checks::all().filter(applies), &observation);
        // Its lines are those of no file that the author has.
        for (_, fault) in &mut faults {
            fault.excerpt = None;
        }
        let readings = self.judge_contracts(&observation, &mut faults);

        let verdict = observation.verdict();
        let mut outcome = Outcome {
            unchanged: if intent.made_up && has_moved {
                intent.unchanged.clone()
            } else {
                exchange.url.clone()
            },
            route,
            asked_route: intent.route.clone(),
            made_up: intent.made_up,
            codes: page.as_deref().map(values::shown_codes).unwrap_or_default(),
            verdict,
            limit: None,
            faults,
            page,
            exchange,
            browser: None,
        };
        let is_widget =
            matches!(&intent.means, Means::Form { from, index, .. } if from.forms[*index].widget.is_some());
        let changes = outcome.writes() || is_widget && !snapshot.was_refused;
        outcome.browser =
            Some(InBrowser { changes, ..self.observe_traffic(intent, traffic, outcome.page.as_ref()) });
        (outcome, readings, can_reopen)
    }

    fn observe_traffic(&self, intent: &Intent, traffic: Traffic, page: Option<&Arc<Page>>) -> InBrowser {
        let mut seen = InBrowser {
            gaps: traffic.blocked.iter().map(|it| self.gap(it)).collect(),
            ..InBrowser::default()
        };
        let tokens = self.tokens(page.map(|page| &**page));
        for (destination, exchange) in traffic.sent {
            let is_data = destination == Destination::Data;
            if is_data && exchange.status().is_some_and(|status| status.is_success()) {
                seen.calls.extend(call::capture(&exchange.request, &tokens));
            }
            let own = self.intent_of(intent, destination, &exchange, page);
            let is_wanted = |check: &&Check| {
                check.name.starts_with("http/")
                    || destination.is_document() && check.name.starts_with("html/")
            };
            let (mut outcome, _) = self.observe(own.as_ref().unwrap_or(intent), exchange, Some(&is_wanted));
            if !outcome.faults.is_empty() || is_data && outcome.exchange.request.method != Method::GET {
                outcome.browser = Some(InBrowser::default());
                seen.requests.push(outcome);
            }
        }
        seen
    }

    /// What the page meant by a request, unless it is the very one that the step asked for.
    fn intent_of(
        &self,
        asked: &Intent,
        destination: Destination,
        exchange: &Exchange,
        page: Option<&Arc<Page>>,
    ) -> Option<Intent> {
        let request = &exchange.request;
        let (is_widget, has_typed) = match &asked.means {
            Means::Form { from, index, values, .. } => {
                (from.forms[*index].widget.is_some(), !values.is_empty())
            }
            _ => (false, false),
        };
        if destination == Destination::Page && !is_widget && request.url.path() == asked.request.url.path() {
            return None;
        }
        let is_offered = match destination {
            Destination::Data => !has_typed && can_only_mean_no_route(exchange),
            Destination::Page => !has_typed,
            Destination::Other | Destination::Stream => false,
            _ => true,
        };
        let from = if destination == Destination::Page { self.page() } else { page };
        let link = Link { url: request.url.clone(), kind: request.kind, text: String::new() };
        Some(Intent {
            request: request.clone(),
            unchanged: request.url.clone(),
            route: self.site.routes().of(&request.method, &request.url),
            made_up: asked.made_up || !is_offered,
            means: from.map_or(Means::Address, |from| Means::Link { from: from.clone(), link }),
        })
    }

    fn gap(&self, blocked: &Blocked) -> (GapKind, String, String) {
        let Blocked { method, url, destination, reason } = blocked;
        if url.origin() == self.site.settings.start.origin() {
            return (GapKind::Blocked, self.site.routes().of(method, url), reason.clone());
        }
        let reason = match destination {
            Destination::Page | Destination::Frame => "a page on another site",
            _ if *method != Method::GET => "a write to another site",
            Destination::Script => "scripts; --allow-origin lets them load",
            Destination::Style | Destination::Font => "styles or fonts; --allow-origin lets them load",
            _ => "data or pictures; --allow-origin lets them load",
        };
        (GapKind::Blocked, url.origin().ascii_serialization(), reason.to_owned())
    }
}

/// Whether a 404 for this request of a script could not be an API's way to say "there is none".
fn can_only_mean_no_route(exchange: &Exchange) -> bool {
    let url = &exchange.url;
    let is_worded = exchange.outcome.as_ref().is_ok_and(|response| {
        response.body.is_empty() || response.media_type().is_some_and(|it| it.contains("json"))
    });
    !is_worded && url.query().is_none() && ids(url).is_empty() && !canary::is_in(url.as_str())
}
