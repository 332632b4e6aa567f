//! One try of some steps, from a new visitor, to see whether a cause shows again.

use std::sync::Arc;
use std::time::Duration;

use stumble_report::{Finding, Step};

use super::absence::is_page_missing;
use super::RunError;
use super::ledger::Suspect;
use super::sighting::{Scene, Sighting};
use super::stage::Stage;
use super::step::Taken;
use crate::action::{Trail, locate};
use crate::base::{Failure, Random, locked};
use crate::checks::render::OVERFLOW;
use crate::checks::server::DIED;
use crate::execute::{Outcome, Scrutiny};
use crate::net::browser::Width;
use crate::observe::Verdict;
use crate::page::Page;
use crate::route::fragment;
use crate::triage::{Translation, readdressed};

/// How long to wait for a report that may be slow to come, where one try is all there is.
pub const LONG_PATIENCE: Duration = Duration::from_millis(700);

/// The cause that a trial looks for.
#[derive(Debug, Clone)]
#[expect(clippy::struct_excessive_bools, reason = "each is a choice of its own")]
pub struct Goal {
    pub id: String,
    pub check: String,
    /// Whether the same check at the last step will do. A route's name, and with it an id, depends on
    /// what a run has learned.
    pub by_check: bool,
    /// The only route at which it will.
    pub route: Option<String>,
    /// Whether that holds even for a crash with a trace.
    pub by_any_trace: bool,
    /// Whether to pass over a step that cannot be taken. A long trail has many that do not matter.
    pub is_lenient: bool,
    /// Whether a page that does not exist shows that the cause is not there.
    pub is_older_version: bool,
    /// How long to wait for the server's report after the last step.
    pub patience: Duration,
    /// Whether the steps are taken in a browser.
    pub in_browser: bool,
}

impl Goal {
    /// For a saved finding. A step that now crashes elsewhere is not mended.
    pub fn again(finding: &Finding) -> Self {
        let by_check =
            ["http/", "form/", "render/blank-page"].iter().any(|start| finding.check.starts_with(start));
        // A crash that showed in the answer needs no wait: without it the answer is no crash.
        let patience = if finding.check.starts_with("server/") { LONG_PATIENCE } else { Duration::ZERO };
        Self {
            id: finding.id.clone(),
            check: finding.check.clone(),
            by_check,
            route: None,
            by_any_trace: true,
            is_lenient: false,
            is_older_version: false,
            patience,
            in_browser: finding.browser,
        }
    }

    fn is_met_by(&self, sighting: &Sighting, is_last: bool) -> bool {
        let is_like = sighting.check.name == self.check && (self.by_any_trace || sighting.trace.is_none());
        let is_there =
            self.route.is_none() || self.route.as_ref() == sighting.scene.as_ref().map(|it| &it.route);
        // Where nobody keeps the server, a broken connection is all that shows of its death.
        let is_death = self.is_death() && (sighting.is_death() || sighting.check.name == "http/connection");
        let is_related = self.by_any_trace && sighting.is_related_to(&self.id);
        sighting.id == self.id || is_related || is_death || (is_last && self.by_check && is_like && is_there)
    }

    fn scrutiny(&self, is_last: bool) -> Scrutiny {
        match self.check.as_str() {
            check if check == OVERFLOW.name => Scrutiny::Layout(Width::Phone),
            check if check.starts_with("render/") => Scrutiny::Layout(Width::Desktop),
            check if check.starts_with("script/") && is_last => Scrutiny::Patient,
            _ => Scrutiny::Brief,
        }
    }

    pub fn is_violation(&self) -> bool {
        self.check == crate::checks::SPEC_VIOLATED.name
    }

    pub fn is_death(&self) -> bool {
        self.check == DIED.name
    }
}

