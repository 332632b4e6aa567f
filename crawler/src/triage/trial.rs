//! One try of some steps, from a new visitor, to see whether a cause shows again.

use std::sync::Arc;
use std::time::Duration;

use http::StatusCode;
use stumble_report::check::Family;
use stumble_report::{Finding, Step};

use super::absence::{is_not_found, is_target_missing};
use super::landing::Landing;
use super::table_trial::TableTrial;
use super::{Suspect, Triage};
use crate::action::{Trail, has_edge_case, locate, with_urls};
use crate::base::{Failure, Random, locked};
use crate::checks::{self, Definition, Evidence};
use crate::execute::{Awaited, EntryError, Inspection, Occurrence, Outcome, Taken, Translation, Visitor};
use crate::observe::{RequestInfo, Verdict};
use crate::route::fragment;

/// How long to wait for a report that may be slow to come, where one try is all there is.
pub const SLOW_REPORT_TIMEOUT: Duration = Duration::from_millis(700);

/// The cause that a trial looks for.
#[derive(Debug, Clone)]
#[expect(clippy::struct_excessive_bools, reason = "each is a choice of its own")]
pub struct Target {
    pub id: String,
    /// None for a saved finding whose check this version lacks.
    pub check: Option<&'static Definition>,
    /// Whether the same check at the last step will do. A route's name, and with it an id, depends on
    /// what a run has learned.
    pub by_check: bool,
    /// The only route at which it will.
    pub route: Option<String>,
    /// Whether that holds even for a crash with a trace.
    pub by_any_trace: bool,
    /// Whether to pass over a step that cannot be taken. A long trail has many that do not matter.
    pub is_lenient: bool,
    /// Whether a step that lands somewhere else ends the trial, since the fault's absence then says nothing.
    pub minds_landing: bool,
    /// Whether a page that does not exist shows that the cause is not there.
    pub is_older_version: bool,
    /// How long to wait for the server's report after the last step.
    pub report_timeout: Duration,
    pub in_browser: bool,
}

impl Target {
    /// For a saved finding. A step that now crashes elsewhere is not fixed.
    pub fn of_saved(finding: &Finding) -> Self {
        let check = checks::named(&finding.check);
        let by_check = check.is_some_and(|check| {
            matches!(check.family, Family::Http | Family::Form) || check.evidence == Evidence::BlankScreen
        });
        // A crash that showed in the response needs no wait: without it the response is no crash.
        let is_reported = check.is_some_and(|check| check.family == Family::Server);
        Self {
            id: finding.id.clone(),
            check,
            by_check,
            route: None,
            by_any_trace: true,
            is_lenient: false,
            minds_landing: true,
            is_older_version: false,
            report_timeout: if is_reported { SLOW_REPORT_TIMEOUT } else { Duration::ZERO },
            in_browser: finding.browser,
        }
    }

    pub fn rests_on(&self, evidence: Evidence) -> bool {
        self.check.is_some_and(|check| check.evidence == evidence)
    }

    fn is_met_by(&self, occurrence: &Occurrence, is_last: bool) -> bool {
        let is_like =
            Some(occurrence.check) == self.check && (self.by_any_trace || occurrence.trace.is_none());
        let is_there = self.route.is_none() || self.route.as_deref() == occurrence.route();
        // Where nobody supervises the server, a broken connection is all that shows of its death.
        let shows_death = occurrence.is_death() || occurrence.check.evidence == Evidence::BrokenConnection;
        occurrence.id == self.id
            || (self.by_any_trace && occurrence.is_related_to(&self.id))
            || (self.rests_on(Evidence::Death) && shows_death)
            || (is_last && self.by_check && is_like && is_there)
    }

    fn inspection(&self, is_last: bool) -> Inspection {
        match self.check.map(|check| check.evidence) {
            Some(Evidence::Layout(width)) => Inspection::Layout(width),
            Some(Evidence::Script) if is_last => Inspection::LongWait,
            _ => Inspection::Brief,
        }
    }
}

