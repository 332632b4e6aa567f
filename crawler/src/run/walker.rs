//! One of a run's jobs: walk after walk, each as a new visitor, until the budget is spent.

use std::io::Write;
use std::sync::atomic::Ordering;
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

use rand::SeedableRng;
use stumble_report::{GapKind, Step};

use super::RunError;
use super::ledger::Suspect;
use super::sighting::{Scene, Sighting};
use super::stage::{Actor, LAST_CALL, Stage};
use super::step::Taken;
use super::turns::Turns;
use crate::action::Trail;
use crate::base::{Failure, Random, locked, path_and_query};
use crate::checks::{self, Fault};
use crate::execute::{Outcome, Window};
use crate::explore::{Explorer, Role, Surroundings, Walk};
use crate::page::Page;
use crate::route::fragment;
use crate::triage::readdressed;

/// How long the application may refuse connections before the run gives it up.
const LONGEST_OUTAGE: Duration = Duration::from_secs(5);
const RETRY: Duration = Duration::from_millis(200);
/// How many steps pass between two updates of the progress.
const PROGRESS_EVERY: u64 = 16;
/// A shorter walk has found nothing to do.
const IDLE_WALK: u64 = 10;

/// Why a walk ended before the explorer was done with it.
enum Halt {
    /// This visitor cannot go on.
    Walk,
    /// No visitor can.
    Run,
}

pub struct Walker {
    stage: Arc<Stage>,
    number: usize,
    random: Random,
    /// Whether the current walk is in the browser, and how many steps it has taken.
    in_browser: bool,
    steps: u64,
    /// Trials draw from a stream of their own, so that they do not shift the walk's choices.
    trial_random: Random,
    /// When connections began to fail, and the last step that was answered or broken off before.
    outage: Option<Instant>,
    last_heard: Option<(Trail, Arc<Scene>, bool)>,
}

impl Walker {
    pub fn new(stage: Arc<Stage>, number: usize) -> Self {
        let stream = |index: usize| {
            let mut random = Random::seed_from_u64(stage.settings.seed);
            random.set_stream(index as u64);
            random
        };
        let (random, trial_random) = (stream(2 * number), stream(2 * number + 1));
        Self {
            stage,
            number,
            in_browser: false,
            steps: 0,
            random,
            trial_random,
            outage: None,
            last_heard: None,
        }
    }

    pub async fn run(mut self) {
        let mut turns = Turns::of_job(self.number);
        loop {
            (self.in_browser, self.steps) = (self.stage.settings.in_browser && turns.is_browsers(), 0);
            let began = Instant::now();
            if let Err(Halt::Run) = Box::pin(self.walk()).await {
                break;
            }
            let seconds = self.stage.settings.duration.map(|_| began.elapsed().as_secs_f64());
            turns.note(self.in_browser, self.steps, seconds, self.steps > IDLE_WALK);
        }
        let settings = &self.stage.settings;
        if (settings.server.is_some() || settings.tables.is_some()) && self.stage.why_lost().is_none() {
            // The last steps' reports are still on their way.
            tokio::time::sleep(LAST_CALL).await;
            self.stage.await_last_verdicts().await;
            self.follow_leads().await;
        }
    }

    /// The visitor for `walk`.
    async fn enter(&self, walk: &mut Walk) -> Result<Actor, Halt> {
        let stage = &self.stage;
        let entered = {
            let _turn = stage.turn().await;
            stage.enter(walk.role == Role::Insider, self.in_browser, stage.typed.clone()).await
        };
        match entered {
            Ok(actor) => Ok(actor),
            Err(RunError::Browser(error)) => {
                locked(&stage.gaps).add(
                    GapKind::EndedEarly,
                    "the browser did not come back",
                    error.to_string(),
                );
                stage.control.stop();
                Err(Halt::Run)
            }
            Err(error) => {
                // A stranger still finds faults, and notices if the application is gone.
                locked(&stage.gaps).add(GapKind::Login, "could not sign in again", error.to_string());
                walk.role = Role::Stranger;
                stage.enter(false, self.in_browser, stage.typed.clone()).await.map_err(|_| Halt::Walk)
            }
        }
    }

