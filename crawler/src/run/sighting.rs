//! One cause, as one step showed it.
//!
//! A crash may show as a 500, as a trace on the page, as a trace in the log and as a page that breaks
//! off. Here these become one sighting, identified by the trace where there is one.

use std::sync::Arc;

use stumble_report::trace::{CrashSite, Sources, TraceKind};
use stumble_report::{Excerpt, Finding, StackTrace, Step, Value, stable_id};
use url::Url;

use super::server_reports::ServerReport;
use crate::base::{Request, canary};
use crate::checks::{self, Check, Fault};
use crate::execute::{Outcome, Visitor};
use crate::net::browser::Framing;

#[derive(Debug, Clone)]
pub struct Sighting {
    pub id: String,
    pub check: &'static Check,
    /// The other checks that the cause tripped.
    pub also: Vec<&'static str>,
    /// The fault's key; empty where a trace identifies the cause.
    pub key: String,
    pub message: String,
    pub excerpt: Option<Excerpt>,
    pub trace: Option<StackTrace>,
    pub site: Option<CrashSite>,
    /// The serial of the server's report that it rests on. Another visitor may have caused that.
    pub report: Option<u64>,
    /// Whether the server named its request, by the trace id.
    pub is_tied: bool,
    /// What the server printed before it died.
    pub last_output: Option<String>,
    /// The case of a decision table that failed.
    pub case: Option<Arc<Finding>>,
    /// The stack of a page's script.
    pub script_stack: Option<String>,
    /// What a picture of it should show, and such a picture.
    pub framing: Framing,
    pub screenshot: Option<Arc<str>>,
    /// Whether the walk itself may be to blame, which makes it a warning at most.
    pub is_doubtful: bool,
    /// The request, unless a report came that no step accounts for.
    pub scene: Option<Arc<Scene>>,
}

/// The request at which something was seen.
#[derive(Debug)]
pub struct Scene {
    /// The step's first request.
    pub request: Request,
    /// The method, address and route of its last.
    pub method: http::Method,
    pub url: Url,
    pub route: String,
    /// The address that the route was told from.
    pub unchanged: Url,
    pub status: Option<u16>,
    pub made_up: bool,
    pub dragged: bool,
    pub in_browser: bool,
    pub trace_id: String,
}

impl Scene {
    pub fn of(outcome: &Outcome) -> Arc<Self> {
        let exchange = &outcome.exchange;
        Arc::new(Self {
            request: exchange.request.clone(),
            method: exchange.method.clone(),
            url: exchange.url.clone(),
            route: outcome.route.clone(),
            unchanged: outcome.unchanged.clone(),
            status: exchange.status().map(|status| status.as_u16()),
            made_up: outcome.made_up,
            dragged: outcome.dragged(),
            in_browser: outcome.browser.is_some(),
            trace_id: exchange.trace_id.clone(),
        })
    }

    /// The scene of a fault that lies with a form, wherever its answer led.
    fn of_form(outcome: &Outcome) -> Arc<Self> {
        let request = &outcome.exchange.request;
        let status = outcome.exchange.redirects.first().map(|hop| hop.status).or(outcome.exchange.status());
        Arc::new(Self {
            request: request.clone(),
            method: request.method.clone(),
            url: request.url.clone(),
            route: outcome.asked_route.clone(),
            unchanged: request.url.clone(),
            status: status.map(|status| status.as_u16()),
            made_up: outcome.made_up,
            dragged: outcome.dragged(),
            in_browser: outcome.browser.is_some(),
            trace_id: outcome.exchange.trace_id.clone(),
        })
    }
}

impl Sighting {
    pub fn of_fault(check: &'static Check, fault: Fault) -> Self {
        let Fault { key, message, excerpt, trace, script_stack, framing } = fault;
        let (id, key) = match &trace {
            Some(trace) => (trace.fingerprint(), String::new()),
            None => (stable_id([check.name, &key]), key),
        };
        Self {
            id,
            check,
            also: Vec::new(),
            key,
            message,
            excerpt,
            trace,
            site: None,
            report: None,
            is_tied: false,
            last_output: None,
            case: None,
            script_stack,
            framing,
            screenshot: None,
            is_doubtful: false,
            scene: None,
        }
    }

