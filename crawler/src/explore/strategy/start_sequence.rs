//! Writes, often with edge-case values that are known to be accepted, and goes on to what is around the write.

use std::ops::RangeInclusive;

use rand::RngExt;

use super::{Candidate, Planner, Strategy, Switch, Task};
use crate::base::novelty;
use crate::explore::approach;
use crate::explore::input::Input;
use crate::model::ActionId;

const SHARE: f64 = 0.6;
/// The weight of each stored value that has not begun a sequence yet, up to so many.
const PER_UNUSED_VALUE: f64 = 0.2;
const MAX_COUNTED_VALUES: usize = 5;
/// How often the write holds stored values, while some are unused and after that.
const UNUSED_VALUES_CHANCE: f64 = 0.75;
const USED_VALUES_CHANCE: f64 = 0.3;
const SEQUELS: RangeInclusive<u32> = 3..=8;

#[derive(Debug)]
pub struct StartSequence;

impl Strategy for StartSequence {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, candidate: &Candidate<'_>) -> f64 {
        let Some(form) = candidate.form.filter(|form| form.is_post && form.solution.is_some()) else {
            return 0.0;
        };
        let unused = form.unused_stored().min(MAX_COUNTED_VALUES) as f64;
        (novelty(form.sequences).sqrt() + PER_UNUSED_VALUE * unused) / (form.rank + 1) as f64
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let id = planner.model.catalog[class].form_id()?;
        let form = &mut planner.model.catalog[id];
        form.sequences += 1;
        let chance = if form.unused_stored() > 0 { UNUSED_VALUES_CHANCE } else { USED_VALUES_CHANCE };
        let input = if planner.context.random.random_bool(chance) { Input::Stored } else { Input::Valid };
        let mut tasks = approach::tasks(id, input, 0, planner);
        tasks.push(Task::Sequel { left: planner.context.random.random_range(SEQUELS) });
        Some(tasks)
    }

    fn switch(&self) -> Option<Switch> {
        Some(Switch::Sequences)
    }
}