    async fn walk(&mut self) -> Result<(), Halt> {
        let stage = self.stage.clone();
        if stage.settings.steps.is_some_and(|most| stage.steps.load(Ordering::Relaxed) >= most) {
            return Err(Halt::Run);
        }
        let mut walk = self.explore(Explorer::begin);
        let mut actor = self.enter(&mut walk).await?;
        let entrances = [actor.visitor.session.landing(), stage.settings.http.login_url.as_ref()];
        for url in entrances.into_iter().flatten() {
            self.explore(|explorer, around| explorer.also_begin_at(&mut walk, url, around));
        }

        while let Some(decision) =
            self.explore(|explorer, around| explorer.next(&mut walk, &actor.visitor, around))
        {
            if decision.step != Step::Back || self.in_browser {
                self.spend_step()?;
            }
            if stage.avoids(&decision.step) {
                // The explorer takes the step as made, and would go on from a page that never came.
                return Err(Halt::Walk);
            }
            let turn = stage.turn().await;
            // What arrived while an investigation had the floor is its own doing.
            actor.place = actor.place.max(stage.accounted_for());
            let Ok(Some(Taken { outcome, mut sightings, met_death })) =
                stage.take(&mut actor, &decision.step, decision.unchanged.as_ref(), None).await
            else {
                if self.in_browser {
                    self.mind_window(&actor)?;
                    self.explore(|explorer, _| explorer.note_failure(&mut walk, &actor.visitor));
                }
                continue;
            };
            for sighting in sightings
                .iter_mut()
                .filter(|it| it.in_browser() && it.report.is_none() && stage.severity(it).is_some())
            {
                if !locked(&stage.ledger).has_screenshot(&sighting.id) {
                    sighting.photograph(&mut actor.visitor).await;
                }
            }
            self.write_journal(&decision.step, &outcome);
            if let Some(access) = super::reach::Access::of(&outcome) {
                locked(&stage.reach).note(&outcome.asked_route, access);
            }
            if !met_death {
                self.learn(&mut walk, &mut actor, &outcome);
            }
            let to_investigate = self.enter_in_ledger(&actor, &outcome, sightings);
            drop(turn);

            locked(&stage.leads).extend(to_investigate);
            self.follow_leads().await;
            if let Some(reason) = stage.why_lost() {
                locked(&stage.gaps).add(GapKind::EndedEarly, "the application did not come back", reason);
                stage.control.stop();
                return Err(Halt::Run);
            }
            if met_death {
                return Err(Halt::Walk);
            }
            self.mind_window(&actor)?;
            self.mind_outage(&actor, &outcome).await?;
            self.mind_login(&mut actor, &outcome).await?;
        }
        Ok(())
    }

    async fn follow_leads(&mut self) {
        let stage = &self.stage;
        loop {
            stage.enter_strays();
            stage.enter_violations();
            if stage.has_open_death() {
                let _floor = stage.take_floor().await;
                stage.enter_deaths();
            }
            let Some(lead) = stage.next_lead() else { return };
            stage.investigate(&lead, &mut self.trial_random).await;
            stage.stop_if_new(false);
        }
    }

