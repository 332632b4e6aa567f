//! Makes a class rare that hangs or hits a limit.

use std::collections::HashMap;

use super::Feedback;
use crate::execute::Outcome;
use crate::model::ActionId;

/// One hang in this many tries halves the reward. Further hangs count by their cube.
const TOLERATED_TRIES: f64 = 1000.0;

#[derive(Debug, Default)]
struct Tally {
    tries: u32,
    hangs: u32,
}

#[derive(Debug, Default)]
pub struct Hangs(HashMap<ActionId, Tally>);

impl Feedback for Hangs {
    fn observe(&mut self, class: Option<ActionId>, outcome: &Outcome) -> f64 {
        let Some(class) = class else { return 1.0 };
        let tally = self.0.entry(class).or_default();
        tally.tries += 1;
        tally.hangs += u32::from(outcome.took_too_long());
        1.0 / (1.0 + TOLERATED_TRIES * f64::from(tally.hangs).powi(3) / f64::from(tally.tries))
    }
}
