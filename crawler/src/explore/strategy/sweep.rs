//! Gives every option of a form its turn, and every row that has the form. Its weight hardly fades, so a long run
//! gets to the end of both.

use super::{Candidate, FORM_BURST, Planner, Strategy, Task};
use crate::explore::approach;
use crate::explore::input::Input;
use crate::explore::task::Submission;
use crate::model::{ActionId, OptionsLeft};

const SHARE: f64 = 0.6;
const OPTIONS: f64 = 0.2;
const PAIRS: f64 = 0.08;
const ROWS: f64 = 0.15;
/// After this many goals, the rows of a form have half their weight. The run may itself be adding to them.
const HALVING_ROUNDS: f64 = 25.0;
/// How many pages one goal opens, and how many rows it submits on each.
const MAX_PAGES: usize = 4;
const MAX_ROWS: usize = 8;

#[derive(Debug)]
pub struct SweepOptions;

impl Strategy for SweepOptions {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, candidate: &Candidate<'_>) -> f64 {
        let Some(form) = candidate.form.filter(|form| form.solution.is_some()) else { return 0.0 };
        let weight = match form.options.left {
            OptionsLeft::Options => OPTIONS,
            OptionsLeft::Pairs => PAIRS,
            OptionsLeft::Nothing => 0.0,
        };
        weight / (form.rank + 1) as f64
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let id = planner.model.catalog[class].form_id()?;
        Some(approach::tasks(id, Input::NextOptions, FORM_BURST - 1, planner))
    }
}

#[derive(Debug)]
pub struct SweepRows;

impl Strategy for SweepRows {
    fn share(&self) -> f64 {
        SHARE / 2.0
    }

    fn weight(&self, candidate: &Candidate<'_>) -> f64 {
        let form = candidate.form.filter(|form| form.solution.is_some() && form.rows.has_waiting());
        let form = form.filter(|form| !form.is_in_layout());
        form.map_or(0.0, |form| ROWS / (1.0 + f64::from(form.rows.rounds) / HALVING_ROUNDS))
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let id = planner.model.catalog[class].form_id()?;
        let mut tasks = Vec::new();
        for (page, rows) in planner.model.catalog[id].rows.take_pages(MAX_PAGES) {
            let repeats = u32::try_from(rows.min(MAX_ROWS) - 1).ok()?;
            let submission = Submission { class: id, input: Input::Valid, repeats, in_passing: true };
            tasks.extend([Task::open(&page), Task::Submit(submission)]);
        }
        Some(tasks)
    }
}
