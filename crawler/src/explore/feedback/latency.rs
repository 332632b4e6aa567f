//! Keeps a class that is slower than the rest from eating a run's time.

use std::collections::HashMap;

use super::Feedback;
use crate::execute::Outcome;
use crate::model::ActionId;

/// A class may take this many times the usual before it is chosen less.
const TOLERANCE: f64 = 1.5;

#[derive(Debug, Default)]
struct Waits {
    seconds: f64,
    count: f64,
}

impl Waits {
    fn add(&mut self, outcome: &Outcome) {
        self.seconds += outcome.exchange.wait.as_secs_f64();
        self.count += 1.0;
    }
}

#[derive(Debug, Default)]
pub struct Latency {
    all: Waits,
    by_class: HashMap<ActionId, Waits>,
}

impl Feedback for Latency {
    fn observe(&mut self, class: Option<ActionId>, outcome: &Outcome) -> f64 {
        self.all.add(outcome);
        let Some(class) = class.filter(|_| self.all.seconds > 0.0) else { return 1.0 };
        let own = self.by_class.entry(class).or_default();
        own.add(outcome);
        // One long wait may have been behind another visitor's request, so a usual one is counted beside it.
        let usual = self.all.seconds / self.all.count;
        let excess = (own.seconds + usual) / (own.count + 1.0) / (usual * TOLERANCE);
        excess.max(1.0).powi(-2)
    }
}