#[derive(Debug)]
pub enum Trial {
    /// The cause showed at the last of these steps.
    Met {
        steps: Vec<Step>,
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
    /// A step can come to mean another row than it did, and that may be one that the walk spares.
    fn unless_spared(&self, step: Step, page: Option<&Page>) -> Result<Step, String> {
        if let (Step::Submit { form, with, .. }, Some(page)) = (&step, page)
            && let Some(found) = locate::find_form(page, form)
            && locked(&self.explorer).origins.spared(page, found, with, self.progress()).is_some()
        {
            return Err("it would delete one of the first rows".to_owned());
        }
        Ok(step)
    }

    /// Why no step can follow `outcome`, if none can.
    fn dead_end(&self, outcome: &Outcome, signed_in: bool) -> Option<String> {
        let has_no_login = !signed_in && self.settings.http.user.is_none();
        match &outcome.exchange.outcome {
            Err(failure @ (Failure::Unreachable(_) | Failure::Tls(_))) => Some(failure.to_string()),
            Err(failure @ Failure::Barred { .. }) if outcome.exchange.redirects.is_empty() => {
                Some(failure.to_string())
            }
            // A page may well ask its API who is signed in.
            Ok(response) if response.status == 401 && has_no_login && outcome.browser.is_none() => {
                Some("the application asks for a login".to_owned())
            }
            _ => None,
        }
    }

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
        let mut actor = self.enter(signed_in, goal.in_browser, Arc::default()).await?;
        actor.is_trial = true;
        self.reports.read_on(&mut actor.place, "", Duration::ZERO, |_| true).await;
        if goal.is_death() {
            self.reports.with(|state| state.last_words = None);
        }
        let hearing = if goal.is_violation() { Some(self.begin_hearing(has_floor).await) } else { None };
        let (has_floor, deaths, mut scene) = (has_floor || hearing.is_some(), self.death_count(), None);
        let mut translation = Translation::new(&self.settings.http.start);
        let (mut taken, mut refused_odd, mut status) = (Vec::new(), false, None);
        for (index, recorded) in steps.iter().enumerate() {
            let is_last = index + 1 == steps.len();
            let mut recorded = recorded.clone();
            if let Some(window) = &mut actor.visitor.window {
                window.scrutiny = goal.scrutiny(is_last);
                recorded = readdressed(&recorded, fragment::embedded_address);
            }
            let diverged = |reason| Ok(Trial::Diverged { index, reason, refused_odd });
            let from = actor.visitor.page().cloned();
            let _turn = if has_floor { None } else { Some(self.turn().await) };
            actor.place = actor.place.max(self.accounted_for());
            let awaited = (is_last && !goal.is_death()).then_some((goal.id.as_str(), goal.patience));
            let attempt = match translation
                .step(&recorded, random)
                .and_then(|step| self.unless_spared(step, from.as_deref()))
            {
                Ok(step) => match self.take(&mut actor, &step, None, awaited).await {
                    Ok(result) => Ok((step, result)),
                    Err(reason) => Err((Some(step), reason)),
                },
                Err(reason) => Err((None, reason)),
            };
            let (step, result) = match attempt {
                Ok(attempt) => attempt,
                Err(_) if goal.is_lenient && !is_last => {
                    translation.pass_over(&recorded);
                    continue;
                }
                Err((step, reason)) => {
                    let is_absent = goal.is_older_version
                        && Box::pin(is_page_missing(&mut actor.visitor, status, step)).await;
                    return if is_absent { Ok(Trial::NotMet) } else { diverged(reason) };
                }
            };
            taken.push(recorded);
            let Some(Taken { outcome, mut sightings, met_death }) = result else { continue };
            if goal.is_death() && self.settings.server.is_some() {
                let patience = if is_last && !met_death { goal.patience } else { Duration::ZERO };
                if let Some(death) = self.claim_death(deaths, patience).await {
                    let sighting =
                        Sighting { scene: Some(Scene::of(&outcome)), ..Sighting::of_death(&death) };
                    return Ok(Trial::Met { steps: taken, sighting: Box::new(sighting) });
                }
                sightings.retain(|sighting| !sighting.is_bare_crash());
            }
            if met_death {
                return diverged("the application died".to_owned());
            }
            // A trial can set off another fault, for which only it would be the right suspect.
            for other in
                sightings.iter().filter(|other| other.is_reported() && !goal.is_met_by(other, is_last))
            {
                self.enter_lead(Suspect::new(other.clone(), Trail::of(&taken), signed_in));
            }
            let exact = sightings.iter().find(|sighting| sighting.id == goal.id);
            if let Some(sighting) =
                exact.or_else(|| sightings.iter().find(|sighting| goal.is_met_by(sighting, is_last)))
            {
                let mut sighting = Box::new(sighting.clone());
                sighting.photograph(&mut actor.visitor).await;
                return Ok(Trial::Met { steps: taken, sighting });
            }
            if let Some(reason) = self.dead_end(&outcome, signed_in) {
                return diverged(reason);
            }
            status = outcome.exchange.status();
            let is_odd = matches!(&step, Step::Submit { odd, .. } if !odd.is_empty());
            refused_odd |= is_odd && outcome.verdict == Some(Verdict::Refused);
            translation.learn(&step, from.as_deref(), &outcome);
            scene = hearing.as_ref().map(|_| Scene::of(outcome.foremost()));
        }
        let Some(hearing) = hearing else { return Ok(Trial::NotMet) };
        let violation = hearing.verdict(&goal.id).await;
        Ok(violation.map_or(Trial::NotMet, |it| Trial::Met {
            steps: taken,
            sighting: Box::new(Sighting { scene, ..it }),
        }))
    }
}
