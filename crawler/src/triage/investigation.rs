//! From a suspect's trail to the fewest steps that show a cause again: confirm, then shrink.

use std::time::{Duration, Instant};

use stumble_report::Step;
use stumble_report::check::Family;

use super::candidates::{Candidate, after_culprit, candidates};
use super::dependence::Dependence;
use super::grounding::Grounding;
use super::shrink::Shrinker;
use super::trial::{SLOW_REPORT_TIMEOUT, Target, Trial, try_steps};
use super::{Suspect, Triage, contention};
use crate::action::is_write;
use crate::base::{Random, locked};
use crate::checks::Evidence;
use crate::execute::{ExclusiveGuard, Occurrence};
use crate::observe::ServerReports;

/// How many trials one search for fewer steps may take.
const MAX_TRIALS: usize = 150;
/// How often one investigation may kill the server.
const MAX_DEATHS: u64 = 8;
/// How many candidates are tried again with a long wait for the log.
const MAX_LONG_WAIT_CANDIDATES: usize = 3;
/// How many steps each visitor may finish around a slow one, on a server with a single queue.
const QUEUED_STEPS: usize = 8;
/// How long a trial waits for a report that an SDK sends from the background, or for a death.
const SDK_TIMEOUT: Duration = Duration::from_millis(120);
/// How long the trials of a decision table's row may wait for its timeout, all told, in a run without a time limit.
const TABLE_TRIALS_TIMEOUT: Duration = Duration::from_secs(40);
/// The share of a run's time that all investigations may take from the walk, and the part of the run for which
/// they may take it in advance.
const TOTAL_SHARE: f64 = 0.25;
const ADVANCE: f64 = 0.25;
/// The same share for making plainer what is this few steps already. The time does more in finding further faults.
const TOTAL_SHARE_FOR_SHORT: f64 = 0.08;
const MAX_SHORT_STEPS: usize = 2;
/// The share of a run's time that one may take, and the same once they are over their total.
const USUAL_SHARE: f64 = 0.025;
const REDUCED_SHARE: f64 = 0.004;
/// How much longer one may take whose trials restart the server, open a tab or wait for a timeout.
const SLOW_TRIALS_FACTOR: f64 = 6.0;

/// Investigates the cause of `lead`, and keeps the store current, since the run may end any time.
pub async fn investigate(triage: &Triage, lead: &Occurrence, random: &mut Random) {
    let reports = &triage.executor.reports;
    let needs_log =
        reports.is_listening() && (lead.trace.is_some() || lead.is_bare_crash() || lead.is_death());
    // Other visitors would add reports of their own, or change the values that a contract compares.
    let needs_server =
        needs_log || lead.check.evidence == Evidence::Contract || contention::is_reported_in(lead);
    let mut investigation = Investigation {
        triage,
        exclusive: if needs_server { Some(triage.executor.exclusive().await) } else { None },
        target: target_for(lead, needs_log, reports),
        spent: Duration::ZERO,
        allowance: allowance(triage, lead, TOTAL_SHARE),
        deaths: reports.death_count(),
        has_killed: false,
        has_tried: false,
        random,
    };
    investigation.pursue(lead).await;
    triage.store().close_investigation(&investigation.target.id, &triage.executor.site.http.secrets());
    *locked(&triage.time_spent) += investigation.spent;
}

fn target_for(lead: &Occurrence, needs_log: bool, reports: &ServerReports) -> Target {
    let report_timeout = if !needs_log {
        Duration::ZERO
    } else if lead.is_bare_crash() {
        SLOW_REPORT_TIMEOUT
    } else if lead.is_tied || lead.is_death() {
        reports.lag().max(SDK_TIMEOUT)
    } else {
        reports.lag()
    };
    Target {
        id: lead.id.clone(),
        check: Some(lead.check),
        by_check: lead.check.family == Family::Http
            && (lead.is_bare_crash() || lead.route().is_some_and(|route| lead.key.contains(route))),
        route: None,
        // A crash whose trace came late is met by that trace.
        by_any_trace: lead.is_bare_crash(),
        is_lenient: true,
        minds_landing: false,
        is_older_version: false,
        in_browser: lead.in_browser(),
        report_timeout,
    }
}

