//! From a suspect's trail to the fewest steps that show a cause again: confirm, then shrink.

use std::time::{Duration, Instant};

use stumble_report::Step;

use super::ledger::Suspect;
use super::locked;
use super::sighting::Sighting;
use super::stage::Stage;
use super::trial::{Goal, LONG_PATIENCE, Trial};
use crate::Random;
use crate::replay::{self, Shrinker, is_post};

/// How many earlier writes the ways to a cause include, from the cheapest way to the surest.
const EARLIER_WRITES: [usize; 4] = [0, 1, 4, 30];
/// How many trials one search for fewer steps may take.
const MOST_TRIALS: usize = 150;
/// How many it may take while investigations are over their share of the time.
const FEWEST_TRIALS: usize = 12;
/// The share of a run's time that investigations may take.
const SHARE: f64 = 0.25;

/// One cause under investigation.
struct Case<'a> {
    stage: &'a Stage,
    goal: Goal,
    /// Whether it has the server to itself.
    has_floor: bool,
    random: &'a mut Random,
}

/// Steps that showed the cause.
struct Proof {
    steps: Vec<Step>,
    signed_in: bool,
    sighting: Sighting,
}

impl Stage {
    /// Investigates the cause of `sighting`, and keeps the ledger current, since the run may end any time.
    pub async fn investigate(&self, sighting: &Sighting, random: &mut Random) {
        let needs_log = self.reports.is_listening() && (sighting.trace.is_some() || sighting.is_bare_crash());
        // Other visitors would add reports of their own, or change the values that a contract compares.
        let has_floor = needs_log || sighting.check.name == crate::checks::CONTRACT_VIOLATED.name;
        let _floor = if has_floor { Some(self.take_floor().await) } else { None };
        let began = Instant::now();
        let route = sighting.scene.as_ref().map(|scene| scene.route.as_str());
        let goal = Goal {
            id: sighting.id.clone(),
            check: sighting.check.name.to_owned(),
            by_check: route.is_some_and(|route| sighting.key.contains(route))
                && sighting.check.name.starts_with("http/"),
            // A crash whose trace came late is met by that trace.
            by_any_trace: sighting.is_bare_crash(),
            patience: match (needs_log, sighting.is_bare_crash()) {
                (true, true) => LONG_PATIENCE,
                (true, false) => self.lag(),
                (false, _) => Duration::ZERO,
            },
        };
        let mut case = Case { stage: self, goal, has_floor, random };
        case.pursue(sighting).await;
        locked(&self.ledger).close_investigation(&case.goal.id);
        if has_floor {
            self.account_for_reports();
        }
        let visitors_held = if has_floor { 1 } else { self.settings.jobs.max(1) };
        *locked(&self.investigating) += began.elapsed().div_f64(visitors_held as f64);
    }

    /// How many trials the next search may take. Without a time limit it is always the same, so that
    /// one seed gives the same steps.
    fn trials_to_spare(&self) -> usize {
        let allowed = self.settings.duration.map(|all| (self.started.elapsed() + all / 4).mul_f64(SHARE));
        if allowed.is_none_or(|allowed| *locked(&self.investigating) < allowed) {
            MOST_TRIALS
        } else {
            FEWEST_TRIALS
        }
    }
}

