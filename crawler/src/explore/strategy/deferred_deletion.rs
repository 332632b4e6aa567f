//! Near the end of a run, deletes the seed data that was spared so far, and looks at what hung on it.

use super::{Candidate, Planner, Strategy, Task};
use crate::explore::input::Input;
use crate::explore::sequence::USUAL_SEQUELS;
use crate::model::ActionId;

const SHARE: f64 = 1.0;
/// Being held back has made such a form look as if it had vanished, which this makes up for.
const WEIGHT: f64 = 1e6;

#[derive(Debug)]
pub struct DeferredDeletion;

impl Strategy for DeferredDeletion {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { form, objects, .. }: &Candidate<'_>) -> f64 {
        let is_due = !objects.protects_seed_data() && form.is_some_and(|form| !form.deferred.is_empty());
        if is_due { WEIGHT } else { 0.0 }
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let id = planner.model.catalog[class].form_id()?;
        let (_, page) = planner.model.catalog[id].deferred.shift_remove_index(0)?;
        Some(vec![
            Task::open(&page),
            Task::submit_in_passing(id, Input::Valid),
            Task::Sequel { left: USUAL_SEQUELS },
        ])
    }
}
