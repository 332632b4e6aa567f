//! What recorded steps name, and the same steps about something else.

use stumble_report::Step;
use url::Url;

use crate::base::at_site;
use crate::route::{Id, ids};

/// The path and query that a step names.
pub fn step_url(step: &Step) -> Option<&String> {
    match step {
        Step::Open { url } => Some(url),
        Step::Follow { link, .. } => Some(&link.url),
        Step::Submit { form, .. } => Some(&form.url),
        Step::Send { call, .. } => Some(&call.url),
        Step::Back | Step::Reload => None,
    }
}

/// The same step with its URL rewritten.
pub fn with_urls(step: &Step, rewrite: impl FnOnce(&str) -> String) -> Step {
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
pub fn is_write(step: &Step) -> bool {
    matches!(step, Step::Submit { form, .. } if form.method != "GET")
        || matches!(step, Step::Send { call, .. } if call.method != "GET")
}

/// Whether it submits a form with a value that is wrong on purpose.
pub fn has_edge_case(step: &Step) -> bool {
    matches!(step, Step::Submit { odd, .. } if !odd.is_empty())
}

/// The object that the step created when it was recorded.
pub fn created_id(step: &Step, site: &Url) -> Option<Id> {
    let Step::Submit { made: Some(made), .. } = step else { return None };
    ids(&at_site(site, made)).pop()
}
