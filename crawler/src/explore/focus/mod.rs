//! Goals ahead of the scheduler's: the routes that reach a change get their valid values, and then their edge cases.
//!
//! The scheduler's weights only fade, so it is never done. This keeps count of what each class is still owed. In a
//! *sweep* that holds for every class, which is how a run comes to the end of a site.

mod entrance;

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};

use indexmap::IndexMap;
use rand::RngExt;
use url::Url;

pub use entrance::entrances_to;
pub(super) use entrance::{Recall, recall};

use super::Planner;
use super::source::{self, Source};
use super::strategy::{Candidate, Owed, owed};
use super::task::Task;
use crate::auth::IdentityId;
use crate::base::focus::{Entrance, FocusRoute, Nearness};
use crate::base::weighted;
use crate::model::{ActionId, Model, ObjectTracker};

const MAX_ROUTES: usize = 200;
/// The share of goals for edge cases. The rest may find further routes to the change.
const EDGE_CASE_SHARE: f64 = 0.8;
/// How often a remembered page comes before a valid value that is due.
const ENTRANCE_SHARE: f64 = 0.5;
/// A class is given up after so many goals in all, or in a row without a step of its own.
const MAX_GOALS: u32 = 3_000;
const MAX_IDLE_GOALS: u32 = 16;
/// The same in all for a route of the source.
const MAX_PROBE_GOALS: u32 = 300;
/// A class that is worth less hangs, harms or has vanished.
const MIN_WORTH: f64 = 0.002;

#[derive(Debug, Default)]
pub struct Focus {
    routes: IndexMap<String, Nearness>,
    /// The source's routes near the change, and those together with the ones that `routes` stand for.
    declared: Vec<usize>,
    targets: BTreeSet<usize>,
    /// The remembered entrances that no walk has taken, each with its route.
    entrances: VecDeque<(String, Entrance)>,
    classes: BTreeMap<ActionId, Nearness>,
    /// How many of the catalog's classes, and of `routes`, have been looked up.
    matched_classes: usize,
    matched_routes: usize,
    efforts: HashMap<ActionId, Effort>,
    probe_goals: HashMap<usize, u32>,
    pub is_sweeping: bool,
    /// Whether all that is left to do takes an anonymous visitor.
    pub(super) wants_anonymous: bool,
}

#[derive(Debug, Default)]
struct Effort {
    goals: u32,
    idle_goals: u32,
}

/// What is still owed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Backlog {
    /// How many classes and declared routes are in focus.
    pub focused: usize,
    pub on_change: bool,
    /// On any class, once the sweep has begun.
    pub on_site: bool,
    /// Whether a form in focus waits until seed data may be deleted.
    pub awaits_deletion: bool,
}

#[derive(Debug, Clone, Copy)]
enum Work {
    Class(ActionId, Owed),
    Probes(usize),
}

/// What the backlog is read from.
#[derive(Clone, Copy)]
pub(super) struct Known<'a> {
    pub model: &'a Model,
    pub source: Option<&'a Source>,
    pub objects: &'a ObjectTracker,
    pub start: &'a Url,
}

impl Focus {
    pub fn add_declared(&mut self, routes: &[usize]) {
        self.declared.extend(routes);
        self.targets.extend(routes);
    }

    pub fn add(&mut self, routes: Vec<FocusRoute>) {
        let mut entrances = Vec::new();
        for FocusRoute { route, nearness, entrances: own } in routes {
            if self.routes.len() < MAX_ROUTES || self.routes.contains_key(&route) {
                entrances.extend(own.into_iter().enumerate().map(|(rank, it)| (rank, route.clone(), it)));
                let known = self.routes.entry(route).or_insert(nearness);
                *known = nearness.max(*known);
                self.matched_classes = 0;
            }
        }
        // Every route gets its best entrance before any gets its second.
        entrances.sort_by_key(|(rank, ..)| *rank);
        self.entrances.extend(entrances.into_iter().map(|(_, route, entrance)| (route, entrance)));
    }

