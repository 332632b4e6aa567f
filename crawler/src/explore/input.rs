//! What to type into a form this time.

use std::sync::Arc;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use stumble_report::{Value, Values};
use url::Url;

use super::{Planner, Switch, lead};
use crate::action::{Action, Place, Role};
use crate::base::{Random, canary, is_url_param};
use crate::execute::is_settings_form;
use crate::model::{FormId, Mutation, Offer};
use crate::page::{Form, Kind, Page, editable, is_editable, offered_values};
use crate::route::fold_name;
use crate::values::{self, Hints, Renewal, Target};

/// How often a confirmation field follows the field that it confirms, so that the value gets past it.
const CONFIRMED_CHANCE: f64 = 0.8;
/// How many fields a combination changes, and the chances, drawn once for all, that each gets an edge case.
const MAX_COMBINED_FIELDS: usize = 6;
const EDGE_CASE_CHANCES: [f64; 3] = [0.0, 0.25, 0.6];
/// So many filled text fields, and no other kind, are a raw table of settings.
const MIN_RAW_SETTINGS: usize = 50;

#[derive(Debug, Clone, PartialEq)]
pub enum Input {
    /// Valid values: the next guess, or those known to be accepted.
    Valid,
    /// Valid values, and the next value of one parameter.
    NextMutation,
    /// Valid values, and a kind of value that pays, ahead of its turn.
    NextLead,
    /// Valid values, and the options that have not had their turn.
    NextOptions,
    /// Valid values, and any value in any parameter.
    AnyMutation,
    /// Several fields changed at once.
    Combination,
    /// Edge-case values that are known to be accepted, to see what they do later.
    Stored,
    /// Valid values, and these, which pages have shown, by parameter.
    FromPages(Values),
}

/// The values for one submission.
#[derive(Debug, Clone, Default)]
pub struct Filling {
    pub values: Values,
    pub changed: Vec<Change>,
    pub mutation: Option<Mutation>,
}

/// A field that was changed from its valid value, and the parameter that stands for it.
#[derive(Debug, Clone)]
pub struct Change {
    pub field: String,
    pub param: String,
}

/// None if `input` has nothing left to try on this page.
pub(super) fn fill(
    input: &Input,
    page: &Arc<Page>,
    offer: Offer,
    planner: &mut Planner<'_>,
) -> Option<Filling> {
    let (form, action) = (&page.forms[offer.form], Action::form(page, offer.form, offer.button));
    let mut mutation = None;
    let changes = match input {
        // A lone select or checkbox does something only when it changes.
        Input::Valid if form.widget.is_some() && offer.button.is_none() => {
            other_choice(form, planner.context.random)
        }
        Input::Valid => Values::new(),
        Input::NextMutation => {
            let (name, value) = next_mutation(offer.class, &action, planner)?;
            mutation = Some(Mutation::in_turn(offer.class.class, &name, &value));
            [(name, value)].into()
        }
        Input::NextLead => {
            let (changes, lead) = lead::for_form(offer.class.class, &action, planner)?;
            mutation = Some(lead);
            changes
        }
        Input::NextOptions => planner.model.catalog[offer.class]
            .options
            .take(form, planner.options.uses(Switch::Combinations))?,
        Input::AnyMutation => any_mutation(&action, planner)?,
        Input::Combination => combination(offer.class, &action, planner),
        Input::FromPages(values) => values.clone(),
        Input::Stored => {
            let random = &mut *planner.context.random;
            with_fresh_canaries(&planner.model.catalog[offer.class].take_stored(random), random)
        }
    };
    let mut filling = Filling { values: valid_values(form, offer, planner), changed: Vec::new(), mutation };
    for (param, value) in changes {
        apply(&mut filling, form, param, value, planner.context.random);
    }

    let identity = planner.context.identity;
    identity.spare_own_account(page, form, &mut filling.values);
    filling.values.retain(|name, _| {
        planner.options.configured.contains_key(name) || !is_vital_setting(form, name, &planner.options.start)
    });
    filling.changed.retain(|change| filling.values.contains_key(&change.field));
    let is_risky = |change: &Change| {
        identity.may_aim_at_own_account(form, &change.field, &filling.values[&change.field])
    };
    if filling.changed.iter().any(is_risky) || (*input == Input::NextLead && filling.changed.is_empty()) {
        return None;
    }
    if let Some(kind) = filling.mutation.as_ref().and_then(|mutation| mutation.kind) {
        lead::rename(&mut filling, kind, (page, form), planner)?;
    }
    Some(filling)
}

/// Whether another value in the field could shut the run out for good: it holds the application's own URL, or the
/// form is a raw table of all settings, which checks nothing.
pub(super) fn is_vital_setting(form: &Form, name: &str, start: &Url) -> bool {
    let is_own = |url: Url| url.origin() == start.origin() && start.path().starts_with(url.path());
    let fields = || form.controls.iter().filter(|control| is_editable(control));
    let is_raw_table = || {
        fields().all(|control| matches!(control.kind, Kind::Text | Kind::Textarea))
            && fields().filter(|control| !control.value.is_empty()).count() >= MIN_RAW_SETTINGS
    };
    is_settings_form(form)
        && editable(form, name).any(|control| control.value.parse().is_ok_and(is_own) || is_raw_table())
}

