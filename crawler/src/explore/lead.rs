//! The values for a *lead*: a kind of value that a parameter gets ahead of its turn, since that kind pays.
//!
//! Three kinds change the name and not the value, and so come only as leads: a map for a text, a text for a group
//! of parameters, and no group at all.

use stumble_report::{Value, Values};

use super::input::{Change, Filling, is_vital_setting};
use super::{Planner, Switch};
use crate::action::{Action, Param, Place, Role, Trigger};
use crate::base::{Parameters, Random, canary, path_and_query};
use crate::execute::is_settings_form;
use crate::lexicon::Concept;
use crate::model::{ActionId, Mutation};
use crate::page::{Form, Page, is_member_of};
use crate::values::{Target, ValueKind, group_of};

/// How many further fields of a form may get the same kind in one submission. Most take it well, and one
/// submission then clears them all.
const MAX_COMPANIONS: usize = 4;
/// A larger group is a table of settings, which a server may save as all switched off.
const MAX_GROUP_CONTROLS: usize = 60;

/// A member of a class of links or calls, and the changes for its next lead.
pub(super) fn for_member(id: ActionId, planner: &mut Planner<'_>) -> Option<(Action, Values, Mutation)> {
    let (class, random) = (&mut planner.model.catalog[id], &mut *planner.context.random);
    loop {
        let (name, kind) = class.points.take_lead(random)?;
        let action = class.members.base_for(&name, random)?.clone();
        let param = planner.model.discovery.param(&action, &name, planner.context.routes);
        let Some(value) = param.and_then(|param| value_for(&action, &param, kind, random)) else { continue };
        let changes = match (kind, group_of(&name)) {
            (ValueKind::Map, _) => {
                [(name.clone(), Value::MISSING), (map_key(&name), Value::Text(canary::fresh(random)))].into()
            }
            (_, Some(group)) if kind.is_of_group() => {
                let members = action.url().parameters().filter(|(member, _)| is_member_of(member, group));
                let mut changes: Values =
                    members.map(|(member, _)| (member.into(), Value::MISSING)).collect();
                changes.insert(group.to_owned(), value);
                changes
            }
            _ => {
                class.points.note_sent_ahead(&name, &value);
                [(name.clone(), value)].into()
            }
        };
        return Some((action, changes, Mutation::ahead(id, vec![name], kind)));
    }
}

/// The changes for a form's next lead, by parameter. [`rename`] completes them.
pub(super) fn for_form(
    id: ActionId,
    action: &Action,
    planner: &mut Planner<'_>,
) -> Option<(Values, Mutation)> {
    let (points, random) = (&mut planner.model.catalog[id].points, &mut *planner.context.random);
    let params = action.params(planner.context.routes);
    let param = |name: &str| params.iter().find(|param| param.name == name);
    loop {
        let (name, kind) = points.take_lead(random)?;
        let Some(value) = param(&name).and_then(|param| value_for(action, param, kind, random)) else {
            continue;
        };
        // A wrong id or token is turned away before any other field is read.
        let may_join =
            |name: &str| param(name).is_some_and(|it| it.place == Place::Field && it.role == Role::Value);
        let may_share = kind.is_of_platform() && planner.options.uses(Switch::Combinations);
        let companions =
            points.take_companions((&name, kind), if may_share { MAX_COMPANIONS } else { 0 }, may_join);
        if companions.is_empty() && kind != ValueKind::Map && !kind.is_of_group() {
            points.note_sent_ahead(&name, &value);
        }
        let mut changes = Values::from([(name, value)]);
        for name in companions {
            if let Some(value) = param(&name).and_then(|param| value_for(action, param, kind, random)) {
                changes.insert(name, value);
            }
        }
        let mutation = Mutation::ahead(id, changes.keys().cloned().collect(), kind);
        return Some((changes, mutation));
    }
}

/// The parameter's first value of `kind`, if it can have one. An array stands in for a map.
fn value_for(action: &Action, param: &Param, kind: ValueKind, random: &mut Random) -> Option<Value> {
    let first_of = |kind, random: &mut Random| {
        let values = Target { action, param, in_browser: false }.values(false, random);
        values.into_iter().find(|value| ValueKind::of(value) == Some(kind))
    };
    let is_groupable = match action.trigger {
        Trigger::Link(_) => param.role != Role::Borrowed,
        Trigger::Form { .. } => param.place == Place::Field,
        Trigger::Call(_) => false,
    };
    match kind {
        ValueKind::Map if matches!(param.place, Place::Query | Place::Field) => {
            first_of(ValueKind::Array, random).map(|_| Value::Array { array: canary::fresh(random) })
        }
        ValueKind::Scalar if is_groupable => Some(Value::Text(canary::fresh(random))),
        // A list that is left out is an ordinary missing value.
        ValueKind::MissingGroup if is_groupable && !param.name.ends_with("[]") => Some(Value::MISSING),
        _ => first_of(kind, random),
    }
}

fn map_key(name: &str) -> String {
    format!("{}[key]", name.trim_end_matches("[]"))
}

/// Gives the changed fields the names that `kind` calls for, once the guards have seen them under their own.
/// None if the group is one that must stay.
pub(super) fn rename(
    filling: &mut Filling,
    kind: ValueKind,
    (page, form): (&Page, &Form),
    planner: &Planner<'_>,
) -> Option<()> {
    if kind == ValueKind::Map {
        for Change { field, param } in filling.changed.clone() {
            if let Some(Value::Array { array }) = filling.values.get(&field).cloned() {
                let key = map_key(&field);
                filling.values.extend([(field, Value::MISSING), (key.clone(), Value::Text(array))]);
                filling.changed.push(Change { field: key, param });
            }
        }
    } else if kind.is_of_group() {
        let change = filling.changed.first_mut()?;
        let group = group_of(&change.field).filter(|group| may_drop(group, page, form, planner))?.to_owned();
        let value = filling.values.shift_remove(&change.field)?;
        filling.values.retain(|name, _| !is_member_of(name, &group));
        filling.values.insert(group.clone(), value);
        *change = Change { field: group.clone(), param: group };
    }
    Some(())
}

/// Whether the run can do without all fields of `group`: none is its account's name, or a setting.
fn may_drop(group: &str, page: &Page, form: &Form, planner: &Planner<'_>) -> bool {
    let members: Vec<_> = form.controls.iter().filter(|it| is_member_of(&it.name, group)).collect();
    let mut values: Values = members.iter().map(|member| (member.name.clone(), Value::MISSING)).collect();
    let count = values.len();
    planner.context.identity.spare_own_account(page, form, &mut values);
    let is_settings = is_settings_form(form) && Concept::SettingsPage.is_in(path_and_query(&page.url));
    values.len() == count
        && members.len() <= MAX_GROUP_CONTROLS
        && !is_settings
        && !values.keys().any(|name| is_vital_setting(form, name, &planner.options.start))
}
