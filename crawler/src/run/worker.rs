//! One of a run's jobs: walk after walk, each as a new visitor, until the budget is spent.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::SeedableRng;
use stumble_report::{GapKind, Step};

use super::budget::LAST_REPORTS_TIMEOUT;
use super::driver_share::DriverShare;
use super::lost_login::{self, RecentSteps};
use super::reach::Access;
use super::{RunState, guidance, restore, watchlist};
use crate::action::{Action, Trail};
use crate::auth::{Identity, Need};
use crate::base::{Failure, Random, locked, path_and_query};
use crate::checks::{self, Fault};
use crate::execute::{EntryError, Occurrence, Outcome, Visitor, Window};
use crate::explore::{Brought, Decision, Explorer, Walk};
use crate::model::Context;
use crate::observe::RequestInfo;
use crate::route::fragment;
use crate::triage::Suspect;

/// How long the application may refuse connections before the run gives it up.
const OUTAGE_TIMEOUT: Duration = Duration::from_secs(5);
const RETRY_DELAY: Duration = Duration::from_millis(200);
/// How many steps pass between two updates of the progress.
const PROGRESS_INTERVAL: u64 = 16;

/// Why a walk ended before the explorer was done with it.
enum StopReason {
    /// This visitor cannot go on.
    Walk,
    /// No visitor can.
    Run,
}

/// A step that the server answered or broke off.
struct SentStep {
    trail: Trail,
    request: Arc<RequestInfo>,
    signed_in: bool,
}

pub struct Worker {
    run: Arc<RunState>,
    number: usize,
    random: Random,
    /// Trials draw from a stream of their own, so that they do not shift the walk's choices.
    trial_random: Random,
    /// Whether the current walk is in the browser, and how many steps it has taken.
    in_browser: bool,
    steps: u64,
    /// When connections began to fail, and the last step before.
    outage: Option<Instant>,
    last_heard: Option<SentStep>,
    /// The current visitor's, if it is signed in.
    recent: RecentSteps,
}

impl Worker {
    pub fn new(run: Arc<RunState>, number: usize) -> Self {
        let stream = |index: usize| {
            let mut random = Random::seed_from_u64(run.settings.seed);
            random.set_stream(index as u64);
            random
        };
        let (random, trial_random) = (stream(2 * number), stream(2 * number + 1));
        Self {
            run,
            number,
            random,
            trial_random,
            in_browser: false,
            steps: 0,
            outage: None,
            last_heard: None,
            recent: RecentSteps::default(),
        }
    }

    pub async fn run(mut self) {
        let run = self.run.clone();
        let operations = run.executor.site.api().map_or(0, |api| api.operations.len());
        let mut share =
            DriverShare::with_operations(self.number, operations, run.settings.duration.is_some());
        while run.budget.has_steps() {
            let is_browsers_turn = share.is_browsers_turn() || !run.budget.has_http_steps();
            (self.in_browser, self.steps) = (run.settings.in_browser && is_browsers_turn, 0);
            let began = Instant::now();
            if let Err(StopReason::Run) = Box::pin(self.walk()).await {
                break;
            }
            restore::own_changes(&run, None, |_| true).await;
            restore::saved_by_calls(&run).await;
            share.note(
                self.in_browser,
                self.steps,
                run.settings.duration.map(|_| began.elapsed().as_secs_f64()),
            );
        }
        let reports_may_trail = run.settings.server.is_some() || run.settings.tables.is_some();
        if reports_may_trail && run.executor.reports.why_lost().is_none() {
            tokio::time::sleep(LAST_REPORTS_TIMEOUT).await;
            run.triage.await_last_verdicts().await;
            self.follow_leads().await;
        }
    }

    async fn walk(&mut self) -> Result<(), StopReason> {
        let run = self.run.clone();
        let mut visitor = self.enter().await?;
        self.recent = RecentSteps::default();
        let identity = visitor.identity.clone();
        let entrances = [visitor.session.landing(), run.executor.site.http.settings().login_url.as_ref()];
        let entrances: Vec<_> = entrances.into_iter().flatten().collect();
        let declared = &run.executor.site.declared;
        let mut walk =
            self.explore(&identity, |explorer, context| explorer.begin(declared, &entrances, context));
        while let Some(decision) =
            self.explore(&identity, |explorer, context| explorer.next(&mut walk, &visitor.history, context))
        {
            self.step(&decision, &mut walk, &mut visitor).await?;
            if walk.is_between_goals() {
                restore::between_goals(&run, &mut visitor).await;
            }
        }
        Ok(())
    }

