//! What all workers of a run share.

use std::sync::{Arc, Mutex, MutexGuard};

use rand::SeedableRng;
use stumble_report::{GapKind, Stats};

use super::budget::Budget;
use super::completion::Completion;
use super::journal::Journal;
use super::lost_login::LoginRecord;
use super::openapi::ApiRecord;
use super::reach::Reach;
use super::restore::Damage;
use super::{Control, Progress, RunError, Settings};
use crate::action::openapi::Api;
use crate::auth::Identity;
use crate::base::{Gaps, Random, locked};
use crate::execute::{Executor, Site};
use crate::explore::{self, Backlog, Driver, Explorer};
use crate::model::{self, Context, Knowledge, Model, ObjectTracker};
use crate::net::Extras;
use crate::observe::ServerReports;
use crate::triage::{self, Triage};
use crate::values::Typed;

/// The share of the budget during which no seed data is deleted.
const PROTECT_SEED_DATA_UNTIL: f64 = 0.8;

#[derive(Debug)]
pub struct RunState {
    pub settings: Settings,
    pub control: Control,
    pub budget: Budget,
    pub executor: Arc<Executor>,
    pub triage: Triage,
    pub typed: Arc<Typed>,
    pub journal: Option<Journal>,
    pub reach: Mutex<Reach>,
    pub logins: Mutex<LoginRecord>,
    pub operations: Mutex<ApiRecord>,
    pub damage: Damage,
    pub completion: Mutex<Completion>,
    http_explorer: Mutex<Explorer>,
    browser_explorer: Mutex<Explorer>,
    objects: Arc<Mutex<ObjectTracker>>,
}

impl RunState {
    pub fn new(settings: Settings, extras: &Extras, control: Control) -> Result<Self, RunError> {
        let budget = Budget::new(&settings);
        let site = Site::new(settings.client(extras)?, &settings.outline, &settings.contracts);
        if let Some(server) = &settings.server {
            server.share_secrets(site.http.shared_secrets());
        }
        let explorer = |driver| {
            Mutex::new(Explorer::new(explore::Options {
                start: site.start().clone(),
                driver,
                is_timed: settings.duration.is_some(),
                disabled: settings.without.clone(),
                without: extras.without.clone(),
                configured: settings.values.clone(),
                today: settings.today.unwrap_or_else(|| jiff::Zoned::now().date()),
            }))
        };
        let http_explorer =
            explorer(if settings.in_browser { Driver::HttpBesideBrowser } else { Driver::Http });
        let browser_explorer = explorer(Driver::Browser);
        let reports =
            ServerReports::follow(&settings.logs, settings.server.clone(), settings.tables.as_deref())?;
        let executor = Arc::new(Executor::new(site, reports, settings.browser.clone(), settings.in_browser));
        executor.identities.main().sessions().is_timed = settings.duration.is_some();
        let objects = Arc::<Mutex<ObjectTracker>>::default();
        let options = triage::Options {
            rules: settings.rules.clone(),
            jobs: settings.jobs.max(1),
            started: budget.started,
            time_limit: settings.duration,
        };
        Ok(Self {
            triage: Triage::new(executor.clone(), objects.clone(), options),
            journal: settings.journal.as_deref().map(Journal::create).transpose()?,
            typed: Arc::default(),
            reach: Mutex::default(),
            logins: Mutex::default(),
            operations: Mutex::default(),
            damage: Damage::default(),
            completion: Mutex::default(),
            settings,
            control,
            budget,
            executor,
            http_explorer,
            browser_explorer,
            objects,
        })
    }

    /// Lets one driver's explorer `decide` for a visitor with this identity.
    pub fn explore<T>(
        &self,
        in_browser: bool,
        identity: &Identity,
        random: &mut Random,
        decide: impl FnOnce(&mut Explorer, Context<'_>) -> T,
    ) -> T {
        let explorer = &mut self.explorer(in_browser);
        let objects = &mut locked(&self.objects);
        if self.budget.progress() >= PROTECT_SEED_DATA_UNTIL {
            objects.release_seed_data();
        }
        decide(explorer, Context { identity, routes: &self.executor.site.routes(), objects, random })
    }

    pub fn explorer(&self, in_browser: bool) -> MutexGuard<'_, Explorer> {
        locked(if in_browser { &self.browser_explorer } else { &self.http_explorer })
    }

