//! What to do next. Nothing here has I/O, a clock or randomness of its own.
//!
//! ```text
//! scheduler ─ class → strategy ─ tasks → agenda ─ task → step
//!     ↑ weights                            ↑ follow_up, sequence
//!   model ←──────── learn, feedback, reward ← outcome
//! ```
//!
//! All visitors of one driver share an [`Explorer`]. Each has its own [`Walk`], an agenda of tasks. In a browser,
//! most tasks come from `in_page` and not from the scheduler.

mod approach;
mod calls;
mod feedback;
mod focus;
mod follow_up;
mod in_page;
mod input;
mod lead;
mod learn;
mod reading;
mod reward;
mod scheduler;
mod sequence;
mod source;
mod strategy;
mod switch;
mod task;
#[cfg(test)]
mod tests;
mod tokens;
mod uniform;
mod walk;

use std::sync::Arc;

use jiff::civil::Date;
use rand::RngExt;
use stumble_report::Values;
use url::Url;

pub use focus::{Backlog, entrances_to};
pub use reward::Brought;
pub use switch::Switch;
pub use task::Decision;
pub use walk::Walk;

use crate::action::Declared;
use crate::action::openapi::Api;
use crate::auth::{Identities, IdentityId};
use crate::base::{Random, Technique, weighted};
use crate::execute::{History, Outcome};
use crate::model::{Context, Discovery, Model, ObjectTracker, SeenBy};
use crate::route::fragment;
use feedback::Feedbacks;
use focus::Focus;
use sequence::SequelCounts;
use strategy::call_operation;
use task::{Purpose, Task};

/// How many steps a walk takes before a new visitor begins the next. Short walks make short trails.
const WALK_LENGTH: usize = 80;
/// The same in a browser, whose history has room for 50 pages.
const BROWSER_WALK_LENGTH: usize = 40;
/// The share of walks that are anonymous, in a run with a user, and how many walks come before the first.
const ANONYMOUS_SHARE: f64 = 0.15;
const SIGNED_IN_FIRST: u64 = 4;
/// The steps that an anonymous walk gets to begin with, and for each class that only it has seen.
const STEPS_PER_ANONYMOUS_CLASS: usize = 4;
/// How many tasks in a row may come to nothing, such as a form that is no longer there.
const MAX_IDLE_TASKS: usize = 200;
/// A form that could not be used in the browser counts as tried this often.
const FAILED_USE_TRIES: u32 = 4;

/// What an explorer is told about its run.
#[derive(Debug, Clone)]
pub struct Options {
    pub start: Url,
    pub driver: Driver,
    /// Whether the run has a time limit. Without one, no choice depends on the clock.
    pub is_timed: bool,
    pub disabled: Vec<Switch>,
    pub without: Vec<Technique>,
    /// The user's values by field name.
    pub configured: Values,
    pub today: Date,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Driver {
    Http,
    /// Without a browser, in a run that also has one.
    HttpBesideBrowser,
    Browser,
}

impl Options {
    fn in_browser(&self) -> bool {
        self.driver == Driver::Browser
    }

    fn uses(&self, switch: Switch) -> bool {
        !self.disabled.contains(&switch)
    }
}

/// All that one decision of one visitor may read and change.
#[derive(Debug)]
struct Planner<'a> {
    model: &'a mut Model,
    sequels: &'a mut SequelCounts,
    focus: &'a mut Focus,
    source: &'a mut Option<source::Source>,
    options: &'a Options,
    walk: &'a mut Walk,
    history: &'a History,
    context: Context<'a>,
}

#[derive(Debug)]
pub struct Explorer {
    pub model: Model,
    pub focus: Focus,
    options: Options,
    sequels: SequelCounts,
    feedbacks: Feedbacks,
    source: Option<source::Source>,
    /// The identities for which the model has the routes that the source declares.
    given_declared: SeenBy,
    walks: u64,
}

impl Explorer {
    pub fn new(options: Options) -> Self {
        // A browser is too slow for guesses that the other driver can make as well.
        let borrows = options.uses(Switch::Lending) && !options.in_browser();
        Self {
            model: Model::new(Discovery::new(&options.start, options.in_browser(), borrows)),
            focus: Focus::default(),
            sequels: SequelCounts::default(),
            feedbacks: Feedbacks::new(&options),
            source: None,
            given_declared: SeenBy::default(),
            walks: 0,
            options,
        }
    }

    /// Makes the operations of `api` classes of calls, for the identity of `context`. Even an anonymous visitor
    /// could lock an account, so `has_login` is about the run.
    pub fn add_api(&mut self, api: &Arc<Api>, has_login: bool, mut context: Context<'_>) {
        self.model.api = Some(api.clone());
        call_operation::add_operations(&mut self.model, &self.options, &mut context, has_login);
    }

    /// Whether the next walk is signed in, as far as the run has a user.
    pub fn draw_signed_in(&mut self, identities: &Identities, random: &mut Random) -> bool {
        self.walks += 1;
        let has_user = identities.main().user().is_some();
        has_user
            && !self.focus.wants_anonymous
            && (self.walks <= SIGNED_IN_FIRST || !random.random_bool(ANONYMOUS_SHARE))
    }

