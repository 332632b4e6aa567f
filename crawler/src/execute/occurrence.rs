//! One cause, as one step showed it.
//!
//! A crash may show as a 500, as a trace on the page, as a trace in the log and as a page that breaks
//! off. Here these become one occurrence, identified by the trace where there is one.

use std::sync::Arc;

use stumble_report::check::Family;
use stumble_report::trace::{CrashSite, Sources, TraceKind};
use stumble_report::{Excerpt, Finding, StackTrace, Step, Value, stable_id};

use super::{Outcome, Visitor};
use crate::base::canary;
use crate::checks::{self, Definition, Evidence, Fault};
use crate::net::browser::Framing;
use crate::observe::{BareCrash, Death, RequestInfo, ServerReport};

#[derive(Debug, Clone)]
pub struct Occurrence {
    pub id: String,
    pub check: &'static Definition,
    /// The other checks that the cause tripped.
    pub also: Vec<&'static Definition>,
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
    /// Whether the walk itself may be to blame or nobody may notice it, which makes it a warning at most.
    pub is_doubtful: bool,
    /// Whether it is a 500 with a calm sentence, and without a trace although the log is read.
    pub may_be_refusal: bool,
    /// None for a report that no step accounts for.
    pub request: Option<Arc<RequestInfo>>,
}

impl Occurrence {
    pub fn of_fault(check: &'static Definition, fault: Fault) -> Self {
        let (key, is_doubtful) = (fault.cause().to_owned(), fault.is_doubtful());
        let Fault { message, excerpt, trace, script_stack, framing, .. } = fault;
        let (id, key) = match &trace {
            Some(trace) => (trace.fingerprint(), String::new()),
            None => (stable_id([check.name(), &key]), key),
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
            is_doubtful,
            may_be_refusal: false,
            request: None,
        }
    }

    pub fn of_report(report: &ServerReport) -> Self {
        let fault = Fault { trace: Some(report.trace.clone()), ..Fault::new("", headline(&report.trace)) };
        let mut occurrence = Self::of_fault(checks::for_trace(report.trace.kind), fault);
        occurrence.place_at(report.site.clone());
        Self { report: report.serial, is_tied: report.serial.is_none(), ..occurrence }
    }

    pub fn of_death(death: &Death) -> Self {
        let cause = death.trace.as_ref().map(|trace| format!(": {}", headline(trace))).unwrap_or_default();
        let fault = Fault::new(&death.how, format!("the application {}{cause}", death.how));
        Self {
            trace: death.trace.clone(),
            site: death.site.clone(),
            last_output: Some(death.last_output.clone()),
            report: Some(death.serial),
            ..Self::of_fault(checks::DEATH, fault)
        }
    }

    /// For the failed `case` of a decision table.
    pub fn of_violation(case: Finding) -> Self {
        let fault = Fault { excerpt: case.excerpt.clone(), ..Fault::new("", &case.message) };
        Self { id: case.id.clone(), case: Some(Arc::new(case)), ..Self::of_fault(checks::TABLE, fault) }
    }

    /// The crash that a response shows, as it is without any trace.
    pub(super) fn bare_crash(outcome: &Outcome) -> Option<BareCrash> {
        let (check, fault) = outcome.faults.iter().find(|(check, _)| check.is_crash())?;
        Some(BareCrash { id: stable_id([check.name(), fault.cause()]), check: check.name() })
    }

    /// The same at `request`.
    pub fn at(&self, request: Arc<RequestInfo>) -> Self {
        Self { request: Some(request), ..self.clone() }
    }

    fn place_at(&mut self, site: CrashSite) {
        (self.id, self.excerpt) = (site.id(), site.excerpt());
        self.site = Some(site);
    }

    pub fn route(&self) -> Option<&str> {
        self.request.as_ref().map(|request| request.route.as_str())
    }

    /// Whether it is a crash of the same function as the finding `id`, whose line may have been edited since.
    pub fn is_related_to(&self, id: &str) -> bool {
        self.trace.as_ref().is_some_and(|trace| {
            CrashSite::family(&self.id) == CrashSite::family(id) || trace.fingerprint() == id
        })
    }

    pub fn in_browser(&self) -> bool {
        self.request.as_ref().is_some_and(|request| request.in_browser)
    }

    pub fn is_made_up(&self) -> bool {
        self.request.as_ref().is_some_and(|request| request.made_up)
    }

    pub fn took_too_long(&self) -> bool {
        self.request.as_ref().is_some_and(|request| request.took_too_long)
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
        self.is_tied || self.shows_in_response()
    }

    /// Whether its step's own response showed that something was wrong.
    pub fn shows_in_response(&self) -> bool {
        !matches!(self.check.family, Family::Server | Family::Spec)
    }

    /// Whether it is a crash without a trace.
    pub fn is_bare_crash(&self) -> bool {
        self.trace.is_none() && self.check.is_crash()
    }

    /// The id that it would have by its route alone, if it is a crash that its page's sentence identifies.
    pub fn id_by_route(&self) -> Option<String> {
        let is_worded = self.is_bare_crash() && self.key.starts_with(checks::http::SENTENCE_KEY);
        self.route().filter(|_| is_worded).map(|route| stable_id([self.check.name(), route]))
    }

    pub fn is_fatal(&self) -> bool {
        self.trace
            .as_ref()
            .is_some_and(|trace| matches!(trace.kind, TraceKind::Exception | TraceKind::Assertion))
    }