    /// Gives the classes another chance that came to nothing, as deletions do while seed data is spared.
    pub fn forgive_idleness(&mut self) {
        self.efforts.values_mut().for_each(|effort| effort.idle_goals = 0);
    }

    pub(super) fn note_step(&mut self, class: ActionId) {
        if let Some(effort) = self.efforts.get_mut(&class) {
            effort.idle_goals = 0;
        }
    }

    pub(super) fn backlog(&mut self, known: Known<'_>) -> Backlog {
        self.match_classes(known);
        let catalog = &known.model.catalog;
        // What a form stores gets to the changed code by way of the pages that show it.
        for (id, form) in catalog.forms().filter(|(_, form)| form.is_local_write()) {
            if form.echoes.iter().any(|(page, _)| self.classes.get(page) > Some(&Nearness::File)) {
                self.classes.entry(id.class).or_insert(Nearness::File);
            }
        }
        let has_work = |identity, is_sweep| !self.work(known, identity, is_sweep).is_empty();
        let [main, anonymous] = [IdentityId::MAIN, IdentityId::ANONYMOUS].map(|it| has_work(it, false));
        let [main_sweep, anonymous_sweep] =
            [IdentityId::MAIN, IdentityId::ANONYMOUS].map(|it| self.is_sweeping && has_work(it, true));
        let has_entrance = self.entrances.iter().any(|(_, entrance)| entrance.is_anonymous);
        self.wants_anonymous = !main && (anonymous || has_entrance || (anonymous_sweep && !main_sweep));
        let is_deferred =
            |id: &ActionId| catalog.form_of(&catalog[*id]).is_some_and(|it| !it.deferred.is_empty());
        Backlog {
            focused: self.classes.len() + self.targets.len(),
            on_change: main || anonymous,
            on_site: main_sweep || anonymous_sweep,
            awaits_deletion: self.classes.keys().any(is_deferred),
        }
    }

    fn match_classes(&mut self, Known { model, source, start, .. }: Known<'_>) {
        for (id, class) in model.catalog.classes().skip(self.matched_classes) {
            self.matched_classes += 1;
            let covering = self.routes.iter().filter(|(route, _)| covers(route, &class.route));
            let is_declared = source.is_some_and(|source| {
                source.best_fit(self.declared.iter().copied(), &class.route, start).is_some()
            });
            let nearness = covering.map(|(_, nearness)| *nearness).max();
            if let Some(nearness) = nearness.max(is_declared.then_some(Nearness::Declared)) {
                self.classes.insert(id, nearness);
            }
        }
        if let Some(source) = source {
            let new = self.routes.keys().skip(self.matched_routes);
            self.targets.extend(new.filter_map(|route| source.best_fit(source.declared(), route, start)));
            self.matched_routes = self.routes.len();
        }
    }

    /// What `identity` has left to do in focus, or else on the whole site, each with its weight.
    fn work(&self, known: Known<'_>, identity: IdentityId, is_sweep: bool) -> Vec<(Work, f64)> {
        let (Known { model, objects, .. }, catalog) = (known, &known.model.catalog);
        let on_class = |id: ActionId, weight: f64| {
            let (class, form) = (&catalog[id], catalog.form_of(&catalog[id]));
            let (goals, idle_goals) = self.efforts.get(&id).map_or((0, 0), |it| (it.goals, it.idle_goals));
            let is_given_up =
                goals >= MAX_GOALS || idle_goals >= MAX_IDLE_GOALS || catalog.worth(id) < MIN_WORTH;
            // Each try costs the server a password's hash.
            let is_spared = is_sweep && form.is_some_and(|form| form.is_login);
            if is_given_up || is_spared || !class.seen_by.is_for(identity) {
                return None;
            }
            let candidate = Candidate { class, form, objects, identity, content: &model.content };
            Some((Work::Class(id, owed(&candidate, goals)?), weight))
        };
        let mut work: Vec<_> = if is_sweep {
            catalog.classes().filter_map(|(id, _)| on_class(id, 1.0)).collect()
        } else {
            self.classes.iter().filter_map(|(id, nearness)| on_class(*id, weight(*nearness))).collect()
        };
        if let Some(source) = known.source.filter(|_| identity == IdentityId::MAIN) {
            let targets = source.declared().filter(|target| {
                (is_sweep || self.targets.contains(target))
                    && self.probe_goals.get(target).is_none_or(|goals| *goals < MAX_PROBE_GOALS)
                    && source.owes_probes(*target, !objects.protects_seed_data())
            });
            work.extend(targets.map(|target| (Work::Probes(target), weight(Nearness::Declared))));
        }
        work
    }
}