impl Case<'_> {
    async fn pursue(&mut self, first: &Sighting) {
        let suspects = locked(&self.stage.ledger).suspects(&first.id);
        let Some(likeliest) = suspects.first() else { return };
        let dragged = first.scene.as_ref().is_some_and(|scene| scene.dragged) && first.report.is_none();
        let Some((suspect, tried, mut proof)) = self.confirm(&suspects, dragged).await else {
            let steps = self.grounded(likeliest.trail.condensed(EARLIER_WRITES[2]));
            locked(&self.stage.ledger).give_up(&first.id, likeliest, steps);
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

        if suspect.was_healthy && !proof.steps.iter().any(is_post) && self.is_spoiled(&proof) {
            // The page fails for everyone now, so trials can tell no more. The write is what to repeat.
            proof.steps = if tried.last().is_some_and(is_post) {
                tried
            } else {
                self.after_culprit(suspect, &proof.steps)
            };
            self.record(&proof);
            return;
        }
        self.record(&proof);
        if !dragged {
            self.shrink(proof).await;
        }
    }

    /// Tries the cheap ways of all suspects before the long ways of any.
    async fn confirm<'s>(
        &mut self,
        suspects: &'s [Suspect],
        dragged: bool,
    ) -> Option<(&'s Suspect, Vec<Step>, Proof)> {
        let mut ways: Vec<(&Suspect, Vec<Step>)> = Vec::new();
        for writes in EARLIER_WRITES {
            ways.extend(suspects.iter().map(|suspect| (suspect, suspect.trail.condensed(writes))));
            if writes == 0 && suspects[0].sighting.report.is_some() {
                // A report may arrive only after the next step has begun.
                ways.extend(
                    suspects.iter().map(|suspect| (suspect, suspect.trail.before_last().condensed(0))),
                );
            }
        }
        ways.push((&suspects[0], suspects[0].trail.steps()));
        ways.truncate(if dragged { 1 } else { usize::MAX });

        let mut tried: Vec<Vec<Step>> = Vec::new();
        for (suspect, way) in &ways {
            let steps = self.grounded(way.clone());
            if !steps.is_empty() && !tried.contains(&steps) {
                if let Some(proof) = self.prove(&steps, suspect.signed_in).await {
                    return Some((suspect, steps, proof));
                }
                tried.push(steps);
            }
        }

        // Some servers write their log a while after they answer.
        let usual = std::mem::replace(&mut self.goal.patience, LONG_PATIENCE);
        if suspects[0].sighting.report.is_some() && usual < LONG_PATIENCE {
            for (suspect, way) in ways.iter().take(2).filter(|(_, way)| !way.is_empty()) {
                let steps = self.grounded(way.clone());
                if let Some(proof) = self.prove(&steps, suspect.signed_in).await {
                    *locked(&self.stage.lag) = LONG_PATIENCE;
                    return Some((suspect, steps, proof));
                }
            }
        }
        None
    }

    async fn shrink(&mut self, mut proof: Proof) {
        let site = &self.stage.settings.http.start;
        let plainer = replay::retargeted(&proof.steps, site, &locked(&self.stage.explorer).origins);
        // An old object saves the steps that make a new one. Writes would spoil it for later trials.
        if plainer != proof.steps && !plainer.last().is_some_and(is_post) {
            proof = self.prove(&plainer, proof.signed_in).await.unwrap_or(proof);
        }

        let mut shrinker = Shrinker::new(proof.steps.clone());
        let was_grounded = self.is_grounded(&proof.steps);
        let mut trials = self.stage.trials_to_spare();
        while let Some(steps) = shrinker.propose().filter(|_| trials > 0) {
            if was_grounded && !self.is_grounded(&steps) {
                continue;
            }
            trials -= 1;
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
        if proof.signed_in && proof.steps.len() == 1 && self.stage.trials_to_spare() == MOST_TRIALS {
            // One request without a login is a `curl` line that works as it stands.
            if let Some(public) = self.prove(&proof.steps, false).await {
                self.record(&public);
            }
        }
    }

    async fn prove(&mut self, steps: &[Step], signed_in: bool) -> Option<Proof> {
        match self.stage.try_steps(steps, signed_in, &self.goal, self.has_floor, self.random).await {
            Ok(Trial::Met { index, sighting }) => {
                Some(Proof { steps: steps[..=index].to_vec(), signed_in, sighting: *sighting })
            }
            _ => None,
        }
    }

    /// Whether the steps write nothing and yet fail at an address that was healthy earlier in the run.
    fn is_spoiled(&self, proof: &Proof) -> bool {
        let is_read = |step: &Step| matches!(step, Step::Open { .. });
        let scene = proof.sighting.scene.as_ref();
        proof.steps.iter().all(is_read)
            && scene.is_some_and(|scene| locked(&self.stage.explorer).origins.was_healthy(&scene.url))
    }

    fn after_culprit(&self, suspect: &Suspect, page: &[Step]) -> Vec<Step> {
        let mut trail = suspect.trail.clone();
        let last_write = trail.moves.iter().rposition(|taken| taken.writes);
        trail.moves.truncate(last_write.map_or(0, |index| index + 1));
        let own_write = last_write.map(|_| trail.condensed(0));
        let steps = replay::with_culprit(
            page,
            own_write.as_deref(),
            &self.stage.settings.http.start,
            &locked(&self.stage.explorer).origins,
        );
        self.grounded(steps)
    }

    fn grounded(&self, steps: Vec<Step>) -> Vec<Step> {
        replay::grounded(steps, &self.stage.settings.http.start, &locked(&self.stage.explorer).origins)
    }

    fn is_grounded(&self, steps: &[Step]) -> bool {
        replay::is_grounded(steps, &self.stage.settings.http.start, &locked(&self.stage.explorer).origins)
    }

    fn record(&self, proof: &Proof) {
        locked(&self.stage.ledger).confirm(&self.goal.id, &proof.sighting, &proof.steps, proof.signed_in);
    }
}
