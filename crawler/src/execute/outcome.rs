//! What came of one step, before the server's reports are joined to it.

use std::sync::Arc;

use http::Method;
use stumble_report::{Call, Gap};
use url::Url;

use crate::base::{Exchange, Failure};
use crate::checks::{Definition, Evidence, Fault};
use crate::observe::{RequestInfo, Verdict};
use crate::page::Page;
use crate::values::Shown;

/// A step in a browser loads a whole page, so it may take this many times as long as one request.
const SLOW_REQUESTS_PER_BROWSER_STEP: u32 = 3;

#[derive(Debug)]
pub struct Outcome {
    pub exchange: Exchange,
    /// The route of the last request sent, and that of the first.
    pub route: String,
    pub asked_route: String,
    /// The URL that `route` was told from.
    pub unchanged: Url,
    /// Whether the request held something that the application never offered.
    pub made_up: bool,
    /// The page that it led to. A style sheet counts, for the sake of its links.
    pub page: Option<Arc<Page>>,
    /// The codes that this page shows.
    pub codes: Vec<Shown>,
    /// What the application made of the form, if the step submitted one.
    pub verdict: Option<Verdict>,
    /// The limit that the response hit, in words.
    pub limit: Option<String>,
    pub faults: Vec<(&'static Definition, Fault)>,
    pub browser: Option<InBrowser>,
}

/// What a step in a browser has, beyond what any step has.
#[derive(Debug, Default)]
pub struct InBrowser {
    /// What came of each request in which a check found a fault, or which wrote.
    pub requests: Vec<Outcome>,
    /// The requests of scripts, for a visitor without a browser to vary.
    pub calls: Vec<Call>,
    /// What the run kept from the page.
    pub gaps: Vec<Gap>,
    /// Whether it may have changed something, if only in the page.
    pub changes: bool,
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
            let [asked, landed] =
                [&exchange.request.url, &exchange.url].map(|url| url.path().trim_end_matches('/'));
            return !exchange.redirects.is_empty() && asked != landed;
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
        let failed = requests().find(|request| request.crashed() || request.lost_connection());
        failed.or_else(|| requests().find(|it| it.exchange.request.method != Method::GET)).unwrap_or(self)
    }

    pub fn is_healthy(&self) -> bool {
        self.exchange.status().is_some_and(|status| status.is_success())
    }

    /// Whether the server answered with a 5xx.
    pub fn crashed(&self) -> bool {
        self.exchange.status().is_some_and(|status| status.is_server_error())
    }

    pub fn lost_connection(&self) -> bool {
        matches!(self.exchange.outcome, Err(Failure::Broken(_) | Failure::Unreachable(_)))
    }

    /// Whether the step took so long that it should be rare.
    pub fn took_too_long(&self) -> bool {
        self.limit.is_some()
            || matches!(self.exchange.outcome, Err(Failure::Timeout(_)))
            || self.all().flat_map(|it| &it.faults).any(|(check, _)| check.evidence == Evidence::Delay)
            || (self.browser.is_some()
                && self.exchange.wait > SLOW_REQUESTS_PER_BROWSER_STEP * self.exchange.slow)
    }

    pub fn request_info(&self) -> Arc<RequestInfo> {
        Arc::new(self.last_request())
    }

    /// The same for a fault that lies with a form, wherever its response led.
    pub(super) fn submission_info(&self) -> Arc<RequestInfo> {
        let exchange = &self.exchange;
        let status = exchange.redirects.first().map(|hop| hop.status).or(exchange.status());
        Arc::new(RequestInfo {
            method: exchange.request.method.clone(),
            url: exchange.request.url.clone(),
            route: self.asked_route.clone(),
            unchanged: exchange.request.url.clone(),
            status: status.map(|status| status.as_u16()),
            ..self.last_request()
        })
    }

    /// The request to blame for a trace in the log. A handler that catches an error often redirects to a page
    /// that works.
    pub(super) fn logging_request(&self) -> Arc<RequestInfo> {
        let ended_well = self.exchange.outcome.is_ok() && !self.crashed();
        if ended_well && !self.exchange.redirects.is_empty() {
            self.submission_info()
        } else {
            self.request_info()
        }
    }

    fn last_request(&self) -> RequestInfo {
        let exchange = &self.exchange;
        RequestInfo {
            request: exchange.request.clone(),
            method: exchange.method.clone(),
            url: exchange.url.clone(),
            route: self.route.clone(),
            unchanged: self.unchanged.clone(),
            status: exchange.status().map(|status| status.as_u16()),
            made_up: self.made_up,
            took_too_long: self.took_too_long(),
            in_browser: self.browser.is_some(),
            trace_id: exchange.trace_id.clone(),
        }
    }
}
