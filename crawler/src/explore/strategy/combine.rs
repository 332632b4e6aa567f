//! Changes several parameters at once, most of them to values that are valid one by one.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use stumble_report::{Value, Values};

use super::{Candidate, FORM_BURST, Planner, Strategy, Switch, Task};
use crate::base::segment_position;
use crate::explore::approach;
use crate::explore::input::Input;
use crate::model::ActionId;
use crate::values::Target;

const SHARE: f64 = 0.6;
/// The weight of each parameter after the first, up to so many.
const PER_PARAM: f64 = 0.02;
const MAX_COUNTED_PARAMS: usize = 4;
/// How often a link's parameter gets a value that another link gave it.
const LINKED_VALUE_CHANCE: f64 = 0.6;

#[derive(Debug)]
pub struct Combine;

impl Strategy for Combine {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, form, .. }: &Candidate<'_>) -> f64 {
        let params = match form {
            Some(form) if form.solution.is_some() => class.points.names().len(),
            None if class.is_page() && !class.members.visited().is_empty() => class.members.parameter_count(),
            _ => 0,
        };
        PER_PARAM * params.saturating_sub(1).min(MAX_COUNTED_PARAMS) as f64
    }

    fn plan(&self, id: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        if let Some(form) = planner.model.catalog[id].form_id() {
            return Some(approach::tasks(form, Input::Combination, FORM_BURST - 1, planner));
        }
        let (class, random) = (&planner.model.catalog[id], &mut *planner.context.random);
        let action = class.members.visited().choose(random)?;
        let is_own =
            |name: &&String| !class.members.values_of(name).is_empty() || segment_position(name).is_some();
        let (count, mut changes) = (random.random_range(2..=3), Values::new());
        for name in class.points.names().filter(is_own).sample(random, count) {
            let linked = class.members.values_of(name).choose(random);
            let value =
                linked.filter(|_| random.random_bool(LINKED_VALUE_CHANCE)).map(Value::text).or_else(|| {
                    let param = &planner.model.discovery.param(action, name, planner.context.routes)?;
                    let target = Target { action, param, in_browser: planner.options.in_browser() };
                    target.values(false, random).choose(random).cloned()
                });
            if let Some(value) = value {
                changes.insert(name.clone(), value);
            }
        }
        Some(Task::visit(id, action.clone(), changes))
    }

    fn switch(&self) -> Option<Switch> {
        Some(Switch::Combinations)
    }
}