#[derive(Debug)]
pub enum Trial {
    /// The cause showed at the last of these steps.
    Met {
        steps: Vec<Step>,
        occurrence: Box<Occurrence>,
    },
    NotMet,
    /// The step `index` could not be taken, perhaps because an edge-case value before it was refused.
    Diverged {
        index: usize,
        reason: String,
        refused_edge_case: bool,
    },
}

/// Takes `steps` as a new visitor. Unless the caller has the server to itself, each waits its turn.
pub async fn try_steps(
    triage: &Triage,
    steps: &[Step],
    signed_in: bool,
    target: &Target,
    is_exclusive: bool,
    random: &mut Random,
) -> Result<Trial, EntryError> {
    let (executor, reports) = (&*triage.executor, &triage.executor.reports);
    // With a memory of its own, only what this visitor types counts as typed.
    let mut visitor =
        executor.enter(executor.identities.for_steps(signed_in), target.in_browser, Arc::default()).await?;
    visitor.is_trial = true;
    reports.read_on(&mut visitor.report_cursor, "", Duration::ZERO, |_| true).await;
    if target.rests_on(Evidence::Death) {
        reports.forget_last_words();
    }
    let table = if target.rests_on(Evidence::Table) {
        Some(TableTrial::begin(executor, is_exclusive).await)
    } else {
        None
    };
    let mut replay = Replay {
        triage,
        target,
        visitor,
        translation: Translation::new(executor.site.start()),
        deaths: reports.death_count(),
        taken: Vec::new(),
        last_request: None,
        refused_edge_case: false,
    };
    for index in 0..steps.len() {
        let _shared = if is_exclusive || table.is_some() { None } else { Some(executor.shared().await) };
        match replay.step(steps, index, random).await {
            Ok(None) => {}
            Ok(Some(end)) => return Ok(end),
            Err(reason) => {
                return Ok(Trial::Diverged { index, reason, refused_edge_case: replay.refused_edge_case });
            }
        }
    }
    let Some(table) = table else { return Ok(Trial::NotMet) };
    let Some(violation) = table.verdict(&target.id).await else { return Ok(Trial::NotMet) };
    Ok(replay.met(Occurrence { request: replay.last_request.clone(), ..violation }))
}

/// A trial under way.
struct Replay<'a> {
    triage: &'a Triage,
    target: &'a Target,
    visitor: Visitor,
    translation: Translation,
    /// How often the server had died before.
    deaths: u64,
    /// The recorded steps that could be taken.
    taken: Vec<Step>,
    last_request: Option<Arc<RequestInfo>>,
    refused_edge_case: bool,
}

