//! One try of some steps, from a new visitor, to see whether a cause shows again.

use std::sync::Arc;
use std::time::Duration;

use stumble_report::{Finding, Step};

use super::RunError;
use super::sighting::Sighting;
use super::stage::Stage;
use crate::Random;
use crate::driver::Failure;
use crate::input::Verdict;
use crate::replay::Translation;

/// How long to wait for a report that may be slow to come, where one try is all there is.
pub const LONG_PATIENCE: Duration = Duration::from_millis(700);

/// The cause that a trial looks for.
#[derive(Debug, Clone)]
pub struct Goal {
    pub id: String,
    pub check: String,
    /// Whether the same check at the last step will do. A route's name, and with it an id, depends on
    /// what a run has learned.
    pub by_check: bool,
    /// Whether that holds even for a crash with a trace.
    pub by_any_trace: bool,
    /// How long to wait for the server's report after the last step.
    pub patience: Duration,
}

impl Goal {
    /// For a saved finding. A step that now crashes elsewhere is not mended.
    pub fn again(finding: &Finding) -> Self {
        let by_check = finding.check.starts_with("http/") || finding.check.starts_with("form/");
        let patience = if finding.trace.is_some() { LONG_PATIENCE } else { Duration::ZERO };
        Self { id: finding.id.clone(), check: finding.check.clone(), by_check, by_any_trace: true, patience }
    }

    fn is_met_by(&self, sighting: &Sighting, is_last: bool) -> bool {
        let is_like = sighting.check.name == self.check && (self.by_any_trace || sighting.trace.is_none());
        sighting.id == self.id || (is_last && self.by_check && is_like)
    }
}

#[derive(Debug)]
pub enum Trial {
    /// The cause showed at the step `index`.
    Met {
        index: usize,
        sighting: Box<Sighting>,
    },
    NotMet,
    /// The step `index` could not be taken, perhaps because an odd value before it was refused.
    Diverged {
        index: usize,
        reason: String,
        refused_odd: bool,
    },
}

impl Stage {
    /// Takes `steps` as a new visitor. Unless the caller `has_floor`, each waits its turn.
    pub async fn try_steps(
        &self,
        steps: &[Step],
        signed_in: bool,
        goal: &Goal,
        has_floor: bool,
        random: &mut Random,
    ) -> Result<Trial, RunError> {
        // With a memory of its own, only what this visitor types counts as typed.
        let mut actor = self.enter(signed_in, Arc::default()).await?;
        self.reports.read_on(&mut actor.place, Duration::ZERO, |_| true).await;
        let mut translation = Translation::new(&self.settings.http.start);
        let mut refused_odd = false;
        for (index, recorded) in steps.iter().enumerate() {
            let is_last = index + 1 == steps.len();
            let diverged = |reason| Ok(Trial::Diverged { index, reason, refused_odd });
            let step = match translation.step(recorded, random) {
                Ok(step) => step,
                Err(reason) => return diverged(reason),
            };
            let from = actor.visitor.page().cloned();
            let _turn = if has_floor { None } else { Some(self.turn().await) };
            let awaited = is_last.then_some((goal.id.as_str(), goal.patience));
            let (outcome, sightings) = match self.take(&mut actor, &step, None, awaited).await {
                Ok(Some(taken)) => taken,
                Ok(None) => continue,
                Err(reason) => return diverged(reason),
            };
            let exact = sightings.iter().find(|sighting| sighting.id == goal.id);
            if let Some(sighting) =
                exact.or_else(|| sightings.iter().find(|sighting| goal.is_met_by(sighting, is_last)))
            {
                return Ok(Trial::Met { index, sighting: Box::new(sighting.clone()) });
            }
            match &outcome.exchange.outcome {
                Err(failure @ (Failure::Unreachable(_) | Failure::Tls(_))) => {
                    return diverged(failure.to_string());
                }
                Err(failure @ Failure::Barred { .. }) if outcome.exchange.redirects.is_empty() => {
                    return diverged(failure.to_string());
                }
                _ => {}
            }
            if !signed_in
                && self.settings.http.user.is_none()
                && outcome.exchange.status().is_some_and(|status| status == 401)
            {
                return diverged("the application asks for a login".to_owned());
            }
            let is_odd = matches!(&step, Step::Submit { odd, .. } if !odd.is_empty());
            refused_odd |= is_odd && outcome.verdict == Some(Verdict::Refused);
            translation.learn(&step, from.as_deref(), &outcome);
        }
        Ok(Trial::NotMet)
    }
}
