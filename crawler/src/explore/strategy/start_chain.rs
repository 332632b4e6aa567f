//! Creates an object through a call, and goes on to the calls about it.

use super::{Candidate, Planner, Strategy, Switch, Task};
use crate::base::novelty;
use crate::explore::calls::{Sending, Then};
use crate::model::ActionId;

const SHARE: f64 = 2.0;
/// The power by which a creation's weight falls with its chains.
const FADING: f64 = 0.8;

#[derive(Debug)]
pub struct StartChain;

impl Strategy for StartChain {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, .. }: &Candidate<'_>) -> f64 {
        let creation =
            class.endpoint.as_ref().filter(|endpoint| endpoint.created > 0 && endpoint.may_create());
        creation.map_or(0.0, |endpoint| SHARE * novelty(endpoint.chains).powf(FADING))
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        planner.model.catalog[class].endpoint.as_mut()?.chains += 1;
        Some(Sending::of(class, None, planner)?.followed_by(Then::Chain).tasks())
    }

    fn switch(&self) -> Option<Switch> {
        Some(Switch::Sequences)
    }
}