/// Without a time limit on the run there is none here, so that one seed gives the same steps.
fn allowance(triage: &Triage, lead: &Occurrence, total_share: f64) -> Option<Duration> {
    let Some(all) = triage.options.time_limit else {
        return lead.case.as_ref().map(|_| TABLE_TRIALS_TIMEOUT);
    };
    let earned = (triage.options.started.elapsed() + all.mul_f64(ADVANCE)).mul_f64(total_share);
    let share = if *locked(&triage.time_spent) > earned { REDUCED_SHARE } else { USUAL_SHARE };
    let is_slow = lead.is_death() || lead.in_browser() || lead.case.is_some();
    Some(all.mul_f64(if is_slow { share * SLOW_TRIALS_FACTOR } else { share }))
}

struct Investigation<'a> {
    triage: &'a Triage,
    target: Target,
    /// Held while it must have the server to itself.
    exclusive: Option<ExclusiveGuard<'a>>,
    /// The time that it has taken from the walk, and may take.
    spent: Duration,
    allowance: Option<Duration>,
    /// How often the server had died before.
    deaths: u64,
    /// Whether the latest trial killed the server, so that the next meets a new one.
    has_killed: bool,
    /// Whether any trial got as far as its first step. Until then nothing is refuted.
    has_tried: bool,
    random: &'a mut Random,
}

/// Steps that showed the cause.
struct Proof {
    steps: Vec<Step>,
    signed_in: bool,
    occurrence: Occurrence,
}

fn may_do_without_browser(occurrence: &Occurrence, steps: &[Step]) -> bool {
    !occurrence.check.needs_browser() && !steps.iter().any(Step::needs_browser)
}