    /// Whether it is a death that the server's supervisor told of.
    pub fn is_death(&self) -> bool {
        self.last_output.is_some()
    }

    /// The id of a death in the report.
    pub fn death_id(&self, is_confirmed: bool) -> String {
        match (&self.site, self.route().filter(|_| is_confirmed)) {
            (Some(site), _) => site.id(),
            (None, Some(route)) => stable_id([self.check.name(), route]),
            (None, None) => self.id.clone(),
        }
    }

    /// The trace id of its request, if it is the kind of fault that a server also reports.
    pub fn trace_id(&self) -> Option<&String> {
        let is_servers = self.trace.is_some() || self.check.is_crash() || self.is_death();
        self.request.as_ref().filter(|_| is_servers).map(|request| &request.trace_id)
    }

    /// Whether it is about typed text that came back wrong, and `step` typed such text into its field.
    pub fn was_typed_by(&self, step: &Step) -> bool {
        let is_probe = |value: &Value| {
            value
                .as_text()
                .is_some_and(|text| canary::is_in(text) && (text.contains('<') || !text.is_ascii()))
        };
        let mut values = step.values().into_iter().flatten();
        self.check.family == Family::Form
            && values.any(|(name, value)| is_probe(value) && self.message.contains(&format!("{name:?}")))
    }

    /// Reports it under `check`, which a visitor would notice first.
    pub fn promote(&mut self, check: &'static Definition) {
        if self.check != check && !self.also.contains(&self.check) {
            self.also.push(self.check);
        }
        self.check = check;
    }
}

/// The causes behind what one step showed and what the server reported meanwhile.
pub(super) fn occurrences(
    outcome: &Outcome,
    reports: &[Arc<ServerReport>],
    sources: &Sources,
) -> Vec<Occurrence> {
    if outcome.faults.is_empty() && reports.is_empty() {
        return Vec::new();
    }
    let mut traced: Vec<Occurrence> = Vec::new();
    for report in reports {
        match traced.iter_mut().find(|known| known.id == report.fingerprint) {
            Some(known) => {
                known.is_tied |= report.serial.is_none();
                known.report = known.report.or(report.serial);
            }
            None => traced.push(Occurrence::of_report(report)),
        }
    }
    let faults = outcome.faults.iter().map(|(check, fault)| Occurrence::of_fault(check, fault.clone()));
    let (shown, mut others): (Vec<_>, Vec<_>) = faults.partition(|occurrence| occurrence.trace.is_some());
    for leak in shown {
        join_shown_trace(leak, &mut traced, sources);
    }
    if let Some(index) = others.iter().position(|other| other.check.is_crash())
        && traced.iter().any(Occurrence::is_fatal)
    {
        join_crash(others.remove(index).check, &mut traced, outcome);
    }
    // An error page's markup is no fault of its own.
    if traced.iter().any(|occurrence| occurrence.is_fatal() || occurrence.shows_in_response()) {
        others.retain(|other| other.check.family != Family::Html);
    }

    let request = outcome.request_info();
    let place = |occurrence: Occurrence| {
        let lies_with_form = matches!(occurrence.check.evidence, Evidence::Submission | Evidence::Contract)
            && outcome.verdict.is_some();
        let request = if lies_with_form {
            outcome.submission_info()
        } else if occurrence.is_reported() {
            outcome.logging_request()
        } else {
            request.clone()
        };
        Occurrence { request: Some(request), ..occurrence }
    };
    traced.into_iter().chain(others).map(place).collect()
}

/// A page often shows less of a trace than the log has, so the two need not agree in full.
fn join_shown_trace(mut leak: Occurrence, traced: &mut Vec<Occurrence>, sources: &Sources) {
    if let Some(site) = leak.trace.as_ref().map(|trace| CrashSite::in_sources(trace, sources)) {
        leak.place_at(site);
    }
    let is_same = |logged: &Occurrence| {
        let pair = logged.trace.as_ref().zip(leak.trace.as_ref());
        pair.is_some_and(|(logged, shown)| logged.is_same_crash(shown))
            || (logged.is_fatal() && leak.is_fatal())
    };
    let exact = traced.iter().position(|known| known.is_reported() && known.id == leak.id);
    match exact.or_else(|| traced.iter().position(|known| known.is_reported() && is_same(known))) {
        Some(index) => traced[index].promote(leak.check),
        None => traced.push(leak),
    }
}

/// Gives the crash that the response showed to the traces that may be its cause.
fn join_crash(check: &'static Definition, traced: &mut [Occurrence], outcome: &Outcome) {
    // Beside a trace that names this request, the others are likely another visitor's.
    let has_own = traced.iter().any(|it| it.is_tied && it.is_fatal());
    let is_sure = has_own || traced.iter().filter(|it| it.is_fatal()).count() == 1;
    for occurrence in traced.iter_mut().filter(|it| it.is_fatal() && (it.is_tied || !has_own)) {
        if let Some(site) = occurrence.site.take_if(|_| is_sure) {
            let request = outcome.logging_request();
            occurrence.place_at(site.with_request(request.method.as_str(), request.unchanged.path()));
        }
        occurrence.promote(check);
        occurrence.message = occurrence.trace.as_ref().map(headline).unwrap_or_default();
    }
}

/// Such as `ZeroDivisionError in split_bill (shop/orders.py:88)`.
fn headline(trace: &StackTrace) -> String {
    match trace.location() {
        Some(location) => format!("{} ({location})", trace.title()),
        None => trace.title(),
    }
}
