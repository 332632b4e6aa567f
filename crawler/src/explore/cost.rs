//! How much of a run's time an action takes, so that a slow one does not eat the budget.

use crate::execute::Outcome;

/// An action may take this many times the usual before it is chosen less.
const TOLERANCE: f64 = 1.5;

/// The mean wait for an answer.
#[derive(Debug, Default, Clone, Copy)]
pub struct Mean {
    seconds: f64,
    count: f64,
}

impl Mean {
    pub fn add(&mut self, outcome: &Outcome) {
        self.seconds += outcome.exchange.wait.as_secs_f64();
        self.count += 1.0;
    }
}

#[derive(Debug, Default)]
pub struct Cost {
    tries: u32,
    /// How often it hung or hit a limit.
    drags: u32,
    wait: Mean,
    /// How many times slower than tolerable it is.
    excess: f64,
}

impl Cost {
    /// `usual` is the run's mean wait. A run without a time limit has none, so that its choices do not
    /// depend on the clock.
    pub fn add(&mut self, outcome: &Outcome, usual: Option<Mean>) {
        self.tries += 1;
        self.drags += u32::from(outcome.dragged());
        self.wait.add(outcome);
        if let Some(usual) = usual.filter(|usual| usual.seconds > 0.0) {
            // One long wait may have been behind another visitor's request, so it counts by half.
            let usual = usual.seconds / usual.count;
            self.excess = (self.wait.seconds + usual) / (self.wait.count + 1.0) / (usual * TOLERANCE);
        }
    }

    /// A factor for the action's weight.
    pub fn briskness(&self) -> f64 {
        let dragging = 1000.0 * f64::from(self.drags).powi(3) / f64::from(self.tries.max(1));
        1.0 / (1.0 + dragging) / self.excess.max(1.0).powi(2)
    }
}
