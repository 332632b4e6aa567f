//! What recorded steps name, and the same steps about something else.

use stumble_report::Step;
use url::Url;

use super::call::notes;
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

/// Whether it submits a form, or writes through a call, with a value that is wrong on purpose.
pub fn has_edge_case(step: &Step) -> bool {
    matches!(step, Step::Submit { odd, .. } if !odd.is_empty())
        || (is_write(step) && matches!(step, Step::Send { with, .. } if !with.is_empty()))
}

/// The object that the step created when it was recorded, or that a call listed for the sake of later steps.
pub fn created_id(step: &Step, site: &Url) -> Option<Id> {
    match step {
        Step::Submit { made: Some(made), .. } => ids(&at_site(site, made)).pop(),
        Step::Send { call, .. } => notes::origin(call).map(|(id, _)| id),
        _ => None,
    }
}

/// The objects that the step is about: those in its URL, and those that a call's notes name.
pub fn named_ids(step: &Step, site: &Url) -> Vec<Id> {
    let mut named = step_url(step).map(|url| ids(&at_site(site, url))).unwrap_or_default();
    if let Step::Send { call, with } = step {
        for used in notes::uses(call) {
            named.retain(|id| id.place != used.id.place);
            named.push(used.id);
        }
        let created = created_id(step, site);
        named.retain(|id| {
            !with.contains_key(&id.place) && created.as_ref().is_none_or(|own| own.object() != id.object())
        });
    }
    named
}
