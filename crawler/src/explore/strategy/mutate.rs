//! Gives one parameter its next value, and leaves the rest valid.

use stumble_report::Values;

use super::solve_form::MAX_PLAIN_APPROACHES;
use super::{Candidate, FORM_BURST, Planner, Strategy, Task};
use crate::action::Action;
use crate::explore::approach;
use crate::explore::calls::is_early_deletion;
use crate::explore::input::Input;
use crate::model::{ActionId, Kind, Mutation};
use crate::values::Target;

const SHARE: f64 = 8.0;
/// How many calls share one load of their page.
const CALL_BURST: usize = 12;
/// An application that is built in JavaScript has most of its faults behind its calls.
const CALL: f64 = 2.0;
/// Most values are lost on a form that is refused anyway, though some crash before the refusal.
const REFUSED_FORM: f64 = 0.4;
/// A form's goal takes several steps, the more where one load of its page serves for a burst.
const STEPS_OF_FORM: f64 = 1.5;
const STEPS_OF_BURST: f64 = 3.0;

#[derive(Debug)]
pub struct Mutate;

impl Strategy for Mutate {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, form, objects, .. }: &Candidate<'_>) -> f64 {
        let factor = match form {
            Some(form) => {
                let steps = if form.is_reusable { STEPS_OF_BURST } else { STEPS_OF_FORM };
                match form.solution {
                    Some(_) => 1.0 / steps,
                    None if form.approaches >= MAX_PLAIN_APPROACHES => REFUSED_FORM / steps,
                    None => 0.0,
                }
            }
            None if class.members.visited().is_empty() || is_early_deletion(class, objects) => 0.0,
            None if class.kind == Kind::Call => CALL,
            None => 1.0,
        };
        factor * class.points.weight()
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let burst = match planner.model.catalog[class].kind {
            Kind::Form(id) => return Some(approach::tasks(id, Input::NextMutation, FORM_BURST - 1, planner)),
            Kind::Call => CALL_BURST,
            _ => 1,
        };
        let (action, changes, mutation) = next_mutation(class, planner)?;
        let mut tasks = Task::mutate(action, changes, mutation);
        for (action, changes, mutation) in (1..burst).filter_map(|_| next_mutation(class, planner)) {
            if action.spends_its_page() {
                tasks.push(Task::Return { page: action.source.clone() });
            }
            tasks.push(Task::Mutate(Box::new(Task::Perform { class, action, changes }), mutation));
        }
        Some(tasks)
    }
}

/// A member of the class, and the next value of one of its parameters.
fn next_mutation(id: ActionId, planner: &mut Planner<'_>) -> Option<(Action, Values, Mutation)> {
    let (class, random) = (&mut planner.model.catalog[id], &mut *planner.context.random);
    let name = class.points.choose(random, |_| true)?;
    let action = class.members.base_for(&name, random)?.clone();
    let Some(param) = planner.model.discovery.param(&action, &name, planner.context.routes) else {
        class.points.retire(&name);
        return None;
    };
    let target = Target { action: &action, param: &param, in_browser: planner.options.in_browser() };
    let value = class.points.next_value(&target, random)?;
    let mutation = Mutation::in_turn(id, &name, &value);
    Some((action, [(name, value)].into(), mutation))
}