    async fn enter(&mut self) -> Result<Visitor, StopReason> {
        let run = self.run.clone();
        let (executor, identities) = (&run.executor, &run.executor.identities);
        let signed_in = self.explore(identities.main(), |explorer, context| {
            explorer.draw_signed_in(identities, context.random)
        });
        let _shared = executor.shared().await;
        match executor
            .enter_for(Need::Walk, identities.for_steps(signed_in), self.in_browser, run.typed.clone())
            .await
        {
            Ok(visitor) => Ok(visitor),
            Err(EntryError::Browser(error)) => {
                run.end_early("the browser did not come back", error.to_string());
                Err(StopReason::Run)
            }
            Err(EntryError::Login(error)) => {
                // An anonymous visitor still finds faults, and notices if the application is gone.
                run.note_gap(GapKind::Login, "could not sign in again", error.to_string());
                executor
                    .enter(identities.anonymous(), self.in_browser, run.typed.clone())
                    .await
                    .map_err(|_| StopReason::Walk)
            }
        }
    }

    async fn step(
        &mut self,
        decision: &Decision,
        walk: &mut Walk,
        visitor: &mut Visitor,
    ) -> Result<(), StopReason> {
        let run = self.run.clone();
        let step = &run.executor.site.origins.drawn(&decision.step, &mut self.random);
        if *step != Step::Back || self.in_browser {
            self.spend_step()?;
        }
        if run.triage.avoids(step) {
            // The explorer counts the step as taken, and would go on from a page that never came.
            return Err(StopReason::Walk);
        }
        let turn = run.executor.turn(step).await;
        let Ok(Some(mut taken)) = run.executor.take(visitor, step, decision.unchanged.as_ref(), None).await
        else {
            if self.in_browser {
                self.mind_window(visitor)?;
                self.explore(&visitor.identity, |explorer, _| explorer.note_failure(walk, &visitor.history));
            }
            return Ok(());
        };
        run.triage.photograph(&mut taken.occurrences, visitor).await;
        if let Some(journal) = &run.journal {
            journal.write(self.number, step, &taken.outcome, &run.executor.site.http.secrets());
        }
        if let Some(access) = Access::of(&taken.outcome) {
            locked(&run.reach).note(&taken.outcome.asked_route, access);
        }
        if let Some(api) = run.executor.site.api().filter(|_| matches!(step, Step::Send { .. }))
            && let Some((operation, access)) = locked(&run.operations).note(api, &taken.outcome.exchange)
        {
            locked(&run.reach).note(&operation, access);
        }
        guidance::note_step(&run, self.in_browser, walk, &taken.outcome);
        if !taken.met_death {
            self.learn(walk, visitor, &taken.outcome, &taken.occurrences);
        }
        let leads = run.triage.record(visitor, &mut taken);
        drop(turn);

        run.triage.add_leads(leads);
        self.follow_leads().await;
        if let Some(reason) = run.executor.reports.why_lost() {
            run.end_early("the application did not come back", reason);
            return Err(StopReason::Run);
        }
        if taken.met_death {
            return Err(StopReason::Walk);
        }
        self.mind_window(visitor)?;
        self.mind_outage(visitor, &taken.outcome).await?;
        Box::pin(restore::mind_collapse(&run, visitor, &taken.outcome)).await;
        self.mind_login(visitor, &taken.outcome).await
    }

    async fn follow_leads(&mut self) {
        while self.run.triage.follow_lead(&mut self.trial_random).await {
            watchlist::stop_if_new(&self.run, false);
        }
        restore::own_changes(&self.run, None, |change| change.is_trial).await;
    }

