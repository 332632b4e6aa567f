//! What follows a submission at once: a second one, and a look at what it stored.

use rand::RngExt;
use rand::seq::IndexedRandom;
use stumble_report::Step;

use super::input::Input;
use super::sequence::USUAL_SEQUELS;
use super::task::{Attempt, Purpose, Submission, Task};
use super::{Planner, strategy};
use crate::execute::Outcome;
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

pub(super) fn after(attempt: &Attempt, outcome: &Outcome, planner: &mut Planner<'_>) -> Vec<Task> {
    if let Some(tasks) = strategy::after_examples(attempt, outcome, planner) {
        return tasks;
    }
    let Submission { class, input, repeats, in_passing } = &attempt.submission;
    let state = &planner.model.catalog[*class];
    let back = || Task::BackTo { loaded_by: attempt.loaded_by };
    let (wrote, is_changed) = (outcome.writes(), !attempt.filling.changed.is_empty());
    let is_first = attempt.form().widget.is_none() && *input == Input::Valid && state.sequences == 0;
    let (is_solved, is_reusable) = (state.solution.is_some(), state.is_reusable);

    let mut tasks = Vec::new();
    if wrote && !in_passing && outcome.verdict == Some(Verdict::Accepted) {
        if is_first && is_solved {
            tasks.extend([
                Task::Take(Step::Reload, Purpose::Pass),
                back(),
                Task::submit_in_passing(*class, Input::Valid),
                Task::Sequel { left: USUAL_SEQUELS },
            ]);
        } else if is_changed {
            tasks.push(Task::CarryOn { left: MAX_CHAIN });
            tasks.extend(look_at_stored(attempt, outcome, planner));
        }
    }
    if *repeats > 0 && is_reusable {
        tasks.extend([
            back(),
            Task::Submit(Submission { repeats: repeats - 1, ..attempt.submission.clone() }),
        ]);
    }
    tasks
}

/// Opens pages that show what the form stores: those known to, or else its own or the new object's.
fn look_at_stored(attempt: &Attempt, outcome: &Outcome, planner: &mut Planner<'_>) -> Vec<Task> {
    let visible = attempt.form().controls.iter().filter(|it| it.kind != Kind::Hidden && !it.kind.is_button());
    let mut names = visible.map(|control| &control.name);
    if !names.any(|name| attempt.filling.changed.iter().any(|change| change.field == *name)) {
        return Vec::new();
    }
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
    pages.sample(random, MAX_LOOKS).map(Task::open_url).collect()
}