    /// Begins a walk at the start, and at those `entrances` that are new, such as the page that a login led to.
    pub fn begin(&mut self, declared: &Declared, entrances: &[&Url], mut context: Context<'_>) -> Walk {
        let Model { catalog, discovery, .. } = &mut self.model;
        let (identity, in_browser) = (context.identity, self.options.in_browser());
        if !in_browser && self.given_declared.insert(identity.id) {
            discovery.add_links(&declared.as_page(&self.options.start), catalog, &mut context);
        }
        if let Some(vocabulary) = identity.http().extras().vocabulary.as_ref().filter(|_| !in_browser) {
            self.source.get_or_insert_with(|| source::Source::new(vocabulary.clone(), &self.options.start));
        }
        let pages = catalog.classes().map(|(_, class)| class).filter(|class| class.is_page());
        let area = weighted(context.random, pages.map(|class| (&class.area, class.seen_by.fit(identity.id))));

        let mut length = if in_browser { BROWSER_WALK_LENGTH } else { WALK_LENGTH };
        if identity.id != IdentityId::MAIN {
            let classes = catalog.classes().filter(|(_, class)| class.is_page() || !class.is_link());
            let own = classes.filter(|(_, class)| class.seen_by.is_for(identity.id)).count();
            length = length.min(STEPS_PER_ANONYMOUS_CLASS * (own + 1));
        }
        let start =
            if in_browser { fragment::embedded(&self.options.start) } else { self.options.start.clone() };
        let is_new = |url: &&Url| catalog.find_link(context.routes, url).is_none() && identity.may_open(url);
        let first = [&start].into_iter().chain(entrances.iter().copied().filter(is_new));
        Walk::new(area.cloned(), length, first.map(Task::open_url).collect())
    }

    /// The next step, or none when the walk is over.
    pub fn next(&mut self, walk: &mut Walk, history: &History, context: Context<'_>) -> Option<Decision> {
        walk.mutation = None;
        let planner = &mut self.planner(walk, history, context);
        for _ in 0..MAX_IDLE_TASKS {
            if let Some(task) = planner.walk.agenda.pop_front() {
                if let Some(decision) = task::carry_out(task, planner) {
                    return Some(decision);
                }
            } else if history.trail.moves.len() >= planner.walk.length {
                break;
            } else {
                let tasks = if !planner.options.uses(Switch::Planning) {
                    uniform::plan(planner)
                } else if let Some(task) = in_page::plan(planner) {
                    Some(vec![task])
                } else {
                    focus::plan(planner)
                        .or_else(|| source::plan(planner, true))
                        .or_else(|| scheduler::plan(planner))
                        .or_else(|| source::plan(planner, false))
                };
                planner.walk.agenda.extend(tasks?);
            }
        }
        None
    }

    /// Notes what the step's mutation has found. It comes before [`Explorer::learn`].
    pub fn reward(&mut self, walk: &mut Walk, brought: Brought<'_>) {
        reward::settle(brought, walk, &mut self.model, self.options.in_browser());
    }

    /// Learns from the outcome of the step that [`Explorer::next`] gave.
    pub fn learn(
        &mut self,
        walk: &mut Walk,
        history: &mut History,
        outcome: &Outcome,
        mut context: Context<'_>,
    ) {
        let purpose = std::mem::replace(&mut walk.purpose, Purpose::Pass);
        let answered = walk.sent_call.take().and_then(|sent| {
            calls::note(sent, &outcome.exchange, &mut history.trail, &mut self.model, &mut context)
        });
        learn::note_objects(&purpose, outcome, walk, history, &mut context);
        let class = purpose.class();
        let reward = self.feedbacks.observe(class, outcome);
        if let Some(class) = class {
            self.model.catalog[class].reward = reward;
            self.focus.note_step(class);
            call_operation::note_outcome(class, outcome, &mut self.model, walk, context.identity.id);
        }
        let planner = &mut self.planner(walk, history, context);
        learn::from_outcome(purpose, outcome, planner);
        if let Some(answered) = answered {
            calls::follow(answered, planner);
        }
        let Model { catalog, payoff, .. } = &mut self.model;
        if let Some(class) = class.filter(|id| !self.options.in_browser() && !catalog[*id].points.is_ranked())
        {
            payoff.rank(class, &mut catalog[class]);
        }
    }

    /// Notes that the step under way could not be taken, and that the page is no longer as it was filed.
    pub fn note_failure(&mut self, walk: &mut Walk, history: &History) {
        if let Purpose::Submit(attempt) = std::mem::replace(&mut walk.purpose, Purpose::Pass) {
            let id = attempt.offer.class;
            self.model.catalog[id.class].tries += FAILED_USE_TRIES;
            self.model.catalog[id].prerequisites.note_arrival(None, false);
        }
        if let Some(view) = history.current() {
            walk.offers.remove(&view.loaded_by);
        }
    }

    /// The route of the class that the step under way belongs to.
    pub fn route_under_way(&self, walk: &Walk) -> Option<&str> {
        walk.purpose.class().map(|class| self.model.catalog[class].route.as_str())
    }

    pub fn backlog(&mut self, objects: &ObjectTracker) -> Backlog {
        let (model, source, start) = (&self.model, self.source.as_ref(), &self.options.start);
        self.focus.backlog(focus::Known { model, source, objects, start })
    }

    fn planner<'a>(
        &'a mut self,
        walk: &'a mut Walk,
        history: &'a History,
        context: Context<'a>,
    ) -> Planner<'a> {
        Planner {
            model: &mut self.model,
            sequels: &mut self.sequels,
            focus: &mut self.focus,
            source: &mut self.source,
            options: &self.options,
            walk,
            history,
            context,
        }
    }
}
