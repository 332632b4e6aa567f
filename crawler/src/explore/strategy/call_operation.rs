//! Calls an operation of the OpenAPI document: with valid requests first, and then with one input changed.

use http::Method;
use rand::{RngExt, SeedableRng};
use stumble_report::{GapKind, Value, Values, compiled};

use super::{Candidate, Planner, Strategy, Task};
use crate::action::Action;
use crate::action::openapi::{Api, Operation, Risk};
use crate::auth::{Identity, IdentityId};
use crate::base::{Random, canary};
use crate::execute::Outcome;
use crate::explore::calls::is_early_deletion;
use crate::explore::{Options, Walk};
use crate::lexicon::Concept;
use crate::model::{ActionId, Context, Model, OperationState};
use crate::values::{Detail, Draft, Drafter, Recipe, Target};

const SHARE: f64 = 16.0;
/// How many branches of a `oneOf` get requests of their own.
const MAX_BRANCHES: usize = 8;
/// Factors for the first request: for each variable of the path, for a write, and for a deletion.
const FOR_EACH_VARIABLE: f64 = 0.2;
const WRITE: f64 = 0.5;
const DELETION: f64 = 0.05;
/// How often a write in a chain has its optional fields too, which may tie it to further objects.
const FULL_BODY_CHANCE: f64 = 0.25;

#[derive(Debug)]
pub struct CallOperation;

impl Strategy for CallOperation {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, identity, objects, .. }: &Candidate<'_>) -> f64 {
        match &class.operation {
            Some(state) if *identity == IdentityId::MAIN && is_early_deletion(class, objects) => {
                state.valid_weight()
            }
            Some(state) => state.weight(*identity),
            None => 0.0,
        }
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let (api, context) = (planner.model.api.clone()?, &mut planner.context);
        planner.model.catalog[class].tries += 1;
        let edge_cases_wait = is_early_deletion(&planner.model.catalog[class], context.objects);
        let state = planner.model.catalog[class].operation.as_mut()?;
        let drafter = drafter(&api, &api.operations[state.index], state.risk, planner.options, context);
        if !state.is_prepared() {
            prepare(state, &drafter);
        }
        let (identity, random) = (context.identity.id, &mut *context.random);
        let is_valid = edge_cases_wait
            || identity != IdentityId::MAIN
            || random.random::<f64>() * state.weight(identity) <= state.valid_weight();
        let (action, changes) = if is_valid {
            let recipe = state.next_recipe(identity);
            planner.walk.recipe = Some((class, recipe));
            let Draft { call, files, .. } = drafter.draft(recipe, None, random);
            (Action::call(call, drafter.site, "")?, files)
        } else {
            with_edge_case(state, &drafter, random)?
        };
        Some(vec![Task::Perform { class, action, changes }])
    }
}

/// A valid request for another strategy, if `class` is an operation: the call, its files, and how it was made.
pub(in crate::explore) fn valid_request(
    class: ActionId,
    planner: &mut Planner<'_>,
) -> Option<(Action, Values, Recipe)> {
    let (api, context) = (planner.model.api.clone()?, &mut planner.context);
    let state = planner.model.catalog[class].operation.as_mut()?;
    let drafter = drafter(&api, &api.operations[state.index], state.risk, planner.options, context);
    if !state.is_prepared() {
        prepare(state, &drafter);
    }
    let recipe = if !state.is_accepted() {
        state.next_recipe(context.identity.id)
    } else if !drafter.operation.method.is_safe() && context.random.random_bool(FULL_BODY_CHANCE) {
        Recipe { detail: Detail::Full, ..state.base_recipe() }
    } else {
        state.base_recipe()
    };
    let Draft { call, files, .. } = drafter.draft(recipe, None, context.random);
    planner.model.catalog[class].tries += 1;
    Some((Action::call(call, &planner.options.start, "")?, files, recipe))
}

/// Files each operation that the visitor may call as a class.
pub fn add_operations(model: &mut Model, options: &Options, context: &mut Context<'_>, has_login: bool) {
    let Some(api) = model.api.clone() else { return };
    for operation in &api.operations {
        let risk = Risk::of(operation, &api, has_login);
        let drafter = drafter(&api, operation, risk, options, context);
        // With all its fields, it shows which objects it can refer to.
        let call =
            drafter.draft(Recipe { detail: Detail::Full, ..Recipe::default() }, None, context.random).call;
        let Some(action) = Action::call(call, &options.start, "") else { continue };
        let reason = match risk {
            Risk::Barred(reason) => Some(format!("it {reason}")),
            _ => context.identity.http().bar(&operation.method, action.url()).map(str::to_owned),
        };
        if let Some(reason) = reason {
            if context.identity.id == IdentityId::MAIN {
                tracing::debug!("skipped {}: {reason}", operation.name());
                model.discovery.gaps.add(GapKind::Skipped, operation.name(), reason);
            }
            continue;
        }
        let of_method = match operation.method {
            _ if deletes(operation) => DELETION,
            Method::GET => 1.0,
            _ => WRITE,
        };
        let urgency = operation.path.variables().fold(of_method, |urgency, _| urgency * FOR_EACH_VARIABLE);
        let state = OperationState::new(operation.index, risk, urgency);
        model.discovery.add_operation(operation, &action, state, &mut model.catalog, context);
    }
}