impl Investigation<'_> {
    async fn pursue(&mut self, lead: &Occurrence) {
        let suspects = self.triage.store().take_suspects(&lead.id);
        let mut candidates = self.with_grounding(|grounding| candidates(&suspects, grounding));
        if let Some(tied) = suspects.first().map(|likeliest| &likeliest.occurrence).filter(|it| it.is_tied) {
            self.expect_quiet_sdk(tied);
        }
        // Each trial would take as long again.
        let is_costly = lead.took_too_long() && !lead.is_reported();
        if is_costly {
            candidates.truncate(1);
        }
        let Some((candidate, mut proof)) = self.confirm(&suspects, &candidates).await else {
            let why = if self.has_tried { "no trial showed it again" } else { "no trial could start" };
            tracing::debug!("{} {}: not confirmed, since {why}", lead.check.name(), lead.id);
            if let Some(first) =
                candidates.first().filter(|_| self.has_tried && self.reports().why_lost().is_none())
            {
                self.triage.store().give_up(&lead.id, &suspects[first.suspect], first.steps.clone());
            }
            return;
        };
        tracing::debug!("{} {}: confirmed, since a trial showed it again", lead.check.name(), lead.id);
        if lead.is_bare_crash() {
            self.adopt_late_trace(&lead.id, &proof.occurrence);
        }
        if let Some(last) = proof.steps.last().filter(|_| lead.is_death()) {
            self.triage.condemn(last);
        }

        let suspect = &suspects[candidate.suspect];
        if self.is_spoiled(&proof) {
            // The page fails for everyone now, so trials can tell no more. The write is what to repeat.
            if candidate.steps.last().is_some_and(is_write) {
                proof.steps.clone_from(&candidate.steps);
                return self.record(&proof);
            }
            self.record(&proof);
            return self.guess_culprit(&proof, suspect);
        }
        self.record(&proof);
        // A response that shows the crash ties the report to the trial, so the others can walk on.
        if proof.occurrence.check.family == Family::Http {
            (self.exclusive, self.target.check) = (None, Some(proof.occurrence.check));
        }
        if proof.steps.len() <= MAX_SHORT_STEPS && !lead.in_browser() {
            self.allowance = allowance(self.triage, lead, TOTAL_SHARE_FOR_SHORT);
        }
        if !is_costly {
            self.refine(proof, suspect).await;
        }
    }

    /// An SDK may keep quiet about a repeat, which leaves the failing response to go by.
    fn expect_quiet_sdk(&mut self, tied: &Occurrence) {
        self.target.report_timeout = self.target.report_timeout.max(SDK_TIMEOUT);
        if tied.shows_in_response() {
            (self.target.check, self.target.by_check) = (Some(tied.check), true);
            self.target.report_timeout = self.reports().lag();
            self.target.route = tied.route().map(str::to_owned);
        }
    }

    /// A trial's longer wait may have brought the trace of a crash that was `bare`.
    fn adopt_late_trace(&mut self, bare: &str, shown: &Occurrence) {
        if shown.trace.is_some() {
            self.triage.store().identify(bare, &shown.id);
            self.target.id.clone_from(&shown.id);
            self.target.by_check = false;
            self.reports().note_lag(SLOW_REPORT_TIMEOUT / 2);
        }
        // Another sentence is another cause.
        self.target.by_check &= shown.id_by_route().is_none();
        (self.target.by_any_trace, self.target.report_timeout) = (false, self.reports().lag());
    }

    /// The first candidate that works.
    async fn confirm<'c>(
        &mut self,
        suspects: &[Suspect],
        candidates: &'c [Candidate],
    ) -> Option<(&'c Candidate, Proof)> {
        for (index, candidate) in candidates.iter().enumerate() {
            // Each suspect gets one try, whatever the time.
            if !self.has_time()
                && candidates[..index].iter().any(|earlier| earlier.suspect == candidate.suspect)
            {
                break;
            }
            if let Some(proof) = self.prove_candidate(&candidate.steps, &suspects[candidate.suspect]).await {
                return Some((candidate, proof));
            }
        }

        // Some servers write their log a while after they respond.
        let occurrence = &suspects.first()?.occurrence;
        let usual = std::mem::replace(&mut self.target.report_timeout, SLOW_REPORT_TIMEOUT);
        let is_only_reported = occurrence.is_reported() && occurrence.check.family == Family::Server;
        if !is_only_reported || usual >= SLOW_REPORT_TIMEOUT || !self.has_time() {
            return None;
        }
        for candidate in candidates.iter().take(MAX_LONG_WAIT_CANDIDATES) {
            if let Some(proof) = self.prove_candidate(&candidate.steps, &suspects[candidate.suspect]).await {
                if !occurrence.is_tied && !occurrence.is_death() {
                    self.reports().note_lag(SLOW_REPORT_TIMEOUT);
                }
                return Some((candidate, proof));
            }
        }
        None
    }

    /// Makes a proof as short and as easy to repeat as it can be.
    async fn refine(&mut self, proof: Proof, suspect: &Suspect) {
        let proof = self.shrink(proof).await;
        self.drop_login(&proof).await;
        if self.target.in_browser && may_do_without_browser(&proof.occurrence, &proof.steps) {
            // A replay then needs none either.
            self.target.in_browser = false;
            if let Some(plainer) = self.prove(&proof.steps, proof.signed_in).await {
                self.record(&plainer);
            }
        }
        self.illustrate(&proof).await;
        if self.is_spoiled(&proof) {
            self.guess_culprit(&proof, suspect);
        }
    }

    fn guess_culprit(&self, proof: &Proof, suspect: &Suspect) {
        let steps = self.with_grounding(|grounding| after_culprit(suspect, &proof.steps, grounding));
        self.triage.store().lengthen(&self.target.id, steps);
    }

    async fn shrink(&mut self, mut proof: Proof) -> Proof {
        let plainer = self.with_grounding(|grounding| grounding.on_seed_data(&proof.steps));
        if plainer != proof.steps
            && let Some(better) = self.prove(&plainer, proof.signed_in).await
        {
            proof = better;
            self.record(&proof);
        }

        let mut shrinker = Shrinker::new(proof.steps.clone());
        let was_grounded = self.with_grounding(|grounding| grounding.regrounded(&proof.steps)).is_some();
        let mut trials = 0;
        while let Some(proposal) = shrinker.propose().filter(|_| trials < MAX_TRIALS && self.has_time()) {
            let steps = match self.with_grounding(|grounding| grounding.regrounded(&proposal)) {
                Some(grounded) => grounded,
                None if was_grounded => continue,
                None => proposal,
            };
            // A shared session may still hold what a write that is left out has put there.
            let is_shared = {
                let sessions = self.triage.executor.identities.main().sessions();
                sessions.was_refused_lately(Instant::now()) || sessions.is_evicting()
            };
            let writes = |steps: &[Step]| steps.iter().filter(|step| is_write(step)).count();
            if is_shared && proof.signed_in && writes(&steps) < writes(&proof.steps) {
                continue;
            }
            trials += 1;
            let better = self.prove(&steps, proof.signed_in).await;
            // Earlier trials may have spoiled a page, which then fails without any of the steps.
            if let Some(better) =
                better.filter(|it| !self.is_spoiled(it) || !proof.steps.iter().any(is_write))
            {
                shrinker.accept(better.steps.clone());
                proof = better;
                self.record(&proof);
            }
        }
        proof
    }

    /// Without a login, a replay needs no password and a `curl` line works as it stands. But any write may have
    /// opened to everyone what a fresh database keeps closed.
    async fn drop_login(&mut self, proof: &Proof) {
        if proof.signed_in
            && self.with_grounding(|grounding| grounding.objects.writes().next().is_none())
            && !self.is_spoiled(proof)
            && self.has_time()
            && let Some(anonymous) = self.prove(&proof.steps, false).await
            && anonymous.steps == proof.steps
            && anonymous.occurrence.route() == proof.occurrence.route()
        {
            self.record(&anonymous);
        }
    }

    /// In a run with a browser, takes the picture of a cause that was met without one, if a person could meet it.
    async fn illustrate(&mut self, proof: &Proof) {
        let is_made_up =
            proof.occurrence.request.as_ref().is_none_or(|it| it.made_up && it.request.body.is_some());
        let can_show = !is_made_up
            && !self.target.rests_on(Evidence::Death)
            && !self.target.rests_on(Evidence::Table)
            && !proof.steps.iter().any(|step| matches!(step, Step::Send { .. }));
        let is_wanted =
            self.triage.executor.uses_browser && !self.triage.store().has_screenshot(&self.target.id);
        if is_wanted && can_show && self.has_time() {
            (self.target.in_browser, self.exclusive) = (true, None);
            let shown = self.prove(&proof.steps, proof.signed_in).await;
            self.triage
                .store()
                .set_screenshot(&self.target.id, shown.and_then(|it| it.occurrence.screenshot));
        }
    }

    async fn prove_candidate(&mut self, steps: &[Step], suspect: &Suspect) -> Option<Proof> {
        let in_browser = suspect.occurrence.in_browser() || steps.iter().any(Step::needs_browser);
        if in_browser && may_do_without_browser(&suspect.occurrence, steps) {
            // Such trials are far quicker.
            self.target.in_browser = false;
            if let Some(proof) = self.prove(steps, suspect.signed_in).await {
                return Some(proof);
            }
        }
        self.target.in_browser = in_browser;
        self.prove(steps, suspect.signed_in).await
    }

    async fn prove(&mut self, steps: &[Step], signed_in: bool) -> Option<Proof> {
        let (is_death, server_was_new) =
            (self.target.rests_on(Evidence::Death), std::mem::take(&mut self.has_killed));
        let steps_before = self.triage.executor.steps_taken();
        let mut proof = self.try_once(steps, signed_in).await?;
        if self.may_have_waited_for_others(&proof, steps_before) {
            self.exclusive = Some(self.triage.executor.alone().await);
            let alone = self.try_once(steps, signed_in).await;
            self.exclusive = None;
            proof = alone?;
        }
        // A server may die slowly of an earlier request, so only the death of a new one proves anything.
        if is_death && !server_was_new {
            proof = self.try_once(steps, signed_in).await?;
        }
        self.has_killed = is_death;
        Some(proof)
    }

    /// Where the others hardly got on either, the server may take one request at a time.
    fn may_have_waited_for_others(&self, proof: &Proof, steps_before: u64) -> bool {
        let (jobs, meanwhile) = (self.triage.options.jobs, self.triage.executor.steps_taken() - steps_before);
        jobs > 1
            && self.exclusive.is_none()
            && contention::may_explain(&proof.occurrence)
            && meanwhile < (jobs * (proof.steps.len() + QUEUED_STEPS)) as u64
    }

    async fn try_once(&mut self, steps: &[Step], signed_in: bool) -> Option<Proof> {
        let (began, is_exclusive) = (Instant::now(), self.exclusive.is_some());
        let trial = try_steps(self.triage, steps, signed_in, &self.target, is_exclusive, self.random).await;
        let sharers = if is_exclusive { 1 } else { self.triage.options.jobs };
        self.spent += began.elapsed().div_f64(sharers as f64);
        self.has_tried |= !matches!(trial, Err(_) | Ok(Trial::Diverged { index: 0, .. }));
        let Ok(Trial::Met { steps, occurrence }) = trial else { return None };
        // Beside other visitors, a report that only the log has may be one of theirs.
        let is_own = is_exclusive
            || occurrence.is_tied
            || occurrence.report.is_none()
            || Some(occurrence.check) == self.target.check;
        is_own.then_some(Proof { steps, signed_in, occurrence: *occurrence })
    }

    fn has_time(&self) -> bool {
        self.allowance.is_none_or(|allowance| self.spent < allowance)
            && self.reports().death_count() - self.deaths < MAX_DEATHS
    }

    /// Whether the steps write nothing and yet fail at a URL that was healthy earlier in the run.
    fn is_spoiled(&self, Proof { steps, occurrence, .. }: &Proof) -> bool {
        let only_reads =
            steps.iter().all(|step| matches!(step, Step::Open { .. } | Step::Send { .. }) && !is_write(step))
                || (!steps.iter().any(is_write)
                    && self.with_grounding(|grounding| !grounding.changes_before(steps).is_empty()));
        // Health is noted whatever the markup, and also by visitors who run no script.
        !matches!(occurrence.check.family, Family::Html | Family::Spec)
            && !occurrence.check.needs_browser()
            && only_reads
            && occurrence
                .request
                .as_ref()
                .is_some_and(|it| super::worked_before(&locked(&self.triage.objects), &it.url, &it.request))
    }

    fn reports(&self) -> &ServerReports {
        &self.triage.executor.reports
    }

    fn with_grounding<T>(&self, look: impl FnOnce(Grounding<'_>) -> T) -> T {
        look(Grounding { site: self.triage.executor.site.start(), objects: &locked(&self.triage.objects) })
    }

    fn record(&self, proof: &Proof) {
        let site = &self.triage.executor.site;
        let dependence =
            self.with_grounding(|grounding| Dependence::of(&proof.steps, &proof.occurrence, grounding, site));
        let mut store = self.triage.store();
        store.confirm(&self.target.id, &proof.occurrence, &proof.steps, proof.signed_in);
        store.note_dependence(&self.target.id, &proof.steps, dependence);
    }
}