/// The tasks of a goal, unless it is the scheduler's turn.
pub(super) fn plan(planner: &mut Planner<'_>) -> Option<Vec<Task>> {
    let Planner { focus, model, source, options, context, .. } = planner;
    if focus.routes.is_empty() && focus.targets.is_empty() && !focus.is_sweeping {
        return None;
    }
    let known = Known { model, source: source.as_ref(), objects: context.objects, start: &options.start };
    let identity = context.identity;
    focus.match_classes(known);
    let mut work = focus.work(known, identity.id, false);
    let is_valid = |(work, _): &(Work, f64)| matches!(work, Work::Class(_, owed) if owed.is_valid);
    let has_valid = work.iter().any(is_valid);

    let is_own = |entrance: &Entrance| match identity.id {
        IdentityId::MAIN => !entrance.is_anonymous || identity.user().is_none(),
        _ => entrance.is_anonymous,
    };
    if let Some(index) = focus.entrances.iter().position(|(_, entrance)| is_own(entrance))
        && (!has_valid || context.random.random_bool(ENTRANCE_SHARE))
    {
        let (route, entrance) = focus.entrances.remove(index)?;
        return Some(entrance::tasks(route, entrance));
    }
    if has_valid {
        work.retain(is_valid);
    } else if !context.random.random_bool(EDGE_CASE_SHARE) {
        return None;
    } else if work.is_empty() && focus.is_sweeping {
        work = focus.work(known, identity.id, true);
    }
    match weighted(context.random, work)? {
        Work::Class(id, Owed { strategy, .. }) => {
            let effort = focus.efforts.entry(id).or_default();
            effort.goals += 1;
            effort.idle_goals += 1;
            tracing::trace!(?strategy, route = model.catalog[id].route, "goal in focus");
            Some(strategy.plan(id, planner).unwrap_or_default())
        }
        Work::Probes(target) => {
            *focus.probe_goals.entry(target).or_default() += 1;
            Some(source::probes_of(target))
        }
    }
}

fn weight(nearness: Nearness) -> f64 {
    match nearness {
        Nearness::File => 1.0,
        Nearness::Declared => 8.0,
        Nearness::Function => 16.0,
        Nearness::Line => 48.0,
    }
}

/// Whether `route` is the `remembered` one. This run may not have learned yet to fold what that run folded.
fn covers(remembered: &str, route: &str) -> bool {
    let [(path, query), (other_path, other_query)] =
        [remembered, route].map(|it| it.split_once('?').unwrap_or((it, "")));
    let mut others = other_path.split('/');
    let fits = |segment: &str| {
        others.next().is_some_and(|other| other == segment || (segment.contains('{') && !other.is_empty()))
    };
    query == other_query && path.split('/').all(fits) && others.next().is_none()
}

#[cfg(test)]
mod tests {
    use super::covers;

    #[test]
    fn a_remembered_route_covers_those_that_it_folds() {
        for route in ["POST /posts/{id}/edit", "POST /posts/hello/edit"] {
            assert!(covers("POST /posts/{id}/edit", route), "{route}");
        }
        for route in [
            "GET /posts/{id}/edit",
            "POST /posts/{id}",
            "POST /posts/{id}/edit/x",
            "POST /posts/{id}/edit?do=a",
        ] {
            assert!(!covers("POST /posts/{id}/edit", route), "{route}");
        }
        assert!(!covers("GET /posts/{id}", "GET /posts/"));
    }
}