    pub fn of_report(report: &ServerReport) -> Self {
        let check = match report.trace.kind {
            TraceKind::Exception => &checks::server::EXCEPTION,
            TraceKind::Assertion => &checks::server::ASSERTION,
            TraceKind::Warning | TraceKind::Deprecation => &checks::server::WARNING,
        };
        let fault = Fault { trace: Some(report.trace.clone()), ..Fault::new("", headline(&report.trace)) };
        let mut sighting = Self::of_fault(check, fault);
        sighting.place_at(report.site.clone());
        Self { report: report.serial, is_tied: report.serial.is_none(), ..sighting }
    }

    fn place_at(&mut self, site: CrashSite) {
        (self.id, self.excerpt) = (site.id(), site.excerpt());
        self.site = Some(site);
    }

    /// Whether it is a crash of the same function as the finding `id`, whose line may have been edited since.
    pub fn is_related_to(&self, id: &str) -> bool {
        self.trace.as_ref().is_some_and(|trace| {
            CrashSite::family(&self.id) == CrashSite::family(id) || trace.fingerprint() == id
        })
    }

    /// The crash that an answer shows, as it is without any trace.
    pub fn bare_crash(outcome: &Outcome) -> Option<Self> {
        let (check, fault) = outcome.faults.iter().find(|(check, _)| is_crash(check))?;
        Some(Self::of_fault(check, Fault { trace: None, ..fault.clone() }))
    }

    /// Whether a visitor in a browser met it.
    pub fn in_browser(&self) -> bool {
        self.scene.as_ref().is_some_and(|scene| scene.in_browser)
    }

    /// Takes its picture, if the visitor who has just met it has a browser.
    pub async fn photograph(&mut self, visitor: &mut Visitor) {
        if let Some(window) = &mut visitor.window {
            self.screenshot = window.screenshot(&self.framing).await.map(Into::into);
        }
    }

    /// Whether it rests on a report of the server.
    pub fn is_reported(&self) -> bool {
        self.is_tied || self.report.is_some()
    }

    /// Whether more than the time of a report speaks for its step being the cause.
    pub fn is_telling(&self) -> bool {
        self.is_tied || self.shows_in_answer()
    }

    /// The trace id of its request, if it is the kind of fault that a server also reports.
    pub fn trace_id(&self) -> Option<&String> {
        let is_servers = self.trace.is_some() || is_crash(self.check) || self.is_death();
        self.scene.as_ref().filter(|_| is_servers).map(|scene| &scene.trace_id)
    }

    /// Whether it is a crash that nothing but its route identifies.
    pub fn is_bare_crash(&self) -> bool {
        self.trace.is_none() && is_crash(self.check)
    }

    /// Whether its step's own answer showed that something was wrong.
    pub fn shows_in_answer(&self) -> bool {
        !self.check.name.starts_with("server/") && self.case.is_none()
    }

    /// Whether it is about typed text that came back wrong, and `step` typed such text into its field.
    pub fn was_typed_by(&self, step: &Step) -> bool {
        let is_probe = |value: &Value| {
            value
                .as_text()
                .is_some_and(|text| canary::is_in(text) && (text.contains('<') || !text.is_ascii()))
        };
        let mut values = step.values().into_iter().flatten();
        self.check.name.starts_with("form/")
            && values.any(|(name, value)| is_probe(value) && self.message.contains(&format!("{name:?}")))
    }

    /// Reports it under `check`, which a visitor would notice first.
    pub fn promote(&mut self, check: &'static Check) {
        if !self.also.contains(&self.check.name) && self.check.name != check.name {
            self.also.push(self.check.name);
        }
        self.check = check;
    }

