//! From occurrences to findings: each cause once, confirmed, and with the fewest steps.
//!
//! ```text
//! Occurrence ─ Suspect → store ─ lead → investigation: candidates, trials, shrink → store → Finding
//! ```
//!
//! The visitor who meets a cause first also investigates it, at once, while the application is still in the
//! state that showed it.

mod absence;
mod candidates;
mod contention;
mod deaths;
mod dependence;
mod findings;
mod grounding;
mod handled;
mod investigation;
mod landing;
mod leads;
mod missing;
mod repeats;
mod shrink;
mod store;
mod suspect;
mod table_trial;
mod trial;

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use http::Method;
use stumble_report::check::Family;

pub use findings::{Reporter, scrubbed};
pub use investigation::investigate;
pub use store::MAX_FINDINGS;
pub use suspect::Suspect;
pub use trial::{Target, Trial, try_steps};

use url::Url;

use crate::action::Format;
use crate::base::{Request, locked};
use crate::checks::{Evidence, Rule};
use crate::execute::{Executor, Occurrence, Outcome, Taken, Visitor};
use crate::model::ObjectTracker;
use crate::observe::KnownObjects;
use crate::observe::error_page::may_say_not_found;
use crate::route::ids;
use deaths::DeadlyTargets;
use store::FindingStore;

/// What triage is told about its run.
#[derive(Debug)]
pub struct Options {
    pub rules: Vec<Rule>,
    /// How many visitors walk at once.
    pub jobs: usize,
    pub started: Instant,
    pub time_limit: Option<Duration>,
}

#[derive(Debug)]
pub struct Triage {
    executor: Arc<Executor>,
    objects: Arc<Mutex<ObjectTracker>>,
    options: Options,
    store: Mutex<FindingStore>,
    /// Causes that a visitor is yet to investigate.
    leads: Mutex<Vec<Occurrence>>,
    deadly: Mutex<DeadlyTargets>,
    /// The time that investigations have taken from the walk.
    time_spent: Mutex<Duration>,
}

impl Triage {
    pub fn new(executor: Arc<Executor>, objects: Arc<Mutex<ObjectTracker>>, options: Options) -> Self {
        Self {
            executor,
            objects,
            options,
            store: Mutex::default(),
            leads: Mutex::default(),
            deadly: Mutex::default(),
            time_spent: Mutex::default(),
        }
    }

    pub fn store(&self) -> MutexGuard<'_, FindingStore> {
        locked(&self.store)
    }

    pub fn reporter(&self) -> Reporter<'_> {
        Reporter { site: &self.executor.site, rules: &self.options.rules, jobs: self.options.jobs }
    }

    /// Takes a picture of each cause that a visitor in a browser has just met, and that has none yet.
    pub async fn photograph(&self, occurrences: &mut [Occurrence], visitor: &mut Visitor) {
        for occurrence in occurrences.iter_mut().filter(|it| it.in_browser() && it.report.is_none()) {
            if self.reporter().severity(occurrence).is_some() && !self.store().has_screenshot(&occurrence.id)
            {
                occurrence.photograph(visitor).await;
            }
        }
    }

    /// Enters what a walk's step showed, and returns the causes that its visitor is to investigate.
    pub fn record(&self, visitor: &Visitor, taken: &mut Taken) -> Vec<Occurrence> {
        self.explain_crash(taken);
        let mut occurrences = std::mem::take(&mut taken.occurrences);
        if occurrences.iter().any(contention::is_reported_in) {
            self.executor.note_contention();
        }
        let was_healthy = self.note_health(&taken.outcome, &mut occurrences);
        occurrences.retain(|occurrence| {
            // Whose report it is shows only later, and with that which rule applies.
            let is_wanted = occurrence.is_reported() || self.reporter().severity(occurrence).is_some();
            is_wanted
                && self
                    .store()
                    .enter(Suspect { was_healthy, ..Suspect::of_visitor(occurrence.clone(), visitor) })
        });
        occurrences
    }

    /// Notes which trace the server's SDK gave for the crash in the response.
    fn explain_crash(&self, taken: &Taken) {
        if let Some(crash) = &taken.bare_crash
            && let Some(cause) = taken.occurrences.iter().find(|it| it.is_tied && it.is_fatal())
        {
            self.store().explain(&crash.id, &cause.id);
        }
    }

    /// Notes whether the step's URL is healthy, and tells whether it was before. A link to what the walk may have
    /// deleted becomes doubtful.
    fn note_health(&self, outcome: &Outcome, occurrences: &mut [Occurrence]) -> bool {
        let (mut objects, url) = (locked(&self.objects), &outcome.exchange.url);
        let was_healthy = worked_before(&objects, url, &outcome.exchange.request);
        let may_be_gone = |it: &&mut Occurrence| {
            !it.is_doubtful && (it.check.evidence == Evidence::MissingTarget || it.may_be_refusal)
        };
        for occurrence in occurrences.iter_mut().filter(may_be_gone) {
            // No deletion makes a method wrong.
            let Some(request) = occurrence.request.as_ref().filter(|it| it.status != Some(405)) else {
                continue;
            };
            // A write may take other rows with it, and the route itself works.
            let is_one_row = request.route.contains('{')
                && self.executor.site.has_served(&request.route)
                && objects.writes().next().is_some();
            if objects.was_healthy(&request.url) || objects.was_deleted(&request.url) || is_one_row {
                occurrence.is_doubtful = true;
                occurrence.message.push_str(", perhaps since the walk deleted it");
            }
        }
        let is_clean =
            occurrences.iter().all(|it| it.check.family == Family::Html || it.check.needs_browser());
        // A route inside a page may be unknown to the server.
        let is_served = outcome.browser.is_none() && outcome.exchange.method == Method::GET;
        let is_missing = !was_healthy && outcome.page.as_deref().is_some_and(may_say_not_found);
        if outcome.is_healthy() && is_served && is_clean && !is_missing {
            objects.note_healthy(url);
        }
        was_healthy
    }
}

/// Whether `url` worked before, as far as that bears on `request`. A page tells nothing of the same URL in another
/// format, unless the run has since changed the object that both show.
fn worked_before(objects: &ObjectTracker, url: &Url, request: &Request) -> bool {
    let was_changed = || ids(url).last().is_some_and(|id| !objects.changes.of(id).is_empty());
    objects.was_healthy(url) && (Format::of(request).is_none() || was_changed())
}
