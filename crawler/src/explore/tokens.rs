//! Notices forms whose token is good only once, or only until the next page is loaded.

use super::input::Input;
use super::task::Attempt;
use crate::execute::Outcome;
use crate::lexicon::Concept;
use crate::model::{Catalog, FormId, FormState};
use crate::observe::Verdict;
use crate::page::fields;

/// So many forms with such a token make it the site's habit, unless half as many have one that lasts.
const MIN_SPENDING_FORMS: usize = 3;
/// How much of a refusal is read for a word about the token.
const MAX_LINES: usize = 200;
const MAX_DATA_BYTES: usize = 500;

/// Whether the form must be submitted from a page that was loaded just before.
pub(super) fn needs_fresh_page(id: FormId, catalog: &Catalog) -> bool {
    let count = |holds: fn(&FormState) -> bool| catalog.forms().filter(|(_, form)| holds(form)).count();
    let is_habit = || {
        let spending = count(|form| form.spends_token);
        spending >= MIN_SPENDING_FORMS && spending > 2 * count(|form| form.has_token && form.is_reusable)
    };
    let form = &catalog[id];
    form.spends_token || (form.has_token && !form.is_reusable && is_habit())
}

/// Whether a submission from an older page seems to have been refused for its token.
pub(super) fn was_stale(attempt: &Attempt, form: &FormState, outcome: &Outcome) -> bool {
    if !attempt.is_from_old_page
        || !form.has_token
        || outcome.verdict == Some(Verdict::Accepted)
        || outcome.crashed()
    {
        return false;
    }
    let is_changed = |name: &str| attempt.filling.changed.iter().any(|change| change.field == name);
    if fields(attempt.form()).iter().any(|field| field.is_token && is_changed(&field.name)) {
        return false;
    }
    let should_pass = attempt.submission.input == Input::Valid && form.solution.is_some();
    match outcome.exchange.status().map(|status| status.as_u16()) {
        Some(419) => true,
        Some(400 | 403) if should_pass => true,
        Some(403) if !form.is_reusable => true,
        _ => names_token(attempt, outcome),
    }
}

/// Whether the response speaks of a token or a session, where the form's page did not.
fn names_token(attempt: &Attempt, outcome: &Outcome) -> bool {
    match (&outcome.page, &outcome.exchange.outcome) {
        (Some(page), _) => {
            let mut lines = page.text.lines().take(MAX_LINES);
            lines.any(|line| !attempt.from.text.contains(line) && Concept::Token.is_in(line))
        }
        (None, Ok(response)) => {
            let start = &response.body[..response.body.len().min(MAX_DATA_BYTES)];
            Concept::Token.is_in(&String::from_utf8_lossy(start))
        }
        (None, Err(_)) => false,
    }
}
