//! From an answer to what the checks and the explorer make of it.

use std::sync::Arc;

use http::Method;
use url::Url;

use super::Visitor;
use super::rendered::InBrowser;
use super::resolve::{Intent, Means};
use crate::base::{Exchange, Failure};
use crate::checks::{self, Cause, Check, Fault, Observation, Readings, Submission};
use crate::observe::{self, Verdict};
use crate::page::{self, Document, Page};
use crate::values::{self, Shown};

/// What came of one step.
#[derive(Debug)]
pub struct Outcome {
    /// What was sent and answered.
    pub exchange: Exchange,
    /// The route of the last request sent.
    pub route: String,
    /// The route of the first.
    pub asked_route: String,
    /// The address that `route` was told from.
    pub unchanged: Url,
    /// Whether the request held something that the application never offered.
    pub made_up: bool,
    /// The page that it led to. A style sheet counts, for the sake of its links.
    pub page: Option<Arc<Page>>,
    /// The codes that this page shows.
    pub codes: Vec<Shown>,
    /// What the application made of the form, if the step submitted one.
    pub verdict: Option<Verdict>,
    /// The limit that the answer hit, in words.
    pub limit: Option<String>,
    /// What the checks saw.
    pub faults: Vec<(&'static Check, Fault)>,
    /// The rest, for a step in a browser.
    pub browser: Option<InBrowser>,
}

impl Outcome {
    /// Whether the step may have changed something on the server.
    pub fn writes(&self) -> bool {
        let exchange = &self.exchange;
        if let Some(browser) = &self.browser {
            return browser.changes;
        }
        if exchange.request.method == Method::GET {
            // A link that acts, such as "remove", sends the visitor on to another page.
            let path = |url: &Url| url.path().trim_end_matches('/').to_owned();
            return !exchange.redirects.is_empty() && path(&exchange.request.url) != path(&exchange.url);
        }
        // After a redirect, what reads like a refusal may be news of the change: "your basket is empty".
        self.verdict != Some(Verdict::Refused) || !exchange.redirects.is_empty()
    }

    /// Itself, and in a browser the outcomes of the step's requests.
    pub fn all(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(self.browser.iter().flat_map(|browser| &browser.requests))
    }

    /// Of [`Self::all`], the one that a report of the server is most likely about.
    pub fn foremost(&self) -> &Self {
        let requests = || self.all().skip(1);
        let has_failed = |request: &&Self| {
            request.crashed()
                || matches!(request.exchange.outcome, Err(Failure::Broken(_) | Failure::Unreachable(_)))
        };
        requests()
            .find(has_failed)
            .or_else(|| requests().find(|it| it.exchange.request.method != Method::GET))
            .unwrap_or(self)
    }

    /// Whether the answer was a success.
    pub fn is_healthy(&self) -> bool {
        self.exchange.status().is_some_and(|status| status.is_success())
    }

    /// Whether the server answered with a 5xx.
    pub fn crashed(&self) -> bool {
        self.exchange.status().is_some_and(|status| status.is_server_error())
    }

    /// Whether the step took so long that it should be rare.
    pub fn dragged(&self) -> bool {
        self.limit.is_some()
            || matches!(self.exchange.outcome, Err(Failure::Timeout(_)))
            || self
                .all()
                .flat_map(|it| &it.faults)
                .any(|(check, _)| matches!(check.name, "http/slow" | "http/timeout"))
            || self.browser.is_some() && self.exchange.wait > 3 * self.exchange.slow
    }
}

impl Visitor {
    /// With `only` some checks, the answer is a part of a page, which no contract is about.
    pub(super) fn observe(
        &self,
        intent: &Intent,
        exchange: Exchange,
        only: Option<&dyn Fn(&&Check) -> bool>,
    ) -> (Outcome, Readings) {
        let (mut document, limit) = parse(&exchange);
        if let Some(document) = &mut document {
            self.site.declared.constrain(&mut Arc::make_mut(&mut document.page).forms);
        }
        self.site.declared.note(&exchange, document.as_ref().map(|document| &*document.page));
        let page = document.as_ref().map(|document| document.page.clone()).or_else(|| style_sheet(&exchange));
        let (route, unchanged) = if exchange.redirects.is_empty() {
            (intent.route.clone(), intent.unchanged.clone())
        } else {
            (self.site.routes().of(&exchange.method, &exchange.url), exchange.url.clone())
        };
        let cause = match &intent.means {
            Means::Address => Cause::Opened,
            Means::Link { from, link } => Cause::Followed { from, link },
            Means::Form { from, index, button, values } => {
                let form = &from.forms[*index];
                let verdict = observe::verdict(from, form, values, &exchange, page.as_deref());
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
        let observation = Observation {
            exchange: &exchange,
            document: document.as_ref(),
            route: &route,
            cause,
            made_up: intent.made_up,
            typed: &self.typed,
            markup: checks::html::Shared::default(),
            rendering: None,
        };
        let mut faults =
            checks::run(checks::all().filter(|check| only.is_none_or(|only| only(check))), &observation);
        let readings =
            if only.is_none() { self.judge_contracts(&observation, &mut faults) } else { Readings::new() };
        let verdict = observation.verdict();
        let codes = page.as_deref().map(values::shown_codes).unwrap_or_default();
        let made_up = intent.made_up;
        (
            Outcome {
                exchange,
                route,
                asked_route: intent.route.clone(),
                unchanged,
                made_up,
                page,
                codes,
                verdict,
                limit,
                faults,
                browser: None,
            },
            readings,
        )
    }

    /// Adds the contracts that are broken to `faults`, and gives what all of them read from the page.
    pub(super) fn judge_contracts(
        &self,
        observation: &Observation<'_>,
        faults: &mut Vec<(&'static Check, Fault)>,
    ) -> Readings {
        let before = self.history.last().filter(|view| self.is_fresh(view)).map(|view| &view.readings);
        let (broken, readings) = checks::judge_contracts(&self.site.contracts, observation, before);
        faults.extend(broken.into_iter().map(|fault| (&checks::CONTRACT_VIOLATED, fault)));
        readings
    }
}

/// The answer as a page, or the limit that kept it from being one.
fn parse(exchange: &Exchange) -> (Option<Document>, Option<String>) {
    let Ok(response) = &exchange.outcome else { return (None, None) };
    if response.cut_short.is_some() || !page::is_page(response.content_type(), &response.body) {
        return (None, response.cut_short.clone());
    }
    match Document::parse(&exchange.url, response.content_type(), &response.body) {
        Ok(document) => (Some(document), None),
        Err(limit) => (None, Some(limit.to_string())),
    }
}

fn style_sheet(exchange: &Exchange) -> Option<Arc<Page>> {
    let response = exchange.outcome.as_ref().ok()?;
    response.content_type().filter(|media_type| media_type.starts_with("text/css"))?;
    let links = page::style_links(&exchange.url, &String::from_utf8_lossy(&response.body));
    Some(Arc::new(Page { links, ..Page::blank(exchange.url.clone()) }))
}