/// Gives `value` to one of the fields that `param` stands for.
fn apply(filling: &mut Filling, form: &Form, param: String, value: Value, random: &mut Random) {
    let field = if is_url_param(&param) {
        param.clone()
    } else {
        let controls = form.controls.iter().filter(|control| fold_name(&control.name) == param);
        let Some(control) = controls.choose(random) else { return };
        control.name.clone()
    };
    if let Some(old) =
        filling.values.get(&field).filter(|old| old.as_text().is_some_and(canary::is_in)).cloned()
        && random.random_bool(CONFIRMED_CHANCE)
    {
        for confirmation in filling.values.values_mut().filter(|other| **other == old) {
            confirmation.clone_from(&value);
        }
    }
    if let Some((name, time)) = time_beside(form, &field, &value) {
        filling.values.insert(name, time);
    }
    filling.values.insert(field.clone(), value);
    filling.changed.push(Change { field, param });
}

fn valid_values(form: &Form, offer: Offer, planner: &mut Planner<'_>) -> Values {
    let (catalog, random) = (&planner.model.catalog, &mut *planner.context.random);
    let (state, shown) = (&catalog[offer.class], planner.model.codes.all());
    let mut hints = Hints {
        attempt: state.attempts,
        complaints: &state.complaints,
        shown: &shown,
        configured: &planner.options.configured,
        today: planner.options.today,
    };
    // What got the form past one of its buttons is the best first guess for another.
    let of_sibling = || {
        let mut siblings =
            catalog.forms().filter(|(_, other)| state.attempts == 0 && other.form_key == state.form_key);
        siblings.find_map(|(_, other)| other.solution.as_ref())
    };
    let Some(solution) = state.solution.as_ref().or_else(of_sibling) else {
        return values::fill(form, &hints, random);
    };
    (hints.attempt, hints.complaints) = (solution.attempt, &solution.complaints);
    let mut filled = values::fill(form, &hints, random);
    if !solution.reuses_values() {
        return filled;
    }
    for (name, value) in with_fresh_canaries(&solution.values, random) {
        if form.controls.iter().all(|control| control.name != name) {
            continue;
        }
        // A choice that is no longer on offer, such as a deleted row, gives way to one that is.
        let is_stale = values::is_made_up(form, offer.button, &[(name.clone(), value.clone())].into());
        let others = || offered_values(form, &name).into_iter().filter(|other| *other != Value::MISSING);
        if let Some(value) = if is_stale { others().choose(random) } else { Some(value) } {
            filled.insert(name, value);
        }
    }
    filled
}

fn next_mutation(id: FormId, action: &Action, planner: &mut Planner<'_>) -> Option<(String, Value)> {
    let (points, random) = (&mut planner.model.catalog[id.class].points, &mut *planner.context.random);
    let params = action.params(planner.context.routes);
    loop {
        let name = points.choose(random, |name| params.iter().any(|param| param.name == name))?;
        let param = params.iter().find(|param| param.name == name)?;
        let target = Target { action, param, in_browser: planner.options.in_browser() };
        if let Some(value) = points.next_value(&target, random) {
            return Some((name, value));
        }
    }
}

/// Any value, valid or not, for any parameter of `action`.
pub(super) fn any_mutation(action: &Action, planner: &mut Planner<'_>) -> Option<Values> {
    let random = &mut *planner.context.random;
    let param = action.params(planner.context.routes).into_iter().choose(random)?;
    let target = Target { action, param: &param, in_browser: planner.options.in_browser() };
    let value = [target.values(false, random), target.values(true, random)].concat().choose(random)?.clone();
    Some([(param.name, value)].into())
}

/// Mostly choices that are valid one by one, since those get deepest; now and then an edge case.
fn combination(id: FormId, action: &Action, planner: &mut Planner<'_>) -> Values {
    let (points, random) = (&planner.model.catalog[id.class].points, &mut *planner.context.random);
    let mut params = action.params(planner.context.routes);
    params.retain(|param| param.place == Place::Field && points.names().any(|name| *name == param.name));
    let edge_case_chance = *EDGE_CASE_CHANCES.choose(random).unwrap_or(&0.0);
    let mut changes = Values::new();
    for param in params.iter().sample(random, MAX_COMBINED_FIELDS) {
        let is_valid = param.role == Role::Token || !random.random_bool(edge_case_chance);
        let target = Target { action, param, in_browser: planner.options.in_browser() };
        if let Some(value) = target.values(is_valid, random).choose(random) {
            changes.insert(param.name.clone(), value.clone());
        }
    }
    changes
}

fn other_choice(form: &Form, random: &mut Random) -> Values {
    let change = form.controls.first().and_then(|control| {
        let initial = form.initial(&control.name);
        let others = offered_values(form, &control.name).into_iter().filter(|other| *other != initial);
        Some((fold_name(&control.name), others.choose(random)?))
    });
    change.into_iter().collect()
}

/// The first and last possible dates are only at the very edge together with their time of day.
fn time_beside(form: &Form, name: &str, value: &Value) -> Option<(String, Value)> {
    let time = match value.as_text()? {
        "9999-12-31" => "23:59",
        "0001-01-01" => "00:00",
        _ => return None,
    };
    let next = form.controls.iter().skip_while(|control| control.name != name).nth(1)?;
    let is_time = next.kind == Kind::Time || (next.kind == Kind::Text && next.value.get(2..3) == Some(":"));
    is_time.then(|| (next.name.clone(), Value::text(time)))
}

/// The same values with other canaries, so that names stay unique and equal values stay equal.
fn with_fresh_canaries(values: &Values, random: &mut Random) -> Values {
    let mut renewal = Renewal::default();
    values.iter().map(|(name, value)| (name.clone(), renewal.value(value, random))).collect()
}