    /// What the driver without a browser still owes, and whether seed data is still spared.
    pub fn backlog(&self) -> (Backlog, bool) {
        let (mut explorer, objects) = (self.explorer(false), locked(&self.objects));
        (explorer.backlog(&objects), objects.protects_seed_data())
    }

    pub fn release_seed_data(&self) {
        locked(&self.objects).release_seed_data();
        self.explorer(false).focus.forgive_idleness();
    }

    /// Gives the executor and the explorer the OpenAPI document.
    pub fn set_api(&self, api: &Arc<Api>) {
        let (identities, random) =
            (&self.executor.identities, &mut Random::seed_from_u64(self.settings.seed));
        self.executor.site.set_api(api);
        let others = Some(identities.anonymous()).filter(|other| other.id != identities.main().id);
        for identity in [identities.main()].into_iter().chain(others) {
            self.explore(false, identity, random, |explorer, context| {
                explorer.add_api(api, identities.main().has_login(), context);
            });
        }
    }

    /// Takes over what an earlier run learned.
    pub fn recall_knowledge(&self) {
        let Some(knowledge) = self.settings.knowledge.as_deref().map(|it| locked(it).clone()) else { return };
        let (identities, random) =
            (&self.executor.identities, &mut Random::seed_from_u64(self.settings.seed));
        self.executor.site.routes_mut().folding = knowledge.folding.clone();
        self.explore(false, identities.main(), random, |explorer, mut context| {
            knowledge.recall(&mut explorer.model, identities, &mut context);
        });
    }

    pub fn hand_on_knowledge(&self) {
        if let Some(knowledge) = &self.settings.knowledge {
            let folding = self.executor.site.routes().folding.clone();
            *locked(knowledge) =
                Knowledge::of(&locked(&self.http_explorer).model, folding, &self.executor.identities);
        }
    }

    /// Keeps both drivers from the form of `route` on the page `source`.
    pub fn keep_away_from(&self, route: &str, source: &str) {
        for explorer in [&self.http_explorer, &self.browser_explorer] {
            locked(explorer).model.catalog.keep_away_from(route, source);
        }
    }

    pub fn note_gap(&self, kind: GapKind, subject: &str, reason: impl Into<String>) {
        locked(&self.executor.gaps).add(kind, subject, reason);
    }

    /// Ends the run before its budget does.
    pub fn end_early(&self, subject: &str, reason: String) {
        self.note_gap(GapKind::EndedEarly, subject, reason);
        self.control.stop();
    }

    /// What the explorers left out, or never got through.
    pub fn explorers_gaps(&self) -> Gaps {
        self.with_models(model::gaps)
    }

    pub fn stats(&self) -> Stats {
        let coverage = self.with_models(model::coverage);
        Stats {
            steps: self.budget.steps(),
            browser_steps: self.budget.browser_steps(),
            lines: None,
            lint: None,
            requests: self.executor.site.http.requests(),
            routes: coverage.routes as u64,
            forms: coverage.forms as u64,
            forms_accepted: coverage.forms_accepted as u64,
            seconds: (self.budget.started.elapsed().as_secs_f64() * 100.0).round() / 100.0,
        }
    }

    pub fn publish_progress(&self) {
        let findings = self.triage.store().len();
        self.control.publish(Progress { stats: self.stats(), findings });
    }

    fn with_models<T>(&self, look: impl FnOnce(&[&Model], bool) -> T) -> T {
        let (http, browser) = (locked(&self.http_explorer), locked(&self.browser_explorer));
        look(&[&http.model, &browser.model], self.executor.identities.main().user().is_some())
    }
}
