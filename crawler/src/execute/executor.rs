//! Takes one step, and joins what the server reported to it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use stumble_report::Step;
use stumble_report::trace::TraceKind;
use url::Url;

use super::gate::{DRAIN_TIMEOUT, ExclusiveGuard, Gate, SharedGuard, Turn};
use super::occurrence::{Occurrence, occurrences};
use super::settings::SettingsLog;
use super::{Outcome, Site, Visitor, relevance};
use crate::action::is_write;
use crate::auth::Identities;
use crate::base::{Failure, Gaps, locked};
use crate::net::browser::Browser;
use crate::observe::{BareCrash, Sent, ServerReport, ServerReports};

#[derive(Debug)]
pub struct Executor {
    pub site: Arc<Site>,
    pub identities: Identities,
    pub reports: ServerReports,
    /// What the run could not do, beyond what its models know.
    pub gaps: Mutex<Gaps>,
    pub settings: Mutex<SettingsLog>,
    /// Whether the run walks in the browser, and so may also sign in and take pictures there.
    pub uses_browser: bool,
    pub(super) browser: Option<Arc<dyn Browser>>,
    gate: Gate,
    steps_taken: AtomicU64,
    has_contention: AtomicBool,
}

/// A report that a step waits for.
#[derive(Debug, Clone, Copy)]
pub struct Awaited<'a> {
    pub id: &'a str,
    pub timeout: Duration,
}

/// What came of a step.
#[derive(Debug)]
pub struct Taken {
    pub outcome: Outcome,
    pub occurrences: Vec<Occurrence>,
    /// The crash that the response showed, as it is without a trace, in a run that hears from the server's SDK.
    pub bare_crash: Option<BareCrash>,
    /// Whether the server's death left it without a response, so that it shows nothing else.
    pub met_death: bool,
}

impl Executor {
    pub fn new(
        site: Site,
        reports: ServerReports,
        browser: Option<Arc<dyn Browser>>,
        uses_browser: bool,
    ) -> Self {
        Self {
            identities: Identities::new(&site.http),
            site: Arc::new(site),
            reports,
            gaps: Mutex::default(),
            settings: Mutex::default(),
            uses_browser,
            browser,
            gate: Gate::default(),
            steps_taken: AtomicU64::new(0),
            has_contention: AtomicBool::new(false),
        }
    }

    /// Waits until the server is up and no investigation has it to itself.
    pub async fn shared(&self) -> SharedGuard<'_> {
        self.gate.shared(&self.reports).await
    }

    /// Holds the other visitors back, once their steps have ended.
    pub async fn exclusive(&self) -> ExclusiveGuard<'_> {
        self.gate.exclusive(&self.reports, DRAIN_TIMEOUT).await
    }

    /// The same, and waits even for a step that hangs.
    pub async fn alone(&self) -> ExclusiveGuard<'_> {
        self.gate.exclusive(&self.reports, self.site.http.settings().timeout + DRAIN_TIMEOUT).await
    }

    /// Waits for the turn of a walk's step. Once the server has told of a lock, a write goes alone: each collision may
    /// stall the whole server for seconds.
    pub async fn turn(&self, step: &Step) -> Turn<'_> {
        if is_write(step) && self.has_contention.load(Ordering::Relaxed) {
            Turn::Alone { _guard: self.exclusive().await }
        } else {
            Turn::Shared { _guard: self.shared().await }
        }
    }

    pub fn note_contention(&self) {
        self.has_contention.store(true, Ordering::Relaxed);
    }

    /// How many steps all visitors have finished, in walks and trials.
    pub fn steps_taken(&self) -> u64 {
        self.steps_taken.load(Ordering::Relaxed)
    }

    /// Takes a step, and gathers what its response and the server's reports show. Without a browser, going back
    /// sends nothing and so brings nothing.
    ///
    /// `unchanged` is the URL that an `open` step's was derived from, if the walk changed it. The error says how
    /// the live page differs from what the step expects.
    pub async fn take(
        &self,
        visitor: &mut Visitor,
        step: &Step,
        unchanged: Option<&Url>,
        awaited: Option<Awaited<'_>>,
    ) -> Result<Option<Taken>, String> {
        let change = locked(&self.settings).note_step(visitor, step);
        let taken = self.take_unnoted(visitor, step, unchanged, awaited).await?;
        if let Some(taken) = &taken {
            locked(&self.settings).note_outcome(change, visitor, &taken.outcome);
        }
        Ok(taken)
    }

    /// The same for a step that puts settings back, and so is no change to them.
    pub async fn take_unnoted(
        &self,
        visitor: &mut Visitor,
        step: &Step,
        unchanged: Option<&Url>,
        awaited: Option<Awaited<'_>>,
    ) -> Result<Option<Taken>, String> {
        let reports = &self.reports;
        // What arrived while an investigation had the server is its own doing.
        visitor.report_cursor = visitor.report_cursor.max(self.gate.accounted_for());
        let deaths = reports.death_count();
        reports.until_up().await;
        let ticket = reports.begin_step();
        let Some(outcome) = visitor.take(step, unchanged).await? else { return Ok(None) };
        self.steps_taken.fetch_add(1, Ordering::Relaxed);

        let foremost = outcome.foremost();
        let bare_crash = reports.feed().and_then(|_| Occurrence::bare_crash(foremost));
        let (trail, signed_in, is_trial) = (&visitor.history.trail, visitor.is_signed_in(), visitor.is_trial);
        let sent = || Sent {
            ticket: ticket.number,
            request: foremost.request_info(),
            trail: trail.clone(),
            signed_in,
            is_trial,
            was_heard: !matches!(outcome.exchange.outcome, Err(Failure::Unreachable(_)))
                || !outcome.exchange.redirects.is_empty(),
            crash: bare_crash.clone(),
        };
        if let Some(feed) = reports.feed() {
            reports.with(|state| state.requests.answered(sent()));
            if foremost.lost_connection() {
                feed.ask().await;
                if reports.death_count() > deaths || feed.why_lost().is_some() {
                    return Ok(Some(Taken {
                        outcome,
                        occurrences: Vec::new(),
                        bare_crash: None,
                        met_death: true,
                    }));
                }
            }
        }

        let timeout = match awaited {
            Some(awaited) => awaited.timeout,
            None if foremost.crashed() => reports.lag(),
            None => Duration::ZERO,
        };
        let is_awaited = |report: &ServerReport| {
            awaited.is_some_and(|awaited| report.fingerprint == awaited.id)
                || (foremost.crashed() && report.trace.kind != TraceKind::Warning)
        };
        let mut arrived = reports
            .read_on(&mut visitor.report_cursor, &outcome.exchange.trace_id, timeout, is_awaited)
            .await;
        if foremost.crashed() && arrived.iter().all(|report| report.trace.kind == TraceKind::Warning) {
            arrived.extend(reports.refusal_behind_crash(ticket.number, &foremost.route).map(Arc::new));
        }
        reports.with_tables(|tables, _| tables.witness(ticket.number, sent));
        if bare_crash.is_some() {
            reports.forget_last_words();
        }
        let of_part = |part: &Outcome| {
            occurrences(part, if std::ptr::eq(part, foremost) { &arrived } else { &[] }, &reports.sources)
        };
        let mut occurrences = outcome.all().flat_map(of_part).collect();
        relevance::weigh(&mut occurrences, visitor, step, &outcome, reports.is_listening());
        Ok(Some(Taken { outcome, occurrences, bare_crash, met_death: false }))
    }
}
