//! From a suspect's trail to the fewest steps that show a cause again: confirm, then shrink.

use std::time::{Duration, Instant};

use stumble_report::Step;
use url::Url;

use super::ledger::Suspect;
use super::sighting::Sighting;
use super::stage::{Floor, Stage};
use super::trial::{Goal, LONG_PATIENCE, Trial};
use super::ways;
use crate::base::{Random, locked};
use crate::explore::Origins;
use crate::triage::{self, Shrinker, is_post};

/// How many trials one search for fewer steps may take.
const MOST_TRIALS: usize = 150;
/// How often one investigation may kill the server.
const MOST_DEATHS: u64 = 8;
/// How long the trials of a decision table's row may wait for its timeout, all told, in a run without a time limit.
const LONGEST_HEARINGS: Duration = Duration::from_secs(40);
/// How much longer an investigation may take whose trials restart the server, open a tab or wait for a timeout.
const SLOW_ALLOWANCE: f64 = 6.0;
/// How long a trial waits for a report that an SDK sends from the background, or for a death.
const SDK_PATIENCE: Duration = Duration::from_millis(120);
/// The share of a run's time that investigations may take from the walk.
const SHARE: f64 = 0.25;
/// The share of a run's time that one investigation may take from the walk, and the same once they
/// are over their share.
const ALLOWANCE: [f64; 2] = [0.025, 0.004];

/// One cause under investigation.
struct Case<'a> {
    stage: &'a Stage,
    goal: Goal,
    /// Held while it must have the server to itself.
    floor: Option<Floor<'a>>,
    /// The time that it has taken from the walk, and may take. Without a time limit on the run there
    /// is none here, so that one seed gives the same steps.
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
    sighting: Sighting,
}

fn route(proof: &Proof) -> Option<&String> {
    proof.sighting.scene.as_ref().map(|scene| &scene.route)
}

fn may_do_without_browser(sighting: &Sighting, steps: &[Step]) -> bool {
    !sighting.check.needs_browser() && !steps.iter().any(Step::needs_browser)
}

impl Stage {
    /// Investigates the cause of `sighting`, and keeps the ledger current, since the run may end any time.
    pub async fn investigate(&self, sighting: &Sighting, random: &mut Random) {
        let needs_log = self.reports.is_listening()
            && (sighting.trace.is_some() || sighting.is_bare_crash() || sighting.is_death());
        // Other visitors would add reports of their own, or change the values that a contract compares.
        let needs_floor = needs_log || sighting.check.name == crate::checks::CONTRACT_VIOLATED.name;
        let floor = if needs_floor { Some(self.take_floor().await) } else { None };
        let route = sighting.scene.as_ref().map(|scene| scene.route.as_str());
        let goal = Goal {
            id: sighting.id.clone(),
            check: sighting.check.name.to_owned(),
            by_check: route.is_some_and(|route| sighting.key.contains(route))
                && sighting.check.name.starts_with("http/"),
            route: None,
            // A crash whose trace came late is met by that trace.
            by_any_trace: sighting.is_bare_crash(),
            is_lenient: true,
            is_older_version: false,
            in_browser: sighting.in_browser(),
            patience: match (needs_log, sighting.is_bare_crash()) {
                (true, true) => LONG_PATIENCE,
                (true, false) if sighting.is_tied || sighting.is_death() => self.lag().max(SDK_PATIENCE),
                (true, false) => self.lag(),
                (false, _) => Duration::ZERO,
            },
        };
        let allowance = self.settings.duration.map(|all| {
            let is_over = *locked(&self.investigating) > (self.started.elapsed() + all / 4).mul_f64(SHARE);
            let is_slow = sighting.is_death() || sighting.in_browser() || sighting.case.is_some();
            all.mul_f64(ALLOWANCE[usize::from(is_over)] * if is_slow { SLOW_ALLOWANCE } else { 1.0 })
        });
        let allowance = allowance.or(sighting.case.as_ref().map(|_| LONGEST_HEARINGS));
        let deaths = self.death_count();
        let mut case = Case {
            stage: self,
            goal,
            floor,
            spent: Duration::ZERO,
            allowance,
            deaths,
            has_killed: false,
            has_tried: false,
            random,
        };
        case.pursue(sighting).await;
        locked(&self.ledger).close_investigation(&case.goal.id, &self.site.http.secrets());
        if sighting.is_death() {
            locked(&self.ledger).close_death(&case.goal.id);
        }
        *locked(&self.investigating) += case.spent;
    }
}

