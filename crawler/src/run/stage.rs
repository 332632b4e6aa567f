//! What all visitors of a run share, and how they take turns.

use std::fs::File;
use std::io::LineWriter;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::{Duration, Instant};

use http::StatusCode;
use rand::SeedableRng;
use stumble_report::Step;

use super::death::Deadly;
use super::ledger::{Ledger, Suspect};
use super::server_reports::ServerReports;
use super::sighting::Sighting;
use super::step::Taken;
use super::{Control, RunError, Settings};
use crate::action::Declared;
use crate::base::{Failure, Gaps, LruMap, Random, locked, path_and_query};
use crate::execute::{Site, Visitor};
use crate::explore::{Explorer, Explorers, Knowledge, Surroundings};
use crate::net::{Http, Session};
use crate::values::Typed;

/// How long a report may trail its answer, until the server shows that it takes longer.
const USUAL_LAG: Duration = Duration::from_millis(30);
/// How long an investigation waits for the other visitors' requests to end.
const LONGEST_DRAIN: Duration = Duration::from_millis(1500);
/// The part of the wall time that is kept for writing the report.
const WIND_DOWN: Duration = Duration::from_millis(150);
/// How many pages are remembered as having had their layout measured.
const MEASURED_PAGES: usize = 20_000;
/// How long the end of a run waits for an SDK's last reports.
pub const LAST_CALL: Duration = Duration::from_millis(200);

#[derive(Debug)]
pub struct Stage {
    pub settings: Settings,
    pub control: Control,
    pub started: Instant,
    pub site: Arc<Site>,
    pub typed: Arc<Typed>,
    pub explorer: Mutex<Explorers>,
    pub ledger: Mutex<Ledger>,
    pub gaps: Mutex<Gaps>,
    pub reach: Mutex<super::reach::Reach>,
    pub reports: ServerReports,
    pub journal: Option<Mutex<LineWriter<File>>>,
    /// How many steps the walks have taken.
    pub steps: AtomicU64,
    pub browser_steps: AtomicU64,
    /// The time that investigations have taken from the walk.
    pub investigating: Mutex<Duration>,
    pub lag: Mutex<Duration>,
    /// Causes that a visitor is yet to investigate.
    pub leads: Mutex<Vec<Sighting>>,
    pub deadly: Mutex<Deadly>,
    /// The latest session that signed in, until it is seen to be signed out.
    pub spare_session: Mutex<Option<Session>>,
    /// Whether the login works only in the browser.
    pub signs_in_by_script: AtomicBool,
    /// Held by an investigation that must have the server to itself.
    floor: tokio::sync::Mutex<()>,
    in_flight: AtomicUsize,
    /// The serial of the latest report that came while an investigation had the floor.
    accounted_for: AtomicU64,
}

/// A visitor, with its place in the server's reports.
#[derive(Debug)]
pub struct Actor {
    pub visitor: Visitor,
    pub place: u64,
    pub is_trial: bool,
}

/// Counts a step as in flight, until its visitor has entered what it saw.
#[derive(Debug)]
pub struct Turn<'a>(&'a AtomicUsize);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::SeqCst);
    }
}

/// Holds the other visitors back.
#[derive(Debug)]
pub struct Floor<'a> {
    stage: &'a Stage,
    _guard: tokio::sync::MutexGuard<'a, ()>,
}

impl Drop for Floor<'_> {
    /// Keeps the reports so far from being blamed on the visitors that waited.
    fn drop(&mut self) {
        self.stage.accounted_for.store(self.stage.reports.place(), Ordering::SeqCst);
    }
}

impl Stage {
    pub fn new(settings: Settings, control: Control, started: Instant) -> Result<Self, RunError> {
        let site = Site {
            http: Http::new(&settings.http)?,
            settings: settings.http.clone(),
            routes: RwLock::default(),
            declared: Declared::new(&settings.outline, &settings.http.start),
            contracts: settings.contracts.iter().map(crate::Contract::unused).collect(),
            measured: Mutex::new(LruMap::new(MEASURED_PAGES)),
        };
        if let Some(server) = &settings.server {
            server.share_secrets(site.http.shared_secrets());
        }
        let journal = settings.journal.as_ref().map(|path| match File::create(path) {
            Ok(file) => Ok(Mutex::new(LineWriter::new(file))),
            Err(source) => Err(RunError::Journal { path: path.clone(), source }),
        });
        let today = settings.today.unwrap_or_else(|| jiff::Zoned::now().date());
        Ok(Self {
            control,
            started,
            site: Arc::new(site),
            typed: Arc::default(),
            explorer: Mutex::new(Explorers::new(
                &settings.http.start,
                &settings.values,
                today,
                &settings.without,
            )),
            ledger: Mutex::default(),
            gaps: Mutex::default(),
            reach: Mutex::default(),
            reports: ServerReports::follow(
                &settings.logs,
                settings.server.clone(),
                settings.tables.as_deref(),
            )?,
            journal: journal.transpose()?,
            steps: AtomicU64::new(0),
            investigating: Mutex::default(),
            lag: Mutex::new(USUAL_LAG),
            leads: Mutex::default(),
            deadly: Mutex::default(),
            spare_session: Mutex::default(),
            signs_in_by_script: AtomicBool::new(false),
            browser_steps: AtomicU64::new(0),
            floor: tokio::sync::Mutex::new(()),
            in_flight: AtomicUsize::new(0),
            accounted_for: AtomicU64::new(0),
            settings,
        })
    }

