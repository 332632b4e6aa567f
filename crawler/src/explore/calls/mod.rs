//! Sends a call with the ids of objects that exist, after the calls that create or list what it lacks.
//!
//! `learn` files the objects that the response tells of, and `chain` goes on from there.

mod chain;
mod learn;

use std::sync::Arc;

use http::Method;
use rand::RngExt;
use stumble_report::{Step, Value, Values};

pub(super) use chain::follow;
pub(super) use learn::note;

use super::Planner;
use super::strategy::call_operation;
use super::task::Task;
use crate::action::{Action, call};
use crate::auth::guard;
use crate::base::{novelty, weighted};
use crate::model::{ActionClass, ActionId, Binder, Binding, Endpoint, ObjectTracker, Reference, Resource};
use crate::route::Noun;
use crate::values::{Recipe, Renewal};

/// How many calls may be sent first for the sake of one, those for their own sake included.
const MAX_PROVIDERS: usize = 8;
/// After so many tries that gave no object, a call is seldom asked for one.
const MAX_FRUITLESS: u32 = 3;

/// A call on a walk's agenda.
#[derive(Debug, Clone)]
pub struct Sending {
    class: ActionId,
    action: Action,
    changes: Values,
    /// How a valid request of an operation was made.
    recipe: Option<Recipe>,
    /// The objects that it is about, where its references suit them.
    about: Vec<Arc<Resource>>,
    /// The calls that were sent first for its sake, or that wait for it.
    providers: Vec<ActionId>,
    then: Then,
}

/// What follows a call's response.
#[derive(Debug, Clone)]
pub enum Then {
    Nothing,
    /// A look at what it stored, if it accepted an edge-case value.
    LookAtStored,
    /// The rest of that look.
    LookFurther {
        stored_in: Option<Arc<Resource>>,
        reads: Vec<ActionId>,
        has_crashed: bool,
    },
    /// The very same request.
    Again,
    /// The next chain, about what it created.
    Chain,
    /// The other calls about what it created with an edge-case value.
    Tour,
    /// This creation inside what it created, and then [`Then::DeleteParent`].
    CreateChild(ActionId),
    DeleteParent(Arc<Resource>),
}

/// A call that is under way.
#[derive(Debug)]
pub struct SentCall {
    sending: Sending,
    step: Step,
    binding: Binding,
}

impl Sending {
    pub(super) fn new(class: ActionId, action: Action, changes: Values, recipe: Option<Recipe>) -> Self {
        Self {
            class,
            action,
            changes,
            recipe,
            about: Vec::new(),
            providers: Vec::new(),
            then: Then::LookAtStored,
        }
    }

    /// A valid call of `class`, about `about` and its parents.
    pub(super) fn of(
        class: ActionId,
        about: Option<&Arc<Resource>>,
        planner: &mut Planner<'_>,
    ) -> Option<Self> {
        let valid = match call_operation::valid_request(class, planner) {
            Some((action, files, recipe)) => Self::new(class, action, files, Some(recipe)),
            None => Self::new(
                class,
                planner.model.catalog[class].members.visited().first()?.clone(),
                Values::new(),
                None,
            ),
        };
        let about = about.into_iter().flat_map(|it| [it].into_iter().chain(&it.parents)).cloned().collect();
        Some(Self { about, then: Then::Nothing, ..valid })
    }

    /// Whether it has no value that is wrong on purpose. A valid upload is among its changes too.
    fn is_valid(&self) -> bool {
        self.changes.values().all(|value| matches!(value, Value::File(_)))
    }

    pub(super) fn followed_by(self, then: Then) -> Self {
        Self { then, ..self }
    }

    /// Itself, after its page if it needs a token from there.
    pub(super) fn tasks(self) -> Vec<Task> {
        let has_token = self.action.as_call().is_some_and(|it| call::token_places(it).next().is_some());
        let page = has_token.then(|| Task::Return { page: self.action.source.clone() });
        page.into_iter().chain([Task::Call(self)]).collect()
    }

    pub(super) fn class_and_action(&self) -> (ActionId, Action) {
        (self.class, self.action.clone())
    }
}

/// Whether `class` is a call that deletes, before the last part of the run. It may then name only what exists: some
/// servers die of any other id, which would end the run.
pub(super) fn is_early_deletion(class: &ActionClass, objects: &ObjectTracker) -> bool {
    objects.protects_seed_data() && class.endpoint.as_ref().is_some_and(|endpoint| endpoint.deletes)
}

