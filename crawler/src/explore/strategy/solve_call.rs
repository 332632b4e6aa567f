//! Sends a script's call unchanged until it is accepted, each time with other ids. Only then do its mutations get far.

use super::{Candidate, Planner, Strategy, Task};
use crate::base::novelty;
use crate::explore::calls::Sending;
use crate::model::ActionId;

/// One untried call is enough for the whole share.
const SHARE: f64 = 30.0;
/// The power by which a call's weight falls with its refusals.
const FADING: i32 = 3;
/// Lists come first, since they tell what was there before the run.
const LIST: f64 = 10.0;
const MAX_TRIES: u32 = 12;

#[derive(Debug)]
pub struct SolveCall;

impl Strategy for SolveCall {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, .. }: &Candidate<'_>) -> f64 {
        let Some(endpoint) =
            class.endpoint.as_ref().filter(|endpoint| endpoint.accepted == 0 && class.operation.is_none())
        else {
            return 0.0;
        };
        let tries = endpoint.sent.max(endpoint.approaches);
        let max_tries = if endpoint.references.is_empty() { 1 } else { MAX_TRIES };
        let is_list = endpoint.may_list() && endpoint.target().is_none();
        let weight = SHARE * novelty(tries).powi(FADING) * if is_list { LIST } else { 1.0 };
        if tries < max_tries { weight } else { 0.0 }
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        planner.model.catalog[class].endpoint.as_mut()?.approaches += 1;
        Some(Sending::of(class, None, planner)?.tasks())
    }
}
