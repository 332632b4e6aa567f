//! Gives a kind of value that pays to the parameters that have not had it, the nearest to its finds first.

use super::{Candidate, FORM_BURST, Planner, Strategy, Task};
use crate::explore::calls::is_early_deletion;
use crate::explore::input::Input;
use crate::explore::{approach, lead};
use crate::model::ActionId;

const SHARE: f64 = 14.0;
/// A form's goal takes more steps than a link's.
const FORM: f64 = 0.5;
const UNTRIED_FORM: f64 = 0.15;

#[derive(Debug)]
pub struct Spread;

impl Strategy for Spread {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, form, objects, .. }: &Candidate<'_>) -> f64 {
        let factor = match form {
            // A value of another type mostly breaks the code before any validation, so a refused form will do.
            Some(form) if form.solution.is_some() || form.attempts > 0 => FORM,
            Some(form) if !form.may_delete => UNTRIED_FORM,
            None if !class.members.visited().is_empty() && !is_early_deletion(class, objects) => 1.0,
            _ => 0.0,
        };
        factor * class.points.lead_weight()
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        if let Some(id) = planner.model.catalog[class].form_id() {
            return Some(approach::tasks(id, Input::NextLead, FORM_BURST - 1, planner));
        }
        let (action, changes, mutation) = lead::for_member(class, planner)?;
        Some(Task::mutate(action, changes, mutation))
    }
}
