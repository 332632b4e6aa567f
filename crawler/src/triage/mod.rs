//! Replays: recorded steps on a live application, and the search for the fewest that will do.
//!
//! Everything here is pure. `run` takes the steps and reports back.

mod grounding;
mod shrink;
mod translation;

pub use grounding::{Grounding, grounded, regrounded, retargeted, with_culprit};
pub use shrink::Shrinker;
pub use translation::Translation;

use stumble_report::Step;

/// The address that a step names, as it was recorded.
fn recorded_address(step: &Step) -> Option<&String> {
    match step {
        Step::Open { url } => Some(url),
        Step::Follow { link, .. } => Some(&link.url),
        Step::Submit { form, .. } => Some(&form.url),
        Step::Send { call, .. } => Some(&call.url),
        Step::Back | Step::Reload => None,
    }
}

/// The same step with each of its addresses rewritten.
pub fn readdressed(step: &Step, mut rewrite: impl FnMut(&str) -> String) -> Step {
    let mut step = step.clone();
    match &mut step {
        Step::Open { url } => *url = rewrite(url),
        Step::Follow { link, .. } => link.url = rewrite(&link.url),
        Step::Submit { form, .. } => form.url = rewrite(&form.url),
        Step::Send { call, .. } => call.url = rewrite(&call.url),
        Step::Back | Step::Reload => {}
    }
    step
}

/// Whether the step posts a form, or writes as a script did.
pub fn is_post(step: &Step) -> bool {
    matches!(step, Step::Submit { form, .. } if form.method == "POST")
        || matches!(step, Step::Send { call, .. } if call.method != "GET")
}