impl Replay<'_> {
    /// The trial's end, if this step is it. The error says how the application differed.
    async fn step(
        &mut self,
        steps: &[Step],
        index: usize,
        random: &mut Random,
    ) -> Result<Option<Trial>, String> {
        let (mut recorded, is_last) = (steps[index].clone(), index + 1 == steps.len());
        if let Some(window) = &mut self.visitor.window {
            window.inspection = self.target.inspection(is_last);
            recorded = with_urls(&recorded, fragment::embedded_url);
        }
        let from = self.visitor.history.page().cloned();
        let step = match self.translation.step(&recorded, random).and_then(|step| self.unless_protected(step))
        {
            Ok(step) => step,
            Err(_) if self.target.is_older_version && is_not_found(self.last_status()) => {
                return Ok(Some(Trial::NotMet));
            }
            Err(reason) => return self.pass_over(&recorded, is_last, reason),
        };
        let awaited = Awaited { id: &self.target.id, timeout: self.target.report_timeout };
        let awaited = (is_last && !self.target.rests_on(Evidence::Death)).then_some(awaited);
        let taken = match self.triage.executor.take(&mut self.visitor, &step, None, awaited).await {
            Ok(taken) => taken,
            Err(_) if self.target.is_older_version && self.is_absent(&step).await => {
                return Ok(Some(Trial::NotMet));
            }
            Err(reason) => return self.pass_over(&recorded, is_last, reason),
        };
        self.taken.push(recorded);
        let Some(mut taken) = taken else { return Ok(None) };
        self.triage.explain_crash(&taken);
        if let Some(occurrence) = self.find_target(&mut taken, is_last).await {
            return Ok(Some(self.met(occurrence)));
        }
        let outcome = &taken.outcome;
        if taken.met_death {
            return Err("the application died".to_owned());
        }
        if let Some(reason) = self.dead_end(outcome) {
            return Err(reason);
        }
        let is_new_page = self.target.is_older_version && is_not_found(outcome.exchange.status());
        // A table's verdict comes only after the last step.
        let minds_landing =
            self.target.minds_landing && !is_new_page && !self.target.rests_on(Evidence::Table);
        if minds_landing && let Some(reason) = Landing::of(outcome).why_astray(steps, index) {
            return Err(reason);
        }
        let is_refused = outcome.verdict == Some(Verdict::Refused)
            || (matches!(step, Step::Send { .. })
                && matches!(outcome.exchange.status().map(u16::from), Some(400 | 422)));
        self.refused_edge_case |= has_edge_case(&step) && is_refused;
        self.translation.learn(&step, from.as_deref(), outcome);
        self.last_request = Some(outcome.foremost().request_info());
        Ok(None)
    }

    fn met(&self, occurrence: Occurrence) -> Trial {
        Trial::Met { steps: self.taken.clone(), occurrence: Box::new(occurrence) }
    }

    fn pass_over(&mut self, recorded: &Step, is_last: bool, reason: String) -> Result<Option<Trial>, String> {
        if !self.target.is_lenient || is_last {
            return Err(reason);
        }
        self.translation.pass_over(recorded);
        Ok(None)
    }

    /// Whether `step` could not be taken since its page, or the one that it leads to, does not exist.
    async fn is_absent(&mut self, step: &Step) -> bool {
        is_not_found(self.last_status()) || is_target_missing(&mut self.visitor, step).await
    }

    fn last_status(&self) -> Option<StatusCode> {
        StatusCode::from_u16(self.last_request.as_ref()?.status?).ok()
    }

    async fn find_target(&mut self, taken: &mut Taken, is_last: bool) -> Option<Occurrence> {
        let (target, reports) = (self.target, &self.triage.executor.reports);
        if target.rests_on(Evidence::Death) && reports.feed().is_some() {
            let timeout = if is_last && !taken.met_death { target.report_timeout } else { Duration::ZERO };
            if let Some(death) = reports.claim_death(self.deaths, timeout).await {
                return Some(Occurrence::of_death(&death).at(taken.outcome.request_info()));
            }
            taken.occurrences.retain(|occurrence| !occurrence.is_bare_crash());
        }
        // A trial can set off another fault, for which only it would be the right suspect.
        for other in taken.occurrences.iter().filter(|it| it.is_reported() && !target.is_met_by(it, is_last))
        {
            self.triage.enter_lead(Suspect::new(
                other.clone(),
                Trail::of(&self.taken),
                self.visitor.is_signed_in(),
            ));
        }
        let exact = taken.occurrences.iter().find(|it| it.id == target.id);
        let mut found =
            exact.or_else(|| taken.occurrences.iter().find(|it| target.is_met_by(it, is_last)))?.clone();
        found.photograph(&mut self.visitor).await;
        Some(found)
    }

    /// A step can come to mean another row than it did, and that may be seed data.
    fn unless_protected(&self, step: Step) -> Result<Step, String> {
        if let (Step::Submit { form, with, .. }, Some(page)) = (&step, self.visitor.history.page())
            && let Some(found) = locate::find_form(page, form)
            && locked(&self.triage.objects).protected_target(page, found, with).is_some()
        {
            return Err("it would delete one of the first rows".to_owned());
        }
        Ok(step)
    }

    /// Why no step can follow `outcome`, if none can.
    fn dead_end(&self, outcome: &Outcome) -> Option<String> {
        match &outcome.exchange.outcome {
            Err(failure @ (Failure::Unreachable(_) | Failure::Tls(_))) => Some(failure.to_string()),
            Err(failure @ Failure::Barred { .. }) if outcome.exchange.redirects.is_empty() => {
                Some(failure.to_string())
            }
            // A page may well ask its API who is signed in.
            Ok(response)
                if response.status == 401 && !self.visitor.is_signed_in() && outcome.browser.is_none() =>
            {
                Some("the application asks for a login".to_owned())
            }
            _ => None,
        }
    }
}