/// Learns from a call of `class`, if that is an operation.
pub fn note_outcome(
    class: ActionId,
    outcome: &Outcome,
    model: &mut Model,
    walk: &mut Walk,
    identity: IdentityId,
) {
    let recipe = walk.recipe.take_if(|(planned, _)| *planned == class).map(|(_, recipe)| recipe);
    if let (Some(state), Ok(response)) = (&mut model.catalog[class].operation, &outcome.exchange.outcome)
        && identity == IdentityId::MAIN
    {
        state.note_response(recipe, response);
    }
}

fn deletes(operation: &Operation) -> bool {
    operation.method == Method::DELETE
        || (!operation.method.is_safe() && Concept::Deletion.is_in(operation.path.as_str()))
}

fn drafter<'a, 'c: 'a>(
    api: &'a Api,
    operation: &'a Operation,
    risk: Risk,
    options: &'a Options,
    context: &Context<'c>,
) -> Drafter<'a> {
    let identity: &'c Identity = context.identity;
    Drafter {
        api,
        operation,
        risk,
        spares_seed_data: context.objects.protects_seed_data() && deletes(operation),
        user: identity.user().map_or("", |user| &user.name),
        configured: &options.configured,
        today: options.today,
        site: &options.start,
    }
}

/// Finds the recipes that give different requests, and the inputs of those.
fn prepare(state: &mut OperationState, drafter: &Drafter<'_>) {
    let (mut requests, mut branches, mut branch) = (Vec::new(), 1, 0);
    while branch < branches.min(MAX_BRANCHES) {
        let ways = [(Detail::Minimal, false), (Detail::Full, false), (Detail::AsInExample, true)];
        for (detail, keeps_names) in ways {
            let recipe = Recipe { detail, branch, keeps_names };
            // With the same canaries, equal requests are equal texts.
            let Draft { call, files, inputs } = drafter.draft(recipe, None, &mut Random::seed_from_u64(0));
            branches = inputs.iter().fold(branches, |most, input| most.max(input.branches()));
            if !requests.contains(&(call.clone(), files.len())) {
                requests.push((call, files.len()));
                state.add_recipe(recipe, &inputs);
            }
        }
        branch += 1;
    }
}

/// A request with the next value of the input whose turn it is.
fn with_edge_case(
    state: &mut OperationState,
    drafter: &Drafter<'_>,
    random: &mut Random,
) -> Option<(Action, Values)> {
    let turn = state.next_input()?;
    let base = state.base_recipe();
    let recipe = Recipe { branch: if turn.branch > 0 { turn.branch } else { base.branch }, ..base };
    let has_it = |draft: &Draft| draft.inputs.iter().any(|input| input.path == turn.path);
    let mut draft = drafter.draft(recipe, Some(&turn.path), random);
    if !has_it(&draft) {
        let recipe = Recipe { detail: Detail::Full, branch: turn.branch, ..base };
        draft = drafter.draft(recipe, Some(&turn.path), random);
    }
    let action = Action::call(draft.call, drafter.site, "")?;
    let change = draft.inputs.iter().find(|input| input.path == turn.path).and_then(|input| {
        let param = input.param();
        let values = input.edge_cases(&Target { action: &action, param: &param, in_browser: false }, random);
        let is_guarded = state.risk == Risk::NamedAccount && input.may_name_object();
        let is_safe = |value: &Value| !is_guarded || names_nothing(value);
        Some((param.name.clone(), values.into_iter().filter(is_safe).nth(turn.tried)?))
    });
    if change.is_none() {
        state.retire(&turn.path);
    }
    draft.files.extend([change?]);
    Some((action, draft.files))
}

/// Whether no object can have `value` as its id or its name.
fn names_nothing(value: &Value) -> bool {
    let (Value::Json { json: text } | Value::Text(text) | Value::Bytes { bytes: text }) = value else {
        return *value == Value::MISSING;
    };
    canary::is_in(text) || compiled!(r#"^"?(-[0-9]+|[0-9]{10,})"?$|^null$"#).is_match(text)
}