    fn explore<T>(&mut self, identity: &Identity, decide: impl FnOnce(&mut Explorer, Context<'_>) -> T) -> T {
        self.run.explore(self.in_browser, identity, &mut self.random, decide)
    }

    fn spend_step(&mut self) -> Result<(), StopReason> {
        if !self.in_browser && !self.run.budget.has_http_steps() {
            return Err(StopReason::Walk);
        }
        let before = self.run.budget.spend_step(self.in_browser).ok_or(StopReason::Run)?;
        self.steps += 1;
        if before % PROGRESS_INTERVAL == 0 {
            self.run.publish_progress();
            watchlist::stop_if_new(&self.run, false);
            guidance::mind_completion(&self.run);
        }
        Ok(())
    }

    fn learn(
        &mut self,
        walk: &mut Walk,
        visitor: &mut Visitor,
        outcome: &Outcome,
        occurrences: &[Occurrence],
    ) {
        let is_signed_out = walk.is_mutating() && visitor.seems_signed_out(outcome);
        let (run, Visitor { identity, history, .. }) = (self.run.clone(), visitor);
        self.explore(identity, |explorer, context| {
            explorer.reward(walk, Brought { outcome, occurrences, is_signed_out });
            explorer.learn(walk, history, outcome, context);
        });
        let (site, Some(page)) = (&run.executor.site, outcome.page.as_ref().filter(|_| !outcome.made_up))
        else {
            return;
        };

        // The driver without a browser varies what the page's scripts sent.
        for call in outcome.browser.iter().flat_map(|browser| &browser.calls) {
            let source = fragment::restored(path_and_query(&page.url));
            let source = source.split('#').next().unwrap_or_default();
            let Some(action) = Action::call(call.clone(), site.start(), source) else { continue };
            run.explore(false, identity, &mut self.random, |explorer, mut context| {
                explorer.model.content.read_drawn(page);
                explorer.model.discovery.add_call(&action, &mut explorer.model.catalog, &mut context);
            });
        }
        // Every URL of an application that is built in JavaScript is served the same shell.
        let tells_route = outcome.verdict.is_none()
            && outcome.is_healthy()
            && !page.shape.is_empty()
            && !page.is_script_shell();
        let has_refolded = tells_route && {
            let mut routes = site.routes_mut();
            routes.learn_names(page) | routes.learn(&page.url, &page.shape)
        };
        if has_refolded {
            for in_browser in [false, true] {
                run.explore(in_browser, identity, &mut self.random, |explorer, mut context| {
                    explorer.model.discovery.refile(&mut explorer.model.catalog, &mut context);
                });
            }
        }
    }

    fn mind_window(&self, visitor: &Visitor) -> Result<(), StopReason> {
        let Some(reason) = visitor.window.as_ref().and_then(Window::why_lost) else { return Ok(()) };
        self.run.note_gap(GapKind::Limit, "a new tab took over", reason);
        Err(StopReason::Walk)
    }

    async fn mind_login(&mut self, visitor: &mut Visitor, outcome: &Outcome) -> Result<(), StopReason> {
        let run = self.run.clone();
        if visitor.is_signed_in() {
            self.recent.push(outcome);
        }
        let is_lost = visitor.seems_signed_out(outcome) && {
            tracing::debug!("login: {} looks signed out, so it is checked", outcome.asked_route);
            let _shared = run.executor.shared().await;
            // A login page that crashes cannot tell, but nobody who is signed in is sent there.
            visitor.session.has_lost_login().await.unwrap_or(true)
                || (outcome.crashed() && !outcome.exchange.redirects.is_empty())
        };
        locked(&run.logins).note_step(outcome, visitor.is_signed_in() && !is_lost);
        if !is_lost {
            return Ok(());
        }
        visitor.discard_session();
        let _shared = run.executor.shared().await;
        Box::pin(lost_login::explain(&run, &visitor.identity, &self.recent)).await;
        // The trail so far belongs to the lost session, so a new visitor takes over.
        Err(StopReason::Walk)
    }

    async fn mind_outage(&mut self, visitor: &Visitor, outcome: &Outcome) -> Result<(), StopReason> {
        const OUTAGE: &str = "the application stopped answering";
        let Err(failure @ Failure::Unreachable(_)) = &outcome.exchange.outcome else {
            let (trail, signed_in) = (visitor.history.trail.clone(), visitor.is_signed_in());
            (self.outage, self.last_heard) =
                (None, Some(SentStep { trail, request: outcome.request_info(), signed_in }));
            return Ok(());
        };
        if self.outage.get_or_insert_with(Instant::now).elapsed() < OUTAGE_TIMEOUT {
            self.run.budget.refund_step();
            tokio::time::sleep(RETRY_DELAY).await;
            return Err(StopReason::Walk);
        }
        if let Some(SentStep { trail, request, signed_in }) = self.last_heard.take() {
            let death = Occurrence::of_fault(checks::DEATH, Fault::new("", OUTAGE)).at(request);
            self.run.triage.store().enter(Suspect::new(death, trail, signed_in));
        }
        self.run.end_early(OUTAGE, failure.to_string());
        Err(StopReason::Run)
    }
}