    fn explore<T>(&mut self, decide: impl FnOnce(&mut Explorer, &mut Surroundings<'_>) -> T) -> T {
        self.stage.explore(self.in_browser, &mut self.random, decide)
    }

    fn spend_step(&mut self) -> Result<(), Halt> {
        let stage = &self.stage;
        let within = |steps: u64| stage.settings.steps.is_none_or(|most| steps < most).then_some(steps + 1);
        let before =
            stage.steps.fetch_update(Ordering::Relaxed, Ordering::Relaxed, within).map_err(|_| Halt::Run)?;
        self.steps += 1;
        stage.browser_steps.fetch_add(self.in_browser.into(), Ordering::Relaxed);
        if before % PROGRESS_EVERY == 0 {
            stage.publish_progress();
            stage.stop_if_new(false);
        }
        Ok(())
    }

    fn learn(&mut self, walk: &mut Walk, actor: &mut Actor, outcome: &Outcome) {
        self.explore(|explorer, around| explorer.learn(walk, &mut actor.visitor, outcome, around));
        if let (Some(browser), Some(page)) =
            (outcome.browser.as_ref().filter(|_| !outcome.made_up), &outcome.page)
        {
            self.stage.explore(false, &mut self.random, |explorer, around| {
                browser
                    .calls
                    .iter()
                    .for_each(|call| explorer.add_call(call, path_and_query(&page.url), walk.role, around));
            });
        }
        // Every address of an application that is built in JavaScript is served the same shell.
        let tells_routes = |page: &&Arc<Page>| !page.shape.is_empty() && !page.is_script_shell();
        let is_offered = !outcome.made_up && outcome.verdict.is_none() && outcome.is_healthy();
        if let Some(page) = outcome.page.as_ref().filter(|_| is_offered).filter(tells_routes) {
            let changed = self
                .stage
                .site
                .routes
                .write()
                .unwrap_or_else(PoisonError::into_inner)
                .learn(&page.url, &page.shape);
            if changed {
                for in_browser in [false, true] {
                    self.stage.explore(in_browser, &mut self.random, Explorer::refile);
                }
            }
        }
    }

    /// Returns the sightings that this visitor is to investigate.
    fn enter_in_ledger(
        &self,
        actor: &Actor,
        outcome: &Outcome,
        mut sightings: Vec<Sighting>,
    ) -> Vec<Sighting> {
        let stage = &self.stage;
        let url = &outcome.exchange.url;
        let was_healthy = {
            let origins = &mut locked(&stage.explorer).origins;
            let was_healthy = origins.was_healthy(url);
            for sighting in
                sightings.iter_mut().filter(|sighting| sighting.check.name.starts_with("http/broken-"))
            {
                let url = sighting.scene.as_ref().map_or(url, |scene| &scene.url);
                if origins.was_healthy(url) || origins.was_deleted(url) {
                    sighting.is_doubtful = true;
                    sighting.message.push_str(", perhaps since the walk deleted it");
                }
            }
            let is_clean =
                sightings.iter().all(|it| it.check.name.starts_with("html/") || it.check.needs_browser());
            // A route inside a page may be unknown to the server.
            let is_served = outcome.browser.is_none() && outcome.exchange.method == http::Method::GET;
            if outcome.is_healthy() && is_served && is_clean {
                origins.note_healthy(url);
            }
            was_healthy
        };
        sightings.retain(|sighting| {
            // Whose report it is shows only later, and with that which rule applies.
            let is_wanted = sighting.is_reported() || stage.severity(sighting).is_some();
            let suspect = || Suspect {
                sighting: sighting.clone(),
                trail: actor.visitor.trail.clone(),
                signed_in: actor.visitor.signed_in,
                was_healthy,
            };
            is_wanted && locked(&stage.ledger).enter(suspect())
        });
        sightings
    }

    fn mind_window(&self, actor: &Actor) -> Result<(), Halt> {
        let Some(reason) = actor.visitor.window.as_ref().and_then(Window::why_lost) else { return Ok(()) };
        locked(&self.stage.gaps).add(GapKind::Limit, "a new tab took over", reason);
        Err(Halt::Walk)
    }

    async fn mind_login(&self, actor: &mut Actor, outcome: &Outcome) -> Result<(), Halt> {
        let session = &mut actor.visitor.session;
        if !actor.visitor.signed_in || !session.is_signed_out(&outcome.exchange, outcome.page.as_deref()) {
            return Ok(());
        }
        let _turn = self.stage.turn().await;
        match session.ensure_signed_in().await {
            // A login page that crashes cannot tell, but nobody who is signed in is sent there.
            Ok(false) if !outcome.crashed() || outcome.exchange.redirects.is_empty() => return Ok(()),
            Ok(_) => {}
            Err(_) => *locked(&self.stage.spare_session) = None,
        }
        // The trail so far belongs to the lost session, so a new visitor takes over.
        locked(&self.stage.gaps).add(GapKind::Login, "the login was lost", "a new visitor took over");
        Err(Halt::Walk)
    }

    async fn mind_outage(&mut self, actor: &Actor, outcome: &Outcome) -> Result<(), Halt> {
        let Err(failure @ Failure::Unreachable(_)) = &outcome.exchange.outcome else {
            self.outage = None;
            self.last_heard =
                Some((actor.visitor.trail.clone(), Scene::of(outcome), actor.visitor.signed_in));
            return Ok(());
        };
        if self.outage.get_or_insert_with(Instant::now).elapsed() < LONGEST_OUTAGE {
            self.stage.steps.fetch_sub(1, Ordering::Relaxed);
            tokio::time::sleep(RETRY).await;
            return Err(Halt::Walk);
        }
        let stage = &self.stage;
        locked(&stage.gaps).add(
            GapKind::EndedEarly,
            "the application stopped answering",
            failure.to_string(),
        );
        if let Some((trail, scene, signed_in)) = self.last_heard.take() {
            let fault = Fault::new("", "the application stopped answering");
            let sighting =
                Sighting { scene: Some(scene), ..Sighting::of_fault(&checks::server::DIED, fault) };
            locked(&stage.ledger).enter(Suspect { sighting, trail, signed_in, was_healthy: false });
        }
        stage.control.stop();
        Err(Halt::Run)
    }

    fn write_journal(&self, step: &Step, outcome: &Outcome) {
        let Some(journal) = &self.stage.journal else { return };
        let status =
            outcome.exchange.status().map_or_else(|| "---".to_owned(), |status| status.as_u16().to_string());
        let verdict =
            outcome.verdict.map(|verdict| format!(" ({verdict:?})").to_lowercase()).unwrap_or_default();
        let step =
            super::report::scrubbed(&readdressed(step, fragment::restored), &self.stage.site.http.secrets());
        let route = fragment::restored(&outcome.route);
        // The journal is an aid: a full disk must not cost the findings.
        let _ = writeln!(locked(journal), "{} {status} {step} -> {route}{verdict}", self.number + 1);
    }
}
