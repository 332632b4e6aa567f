//! What kills the server, so that the walk keeps away from it afterwards.
//!
//! A death is filed by its exit status alone until one request kills the server by itself; its trace, or else
//! that request's route, then names it.

use std::collections::HashMap;

use http::Method;
use stumble_report::Step;

use crate::action::step_url;
use crate::execute::Site;

/// How many deaths may break off requests to one target before it counts as deadly without proof.
const MAX_STRIKES: u32 = 4;

/// The strikes against each target.
#[derive(Debug, Default)]
pub struct DeadlyTargets(HashMap<String, u32>);

impl DeadlyTargets {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_deadly(&self, target: &str) -> bool {
        self.0.get(target).is_some_and(|strikes| *strikes >= MAX_STRIKES)
    }

    /// Whether one of the targets that a death broke off is known to be deadly. If not, each gets a strike.
    pub fn explains(&mut self, broken_off: Vec<String>) -> bool {
        if broken_off.iter().any(|target| self.is_deadly(target)) {
            return true;
        }
        for target in broken_off {
            *self.0.entry(target).or_default() += 1;
        }
        false
    }

    /// Notes a proof, and clears the others that were suspected with it.
    pub fn condemn(&mut self, target: Option<String>) {
        self.0.retain(|_, strikes| *strikes >= MAX_STRIKES);
        if let Some(target) = target {
            self.0.insert(target, MAX_STRIKES);
        }
    }
}

/// The route that a step asks for, as far as that shows before it is taken.
pub fn target(site: &Site, step: &Step) -> Option<String> {
    let kind = match step {
        // Whatever else is on its page is harmless.
        Step::Submit { form, .. } if step.needs_browser() => {
            return Some(format!("the {} {:?}", form.role, form.button));
        }
        Step::Submit { .. } => "the form to ",
        Step::Send { .. } => "the call to ",
        _ => "",
    };
    let route = site.routes().of(&Method::GET, &site.start().join(step_url(step)?).ok()?);
    Some(format!("{kind}{}", route.trim_start_matches("GET ")))
}
