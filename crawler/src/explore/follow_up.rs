//! What follows a submission at once: a second one, and a look at what it stored.

use rand::RngExt;
use rand::seq::IndexedRandom;
use stumble_report::{Step, Values};
use url::Url;

use super::input::Input;
use super::sequence::USUAL_SEQUELS;
use super::task::{Attempt, Purpose, Submission, Task};
use super::{Planner, strategy};
use crate::action::Action;
use crate::base::path_and_query;
use crate::execute::Outcome;
use crate::model::{FormId, FormState, Model};
use crate::observe::Verdict;
use crate::page::Kind;
use crate::route::with_object;

/// How many later forms an edge-case value is carried through, as in a wizard.
const MAX_CHAIN: u32 = 4;
/// How many pages that show a stored value are opened.
const MAX_LOOKS: usize = 2;
/// Where none is known: how often one is guessed, and how often that is the created object's.
const GUESS_CHANCE: f64 = 0.4;
const CREATED_PAGE_CHANCE: f64 = 0.5;
/// While more forms than this have not been tried at all, a first acceptance gets no double submit and no sequels.
const MAX_UNTRIED_FORMS: usize = 40;
/// How many links of a page are searched for a later stage.
const MAX_LINKS: usize = 150;

pub(super) fn after(attempt: &Attempt, outcome: &Outcome, planner: &mut Planner<'_>) -> Vec<Task> {
    if let Some(tasks) = strategy::after_examples(attempt, outcome, planner) {
        return tasks;
    }
    let Submission { class, input, repeats, in_passing } = &attempt.submission;
    let state = &planner.model.catalog[*class];
    let back = || Task::BackTo { loaded_by: attempt.loaded_by };
    let is_accepted = outcome.verdict == Some(Verdict::Accepted);
    let (wrote, is_changed) = (outcome.writes(), !attempt.filling.changed.is_empty());
    let is_due = state.sequences == 0 || state.owes_follow_up;
    let is_first =
        attempt.form().widget.is_none() && *input == Input::Valid && is_due && state.solution.is_some();
    // A refusal leaves the page as good as it was, unless the form's target has been closed or is gone.
    let is_shut = outcome.exchange.status().is_some_and(|status| matches!(status.as_u16(), 403 | 404 | 410));
    let may_repeat = state.is_reusable || (!is_accepted && !is_shut && is_changed && !state.spends_token);
    // Each of these fields gets the value again by itself, in its turn.
    let is_shared = *input == Input::NextLead && attempt.filling.changed.len() > 1;

    let mut tasks = Vec::new();
    if wrote && !in_passing && is_accepted {
        if is_first {
            let again = [back(), Task::submit_in_passing(*class, Input::Valid)];
            tasks.extend(after_first_acceptance(*class, again, planner));
        } else if is_changed && !is_shared {
            tasks.push(Task::CarryOn { left: MAX_CHAIN });
            tasks.extend(look_at_stored(attempt, outcome, planner));
        }
        if !is_first {
            tasks.extend(retry_deflected(outcome, planner));
        }
    }
    if *repeats > 0 && may_repeat {
        tasks.extend([
            back(),
            Task::Submit(Submission { repeats: repeats - 1, ..attempt.submission.clone() }),
        ]);
    }
    tasks
}

/// A double submit, the form `again` from the same page, which tells whether that works, and some sequels.
fn after_first_acceptance(class: FormId, again: [Task; 2], planner: &mut Planner<'_>) -> Vec<Task> {
    let catalog = &mut planner.model.catalog;
    let is_untried =
        |form: &FormState| form.target.is_some() && form.solution.is_none() && form.approaches == 0;
    let untried = catalog.forms().filter(|(_, form)| is_untried(form)).count();
    let form = &mut catalog[class];
    form.owes_follow_up = form.sequences == 0 && untried > MAX_UNTRIED_FORMS;
    let mut tasks = Vec::from(again);
    if !form.owes_follow_up {
        tasks.insert(0, Task::Take(Step::Reload, Purpose::Pass));
        tasks.push(Task::Sequel { left: USUAL_SEQUELS });
    }
    tasks
}

/// Opens a page that the response links to, and that has so far only redirected: the write may have opened it.
fn retry_deflected(outcome: &Outcome, planner: &mut Planner<'_>) -> Option<Task> {
    let (Model { catalog, layout, .. }, context) = (&mut *planner.model, &planner.context);
    outcome.page.as_ref()?.links.iter().take(MAX_LINKS).find_map(|link| {
        let class = catalog.find_link(context.routes, &link.url)?;
        let is_open = !layout.has_link(&link.url) && context.identity.may_follow(link);
        (is_open && catalog[class].entry.take_retry()).then(|| {
            let action = Action::link(link.clone(), path_and_query(&outcome.exchange.url));
            Task::Open { class, action, changes: Values::new() }
        })
    })
}

/// The pages that the response links to, and that have a form only after one of this visitor's writes, as a
/// checkout has. They work on the state that the form has just changed, though they may not show its value.
fn next_stages(class: FormId, outcome: &Outcome, planner: &mut Planner<'_>) -> Vec<Url> {
    let (model, context) = (&*planner.model, &planner.context);
    let is_later = |id: &FormId| model.catalog[*id].prerequisites.is_opened_by(&planner.walk.writes);
    let (mut classes, mut pages) = (Vec::new(), Vec::new());
    for link in outcome.page.iter().flat_map(|page| &page.links).take(MAX_LINKS) {
        if let Some(id) = model.catalog.find_link(context.routes, &link.url)
            && model.catalog[id].offers.iter().any(is_later)
            && !model.catalog[id].offers.contains(&class)
            && !classes.contains(&id)
            && !model.layout.has_link(&link.url)
            && context.identity.may_follow(link)
        {
            classes.push(id);
            pages.push(link.url.clone());
        }
    }
    if !pages.is_empty() {
        planner.model.catalog[class].note_next_stage();
    }
    pages
}

/// Opens pages that show what the form stores: those known to, or else its own or the new object's. And
/// the stages after it.
fn look_at_stored(attempt: &Attempt, outcome: &Outcome, planner: &mut Planner<'_>) -> Vec<Task> {
    let visible = attempt.form().controls.iter().filter(|it| it.kind != Kind::Hidden && !it.kind.is_button());
    let mut names = visible.map(|control| &control.name);
    if !names.any(|name| attempt.filling.changed.iter().any(|change| change.field == *name)) {
        return Vec::new();
    }
    let stages = next_stages(attempt.offer.class, outcome, planner);
    let (created, random) = (planner.walk.created.as_ref(), &mut *planner.context.random);
    let echoes = planner.model.catalog[attempt.offer.class].echoes.iter();
    let about_created = |page| created.and_then(|created| with_object(page, created));
    let mut pages: Vec<_> =
        echoes.map(|(_, page)| about_created(page).unwrap_or_else(|| page.clone())).collect();
    pages.retain(|page| *page != outcome.exchange.url);
    if pages.is_empty() && random.random_bool(GUESS_CHANCE) {
        let near = created.filter(|_| random.random_bool(CREATED_PAGE_CHANCE)).unwrap_or(&attempt.from.url);
        // A fragment's URL may need its library's header.
        let mut views = planner.history.views().iter();
        let is_fragment = *near == attempt.from.url
            && views.any(|view| view.loaded_by == attempt.loaded_by && view.is_fragment());
        if *near != outcome.exchange.url && !is_fragment {
            pages.push(near.clone());
        }
    }
    stages.sample(random, MAX_LOOKS).chain(pages.sample(random, MAX_LOOKS)).map(Task::open_url).collect()
}