    /// Takes over what an earlier run learned.
    pub fn recall(&self, knowledge: Knowledge) {
        self.site.routes.write().unwrap_or_else(PoisonError::into_inner).folding = knowledge.folding.clone();
        let random = &mut Random::seed_from_u64(self.settings.seed);
        self.explore(false, random, |explorer, around| explorer.recall(knowledge, around));
    }

    /// Lets one driver's explorer `decide`.
    pub fn explore<T>(
        &self,
        in_browser: bool,
        random: &mut Random,
        decide: impl FnOnce(&mut Explorer, &mut Surroundings<'_>) -> T,
    ) -> T {
        let Explorers { http, browser, origins } = &mut *locked(&self.explorer);
        let mut around = Surroundings {
            site: &self.site,
            routes: &self.site.routes(),
            origins,
            has_browser: self.settings.in_browser,
            progress: self.progress(),
            is_timed: self.settings.duration.is_some(),
            random,
        };
        decide(if in_browser { browser } else { http }, &mut around)
    }

    pub fn deadline(&self) -> Option<Instant> {
        let kept = WIND_DOWN + self.settings.server.as_ref().map_or(Duration::ZERO, |_| LAST_CALL);
        self.started.checked_add(self.settings.duration.map(|all| all.saturating_sub(kept.min(all / 10)))?)
    }

    /// How much of the budget is spent, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let steps = self.settings.steps.map(|all| self.steps.load(Ordering::Relaxed) as f64 / all as f64);
        let time = self.settings.duration.map(|all| self.started.elapsed().div_duration_f64(all));
        steps.into_iter().chain(time).fold(0.0, f64::max)
    }

    pub fn lag(&self) -> Duration {
        *locked(&self.lag)
    }

    /// Makes sure that there is something to walk, and that the login works.
    pub async fn check_start(&self) -> Result<(), RunError> {
        let start = &self.settings.http.start;
        let url = self.site.http.secrets().scrub_address(start.as_str());
        if self.settings.in_browser {
            self.enter(false, true, self.typed.clone()).await?;
        }
        let mut actor = self.enter(true, false, self.typed.clone()).await?;
        let step = Step::Open { url: path_and_query(start).to_owned() };
        let outcome = if self.settings.server.is_some() {
            // An SDK may report a fault only the first time, which is now.
            let Ok(Some(Taken { outcome, sightings, .. })) = self.take(&mut actor, &step, None, None).await
            else {
                return Ok(());
            };
            for sighting in sightings.into_iter().filter(Sighting::is_reported) {
                self.enter_lead(Suspect::new(sighting, actor.visitor.trail.clone(), actor.visitor.signed_in));
            }
            outcome
        } else {
            let Ok(Some(outcome)) = actor.visitor.take(&step, None).await else { return Ok(()) };
            outcome
        };
        let status = match outcome.exchange.outcome {
            Ok(response) => response.status,
            Err(Failure::RedirectLoop) => return Ok(()),
            Err(source) => return Err(RunError::NoAnswer { url, source }),
        };
        let is_dead_end = outcome.page.is_none_or(|page| {
            page.forms.is_empty()
                && !page
                    .links
                    .iter()
                    .any(|link| link.kind.is_navigation() && link.url.origin() == start.origin())
        });
        let advice = match status {
            StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => {
                "give a login with --user, --cookie or --header"
            }
            StatusCode::BAD_REQUEST => crate::net::WRONG_HOST,
            _ => "give the URL of a page of the application",
        };
        let is_refusal = status.is_client_error() && status != StatusCode::TOO_MANY_REQUESTS;
        if is_refusal && is_dead_end { Err(RunError::DeadEnd { url, status, advice }) } else { Ok(()) }
    }

    /// Waits until no investigation has the floor.
    pub async fn turn(&self) -> Turn<'_> {
        let _floor = self.floor.lock().await;
        self.until_up().await;
        self.in_flight.fetch_add(1, Ordering::SeqCst);
        Turn(&self.in_flight)
    }

    /// Holds the other visitors back, once their steps have ended.
    pub async fn take_floor(&self) -> Floor<'_> {
        let floor = self.floor.lock().await;
        let began = Instant::now();
        while self.in_flight.load(Ordering::SeqCst) > 0 && began.elapsed() < LONGEST_DRAIN {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
        Floor { stage: self, _guard: floor }
    }

    pub fn next_lead(&self) -> Option<Sighting> {
        locked(&self.leads).pop()
    }

    pub fn accounted_for(&self) -> u64 {
        self.accounted_for.load(Ordering::SeqCst)
    }
}
