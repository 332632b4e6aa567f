//! Feedback: what a step brought becomes a reward for its class, by which the scheduler multiplies its weights.

mod hangs;
mod latency;

use std::fmt::Debug;

use super::Options;
use crate::execute::Outcome;
use crate::model::ActionId;

pub(super) trait Feedback: Debug + Send {
    /// The reward of `class` from now on, where 1 is neutral. A step that only got somewhere has no class.
    fn observe(&mut self, class: Option<ActionId>, outcome: &Outcome) -> f64;
}

#[derive(Debug)]
pub(super) struct Feedbacks(Vec<Box<dyn Feedback>>);

impl Feedbacks {
    pub fn new(options: &Options) -> Self {
        let mut feedbacks: Vec<Box<dyn Feedback>> = vec![Box::new(hangs::Hangs::default())];
        if options.is_timed {
            feedbacks.push(Box::new(latency::Latency::default()));
        }
        Self(feedbacks)
    }

    pub fn observe(&mut self, class: Option<ActionId>, outcome: &Outcome) -> f64 {
        self.0.iter_mut().map(|feedback| feedback.observe(class, outcome)).product()
    }
}