    pub fn is_fatal(&self) -> bool {
        self.trace
            .as_ref()
            .is_some_and(|trace| matches!(trace.kind, TraceKind::Exception | TraceKind::Assertion))
    }
}

/// The causes behind what one step showed and what the server reported meanwhile.
pub fn sightings(outcome: &Outcome, reports: &[Arc<ServerReport>], sources: &Sources) -> Vec<Sighting> {
    if outcome.faults.is_empty() && reports.is_empty() {
        return Vec::new();
    }
    let mut traced: Vec<Sighting> = Vec::new();
    for report in reports {
        match traced.iter_mut().find(|known| known.id == report.fingerprint) {
            Some(known) => {
                (known.is_tied, known.report) =
                    (known.is_tied || report.serial.is_none(), known.report.or(report.serial));
            }
            None => traced.push(Sighting::of_report(report)),
        }
    }
    let faults = outcome.faults.iter().map(|(check, fault)| Sighting::of_fault(check, fault.clone()));
    let (shown, mut others): (Vec<_>, Vec<_>) = faults.partition(|sighting| sighting.trace.is_some());
    for mut leak in shown {
        if let Some(site) = leak.trace.as_ref().map(|trace| CrashSite::in_sources(trace, sources)) {
            leak.place_at(site);
        }
        // A page often shows less of a trace than the log has, so the two need not agree in full.
        let is_same = |logged: &Sighting| {
            let pair = logged.trace.as_ref().zip(leak.trace.as_ref());
            pair.is_some_and(|(logged, shown)| logged.is_same_crash(shown))
                || (logged.is_fatal() && leak.is_fatal())
        };
        let logged = || traced.iter().enumerate().filter(|(_, known)| known.is_reported());
        match logged()
            .find(|(_, known)| known.id == leak.id)
            .or_else(|| logged().find(|(_, known)| is_same(known)))
        {
            Some((index, _)) => traced[index].promote(leak.check),
            None => traced.push(leak),
        }
    }

    if let Some(index) = others.iter().position(|sighting| is_crash(sighting.check))
        && traced.iter().any(Sighting::is_fatal)
    {
        let crash = others.remove(index);
        // Beside a trace that names this request, the others are likely another visitor's.
        let has_own = traced.iter().any(|sighting| sighting.is_tied && sighting.is_fatal());
        let is_sure = has_own || traced.iter().filter(|it| it.is_fatal()).count() == 1;
        for sighting in traced.iter_mut().filter(|it| it.is_fatal() && (it.is_tied || !has_own)) {
            if let Some(site) = sighting.site.take_if(|_| is_sure) {
                sighting
                    .place_at(site.with_request(outcome.exchange.method.as_str(), outcome.unchanged.path()));
            }
            sighting.promote(crash.check);
            sighting.message = sighting.trace.as_ref().map(headline).unwrap_or_default();
        }
    }
    if traced.iter().any(|sighting| sighting.is_fatal() || sighting.shows_in_answer()) {
        others.retain(|sighting| !sighting.check.name.starts_with("html/"));
    }

    let scene = Scene::of(outcome);
    let place = |sighting: Sighting| {
        let lies_with_form = matches!(
            sighting.check.name,
            "form/unenforced-constraint" | "form/lost-input" | "contract/violated"
        );
        let scene =
            if lies_with_form && outcome.verdict.is_some() { Scene::of_form(outcome) } else { scene.clone() };
        Sighting { scene: Some(scene), ..sighting }
    };
    traced.into_iter().chain(others).map(place).collect()
}

fn is_crash(check: &Check) -> bool {
    matches!(check.name, "http/server-error" | "http/connection")
}

/// Such as `ZeroDivisionError in split_bill (shop/orders.py:88)`.
pub fn headline(trace: &StackTrace) -> String {
    match trace.location() {
        Some(location) => format!("{} ({location})", trace.title()),
        None => trace.title(),
    }
}