/// The step for `sending`, unless another call must come first, which is then on the agenda. Until the last part of
/// the run, a change or deletion of something that may not exist gets none.
pub(super) fn step(mut sending: Sending, planner: &mut Planner<'_>) -> Option<Step> {
    let mut step = sending.action.step(sending.changes.clone(), Vec::new());
    let Step::Send { call, .. } = &mut step else { return Some(step) };
    planner.walk.recipe = sending.recipe.map(|recipe| (sending.class, recipe));
    // Names that must be unique stay so.
    call.body = Renewal::default().renewed(&call.body, planner.context.random);
    let Some(endpoint) = planner.model.catalog[sending.class].endpoint.as_deref() else { return Some(step) };
    let binder = Binder {
        store: &planner.model.resources,
        endpoint,
        about: &sending.about,
        protects_seed_data: planner.context.objects.protects_seed_data(),
    };
    // A small number in the path may name an object of the run's making, which no step would create again.
    let names_a_row = |(place, value): (&String, &Value)| {
        place.starts_with('/') && value.as_text().is_some_and(guard::may_be_an_id)
    };
    if sending.changes.iter().any(names_a_row) {
        return None;
    }
    let is_early = is_early_deletion(&planner.model.catalog[sending.class], planner.context.objects);
    let is_early_change = binder.protects_seed_data
        && endpoint.ends_in_id()
        && [Method::PUT, Method::PATCH].contains(&endpoint.method);
    let changes_target = endpoint.target().is_some_and(|target| sending.changes.contains_key(&target.place));
    if (is_early && !sending.is_valid()) || (is_early_change && changes_target) {
        return None;
    }
    let references = binder.references(call, &sending.changes);

    let lacking = references.iter().filter(|reference| !binder.is_settled(reference));
    let offers: Vec<_> = lacking.map(|reference| providers(reference, binder, &sending, planner)).collect();
    let random = &mut *planner.context.random;
    let chosen = offers.into_iter().find_map(|offer| {
        let (class, fruitless) = weighted(random, offer)?;
        (fruitless < MAX_FRUITLESS || random.random_bool(novelty(fruitless).powi(2))).then_some(class)
    });
    if let Some(class) = chosen {
        sending.providers.push(class);
        let mut first = Sending::of(class, None, planner)?;
        first.about.clone_from(&sending.about);
        first.providers = [&sending.providers[..], &[sending.class]].concat();
        planner.model.catalog[class].endpoint.as_mut()?.fruitless += 1;
        planner.walk.do_first(first.tasks().into_iter().chain(sending.tasks()).collect());
        return None;
    }

    let binding = binder.bind(call, references, random);
    if (is_early && binding.deletes_missing(binder.store))
        || (is_early_change && binding.target_is_gone(binder.store))
    {
        planner.walk.recipe = None;
        return None;
    }
    for id in binding.resources().iter().filter_map(|resource| resource.id.as_ref()) {
        planner.context.objects.keep_recipe(id);
    }
    planner.walk.sent_call = Some(SentCall { sending, step: step.clone(), binding });
    Some(step)
}

/// The calls that could give `reference` an object that it lacks, each with its fruitless tries and its weight.
fn providers(
    reference: &Reference,
    binder: Binder<'_>,
    sending: &Sending,
    planner: &Planner<'_>,
) -> Vec<((ActionId, u32), f64)> {
    if sending.providers.len() >= MAX_PROVIDERS {
        return Vec::new();
    }
    // The first object of a collection is never deleted, so a deletion may need two.
    let max_tries = if binder.endpoint.deletes { 2 } else { 1 };
    let best_own = binder.store.collections().filter(|it| reference.fit(it) > 0.0);
    let best_own = best_own.filter(|it| binder.usable(reference, it).iter().any(|member| member.is_own));
    let best_own = best_own.map(|collection| reference.fit(collection)).fold(0.0, f64::max);

    let mut offers = Vec::new();
    for (class, other) in endpoints(planner).filter(|(_, it)| it.may_create() || it.may_list()) {
        let fit = reference.fit(&other.collection);
        if fit < Noun::RELATED || fit <= best_own || class == sending.class {
            continue;
        }
        let is_useful = if other.may_create() {
            fit >= Reference::LIKELY
        } else {
            other.sent == 0 || binder.usable(reference, &other.collection).is_empty()
        };
        if is_useful && sending.providers.iter().filter(|it| **it == class).count() < max_tries {
            offers.push(((class, other.fruitless), fit * novelty(other.fruitless).powi(2)));
        }
    }
    offers
}

/// The calls that are the job of this visitor.
fn endpoints<'a>(planner: &'a Planner<'_>) -> impl Iterator<Item = (ActionId, &'a Endpoint)> {
    let (catalog, identity) = (&planner.model.catalog, planner.context.identity.id);
    catalog.classes().filter_map(move |(id, class)| {
        let endpoint = class.endpoint.as_deref()?;
        let is_closed = class.operation.as_ref().is_some_and(|operation| operation.is_closed());
        (class.seen_by.is_for(identity) && !is_closed && catalog.worth(id) > 0.0).then_some((id, endpoint))
    })
}