impl Case<'_> {
    async fn pursue(&mut self, first: &Sighting) {
        let suspects = locked(&self.stage.ledger).suspects(&first.id);
        let mut ways = self.with_origins(|site, origins| ways::ways(&suspects, site, origins));
        let likeliest = suspects.first().map(|suspect| &suspect.sighting);
        if let Some(tied) = likeliest.filter(|likeliest| likeliest.is_tied) {
            self.goal.patience = self.goal.patience.max(SDK_PATIENCE);
            // An SDK may keep quiet about a repeat, which leaves the failing answer to go by.
            if tied.shows_in_answer() {
                tied.check.name.clone_into(&mut self.goal.check);
                (self.goal.by_check, self.goal.patience) = (true, self.stage.lag());
                self.goal.route = tied.scene.as_ref().map(|scene| scene.route.clone());
            }
        }
        let dragged = first.scene.as_ref().is_some_and(|scene| scene.dragged) && !first.is_reported();
        ways.truncate(if dragged { 1 } else { usize::MAX });
        let Some((way, mut proof)) = self.confirm(&suspects, &ways).await else {
            if let Some((suspect, steps)) =
                ways.into_iter().next().filter(|_| self.has_tried && self.stage.why_lost().is_none())
            {
                locked(&self.stage.ledger).give_up(&first.id, &suspects[suspect], steps);
            }
            return;
        };
        if first.is_bare_crash() {
            if proof.sighting.trace.is_some() {
                locked(&self.stage.ledger).identify(&first.id, &proof.sighting.id);
                self.goal.id.clone_from(&proof.sighting.id);
                self.goal.by_check = false;
                *locked(&self.stage.lag) = self.stage.lag().max(LONG_PATIENCE / 2);
            }
            (self.goal.by_any_trace, self.goal.patience) = (false, self.stage.lag());
        }

        if let Some(last) = proof.steps.last().filter(|_| first.is_death()) {
            self.stage.condemn(last);
        }

        let (suspect, tried) = (&suspects[ways[way].0], &ways[way].1);
        if self.is_spoiled(&proof) {
            // The page fails for everyone now, so trials can tell no more. The write is what to repeat.
            proof.steps = match tried.last() {
                Some(last) if is_post(last) => tried.clone(),
                _ => self
                    .with_origins(|site, origins| ways::after_culprit(suspect, &proof.steps, site, origins)),
            };
            self.record(&proof);
            return;
        }
        self.record(&proof);
        // An answer that shows the crash ties the report to the trial, so the others can walk on.
        if proof.sighting.check.name.starts_with("http/") {
            self.floor = None;
            proof.sighting.check.name.clone_into(&mut self.goal.check);
        }
        if dragged {
            return;
        }
        let mut proof = self.shrink(proof).await;
        if self.goal.in_browser && may_do_without_browser(&proof.sighting, &proof.steps) {
            // A replay then needs none either.
            self.goal.in_browser = false;
            if let Some(plainer) = self.prove(&proof.steps, proof.signed_in).await {
                self.record(&plainer);
            }
        }
        self.illustrate(&proof).await;
        if self.is_spoiled(&proof) {
            proof.steps =
                self.with_origins(|site, origins| ways::after_culprit(suspect, &proof.steps, site, origins));
            locked(&self.stage.ledger).lengthen(&self.goal.id, proof.steps);
        }
    }

    /// The first way that works, by its index.
    async fn confirm(&mut self, suspects: &[Suspect], ways: &[ways::Way]) -> Option<(usize, Proof)> {
        for (index, (suspect, steps)) in ways.iter().enumerate() {
            // Each suspect gets one try, whatever the time.
            if !self.has_time() && ways[..index].iter().any(|(earlier, _)| earlier == suspect) {
                break;
            }
            if let Some(proof) = self.prove_way(steps, &suspects[*suspect]).await {
                return Some((index, proof));
            }
        }

        // Some servers write their log a while after they answer.
        let sighting = &suspects.first()?.sighting;
        let usual = std::mem::replace(&mut self.goal.patience, LONG_PATIENCE);
        if sighting.is_reported()
            && sighting.check.name.starts_with("server/")
            && usual < LONG_PATIENCE
            && self.has_time()
        {
            for (index, (suspect, steps)) in ways.iter().enumerate().take(3) {
                if let Some(proof) = self.prove_way(steps, &suspects[*suspect]).await {
                    if !sighting.is_tied && !sighting.is_death() {
                        *locked(&self.stage.lag) = LONG_PATIENCE;
                    }
                    return Some((index, proof));
                }
            }
        }
        None
    }

    async fn shrink(&mut self, mut proof: Proof) -> Proof {
        let plainer = self.with_origins(|site, origins| triage::retargeted(&proof.steps, site, origins));
        if plainer != proof.steps
            && let Some(better) = self.prove(&plainer, proof.signed_in).await
        {
            proof = better;
            self.record(&proof);
        }

        let mut shrinker = Shrinker::new(proof.steps.clone());
        let was_grounded =
            self.with_origins(|site, origins| triage::regrounded(&proof.steps, site, origins)).is_some();
        let mut trials = 0;
        while let Some(proposal) = shrinker.propose().filter(|_| trials < MOST_TRIALS && self.has_time()) {
            let grounded = self.with_origins(|site, origins| triage::regrounded(&proposal, site, origins));
            let Some(steps) = grounded.or_else(|| (!was_grounded).then_some(proposal)) else { continue };
            trials += 1;
            let better = self.prove(&steps, proof.signed_in).await;
            // Earlier trials may have spoiled a page, which then fails without any of the steps.
            if let Some(better) =
                better.filter(|better| !self.is_spoiled(better) || !proof.steps.iter().any(is_post))
            {
                shrinker.accept(better.steps.clone());
                proof = better;
                self.record(&proof);
            }
        }
        // Without a login, a replay needs no password and a `curl` line works as it stands.
        if proof.signed_in
            && !self.is_spoiled(&proof)
            && self.has_time()
            && let Some(public) = self
                .prove(&proof.steps, false)
                .await
                .filter(|public| public.steps == proof.steps && route(public) == route(&proof))
        {
            self.record(&public);
        }
        proof
    }

    /// In a run with a browser, takes the picture of a cause that was met without one, if a person could meet it.
    async fn illustrate(&mut self, proof: &Proof) {
        let is_made_up =
            proof.sighting.scene.as_ref().is_none_or(|scene| scene.made_up && scene.request.body.is_some());
        let can_show = !is_made_up
            && !self.goal.is_death()
            && !self.goal.is_violation()
            && !proof.steps.iter().any(|step| matches!(step, Step::Send { .. }));
        if self.stage.settings.in_browser
            && can_show
            && self.has_time()
            && !locked(&self.stage.ledger).has_screenshot(&self.goal.id)
        {
            (self.goal.in_browser, self.floor) = (true, None);
            let shown = self.prove(&proof.steps, proof.signed_in).await;
            locked(&self.stage.ledger).illustrate(&self.goal.id, shown.and_then(|it| it.sighting.screenshot));
        }
    }

    async fn prove_way(&mut self, steps: &[Step], suspect: &Suspect) -> Option<Proof> {
        let in_browser = suspect.sighting.in_browser() || steps.iter().any(Step::needs_browser);
        if in_browser && may_do_without_browser(&suspect.sighting, steps) {
            // Such trials are far quicker.
            self.goal.in_browser = false;
            if let Some(proof) = self.prove(steps, suspect.signed_in).await {
                return Some(proof);
            }
        }
        self.goal.in_browser = in_browser;
        self.prove(steps, suspect.signed_in).await
    }

    async fn prove(&mut self, steps: &[Step], signed_in: bool) -> Option<Proof> {
        let was_new = std::mem::take(&mut self.has_killed);
        let mut proof = self.try_once(steps, signed_in).await?;
        // A server may die slowly of an earlier request, so only the death of a new one proves anything.
        if self.goal.is_death() && !was_new {
            proof = self.try_once(steps, signed_in).await?;
        }
        self.has_killed = self.goal.is_death();
        Some(proof)
    }

    async fn try_once(&mut self, steps: &[Step], signed_in: bool) -> Option<Proof> {
        let (began, has_floor) = (Instant::now(), self.floor.is_some());
        let trial = self.stage.try_steps(steps, signed_in, &self.goal, has_floor, self.random).await;
        self.spent +=
            began.elapsed().div_f64(if has_floor { 1.0 } else { self.stage.settings.jobs.max(1) as f64 });
        self.has_tried |= !matches!(trial, Err(_) | Ok(Trial::Diverged { index: 0, .. }));
        match trial {
            Ok(Trial::Met { steps, sighting })
                if has_floor
                    || sighting.is_tied
                    || sighting.report.is_none()
                    || sighting.check.name == self.goal.check =>
            {
                Some(Proof { steps, signed_in, sighting: *sighting })
            }
            _ => None,
        }
    }

    fn has_time(&self) -> bool {
        self.allowance.is_none_or(|allowance| self.spent < allowance)
            && self.stage.death_count() - self.deaths < MOST_DEATHS
    }

    /// Whether the steps write nothing and yet fail at an address that was healthy earlier in the run.
    fn is_spoiled(&self, proof: &Proof) -> bool {
        let scene = proof.sighting.scene.as_ref();
        // Health is noted whatever the markup, and also by visitors who run no script.
        !proof.sighting.check.name.starts_with("html/")
            && proof.sighting.case.is_none()
            && !proof.sighting.check.needs_browser()
            && proof.steps.iter().all(|step| matches!(step, Step::Open { .. }))
            && scene.is_some_and(|scene| self.with_origins(|_, origins| origins.was_healthy(&scene.url)))
    }

    fn with_origins<T>(&self, look: impl FnOnce(&Url, &Origins) -> T) -> T {
        look(&self.stage.settings.http.start, &locked(&self.stage.explorer).origins)
    }

    fn record(&self, proof: &Proof) {
        locked(&self.stage.ledger).confirm(&self.goal.id, &proof.sighting, &proof.steps, proof.signed_in);
    }
}
