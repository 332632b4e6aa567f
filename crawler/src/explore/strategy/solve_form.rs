//! Fills a form in validly until it is accepted.

use super::{Candidate, Planner, Strategy, Task};
use crate::base::{novelty, weighted};
use crate::explore::approach;
use crate::explore::input::Input;
use crate::model::{ActionId, FormId};

/// One untried form is enough for the whole share.
const SHARE: f64 = 6.0;
/// The power by which a form's weight falls with its failures.
const FADING: f64 = 1.5;
/// After this many approaches a login form is given up, and another form is suspected of needing a prerequisite.
pub const MAX_PLAIN_APPROACHES: u32 = 3;
/// How much more likely a prerequisite is in the form's own area.
const SAME_AREA: f64 = 5.0;

#[derive(Debug)]
pub struct SolveForm;

impl Strategy for SolveForm {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, candidate: &Candidate<'_>) -> f64 {
        match candidate.form.filter(|form| form.solution.is_none()) {
            Some(form) if form.is_login && form.approaches >= MAX_PLAIN_APPROACHES => 0.0,
            Some(form) => SHARE * novelty(form.approaches).powf(FADING),
            None => 0.0,
        }
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let id = planner.model.catalog[class].form_id()?;
        let form = &planner.model.catalog[id];
        if form.approaches >= MAX_PLAIN_APPROACHES && form.is_post {
            guess_prerequisite(id, planner);
        }
        planner.model.catalog[id].approaches += 1;
        Some(approach::tasks(id, Input::Valid, 0, planner))
    }
}

fn guess_prerequisite(id: FormId, planner: &mut Planner<'_>) {
    let catalog = &mut planner.model.catalog;
    let writes = catalog.forms().filter(|(_, other)| other.is_post && other.solution.is_some());
    let nearness =
        |via: FormId| if catalog[via.class].area == catalog[id.class].area { SAME_AREA } else { 1.0 };
    if let Some(via) = weighted(planner.context.random, writes.map(|(via, _)| (via, nearness(via)))) {
        catalog[id].prerequisites.suggest(via);
    }
}
