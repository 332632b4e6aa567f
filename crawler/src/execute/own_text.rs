//! Tells the faults that lie in what the walk itself brought about: in examples that it typed, and in the markup
//! that it got by asking as a script.

use stumble_report::Step;
use stumble_report::check::Family;

use super::{Occurrence, Outcome, Visitor};
use crate::action::{Format, locate};
use crate::checks::Evidence;
use crate::page::Document;
use crate::values::example::marked_part;

/// Whether the application is not to blame for `occurrence`, which `step` has just shown.
pub(super) fn is_own_doing(
    occurrence: &Occurrence,
    visitor: &Visitor,
    step: &Step,
    outcome: &Outcome,
) -> bool {
    let has_examples = || {
        let source =
            outcome.exchange.outcome.as_ref().map(|response| String::from_utf8_lossy(&response.body));
        outcome.page.as_ref().is_some_and(|page| marked_part(&page.text).is_some())
            || source.is_ok_and(|source| marked_part(&source).is_some())
    };
    let is_about_link = occurrence.check.evidence == Evidence::MissingTarget;
    // Such as a picture that is a page.
    let is_about_resource = occurrence.check.evidence == Evidence::Response
        && occurrence.trace.is_none()
        && !outcome.exchange.request.kind.is_navigation();
    match occurrence.check.family {
        // One tag left open in an example unsettles the whole page, which is judged as well without it.
        Family::Html => {
            Format::of(&outcome.exchange.request).is_some()
                || has_examples()
                || follows_example(visitor, step)
        }
        Family::Render => has_examples(),
        // A browser loads the pictures of a page in the same step.
        _ if is_about_link && outcome.browser.is_some() && has_examples() => true,
        _ if is_about_link || is_about_resource => follows_example(visitor, step),
        _ => false,
    }
}

/// Whether `step` followed a link that the page before had made of a typed example.
fn follows_example(visitor: &Visitor, step: &Step) -> bool {
    let (Step::Follow { link, .. }, [.., before, _]) = (step, visitor.history.views()) else { return false };
    let Some(page) = &before.page else { return false };
    let Some(served) = &before.served else { return marked_part(&page.text).is_some() };
    let source = String::from_utf8_lossy(&served.body);
    let (Some(part), Some(link)) = (marked_part(&source), locate::find_link(page, link)) else {
        return false;
    };
    // A table of contents repeats headings outside the marks.
    link.url.fragment().is_some()
        || Document::parse(&page.url, Some("text/html; charset=utf-8"), source[part].as_bytes())
            .is_ok_and(|typed| typed.page.links.iter().any(|other| other.url == link.url))
}
