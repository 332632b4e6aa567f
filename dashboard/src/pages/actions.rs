//! Resolving, ignoring, reopening and merging. Each ends in a redirect, so a reload repeats nothing.

use axum::body::Bytes;
use axum::response::Redirect;
use jiff::Timestamp;
use maud::{Markup, html};
use stumble_collector::{Cause, IssueId, Resolution};

use crate::filter::{Filter, UNRESOLVED};
use crate::parameters::{Choice, Parameters, choice};
use crate::problem::Problem;
use crate::visit::Visit;

#[derive(Clone, Copy)]
pub enum Action {
    Resolve,
    Ignore,
    Reopen,
    Merge,
}

pub const ACTIONS: [Choice<Action>; 4] = [
    choice("resolve", "Resolve", Action::Resolve),
    choice("ignore", "Ignore", Action::Ignore),
    choice("reopen", "Reopen", Action::Reopen),
    choice("merge", "Merge", Action::Merge),
];
pub const CAUSES: [Choice<Cause>; 4] = [
    choice("oversight", "Oversight", Cause::Oversight),
    choice("communication", "Communication", Cause::Communication),
    choice("knowledge", "Knowledge", Cause::Knowledge),
    choice("typo", "Typo", Cause::Typo),
];
/// Whether the fix waits for the next release.
pub const MOMENTS: [Choice<bool>; 2] =
    [choice("now", "Now", false), choice("next-release", "In the next release", true)];
pub const MAX_PREVENTION_CHARS: usize = 2000;
const MAX_ISSUES: usize = 500;

/// From the list, whose filter is the query.
pub async fn on_many(visit: Visit, query: Parameters, body: Bytes) -> Result<Redirect, Problem> {
    let list = Filter::read(&query, UNRESOLVED)?.url(&visit.path("issues"));
    let done = perform(&visit, &Parameters::parse(&body), Vec::new()).await?;
    Ok(Redirect::to(&format!("{list}&done={done}")))
}

pub async fn on_one(visit: Visit, body: Bytes) -> Result<Redirect, Problem> {
    let issue = visit.issue().await?;
    let done = perform(&visit, &Parameters::parse(&body), vec![issue.id]).await?;
    // After a merge, another issue may be the one that is left.
    Ok(Redirect::to(&format!("{}?done={done}", visit.issue_path(visit.issue().await?.id))))
}

/// What the page after an action says of it.
pub fn notice(query: &Parameters) -> Markup {
    let Ok(Some(done)) = query.choice("done", &ACTIONS) else { return html! {} };
    html! {
        p.notice role="status" {
            @match done.value {
                Action::Resolve => "Resolved. If it comes back, it is marked as regressed.",
                Action::Ignore => "Ignored. Its events are still counted.",
                Action::Reopen => "Reopened.",
                Action::Merge => "Merged into one issue.",
            }
        }
    }
}

pub fn cause_label(cause: Cause) -> &'static str {
    CAUSES.iter().find(|choice| choice.value == cause).map_or("", |choice| choice.label)
}

async fn perform(visit: &Visit, form: &Parameters, mut ids: Vec<IssueId>) -> Result<&'static str, Problem> {
    let action = form.choice("action", &ACTIONS)?;
    let action = action.ok_or_else(|| Problem::invalid("Go back and press the button of an action."))?;
    for id in form.all("issue").flat_map(|ids| ids.split(',')) {
        let id = id.trim().trim_start_matches('#').parse();
        ids.push(id.map_err(|_| Problem::invalid("Name an issue by its number, such as 12."))?);
    }
    ids.sort_unstable();
    ids.dedup();
    if ids.is_empty() || ids.len() > MAX_ISSUES {
        return Err(Problem::invalid(format!("Go back and select from 1 to {MAX_ISSUES} issues.")));
    }
    let (store, project) = (&visit.store, visit.project.id);
    match action.value {
        Action::Resolve => store.resolve(project, &ids, resolution(form)?).await?,
        Action::Ignore => store.ignore(project, &ids).await?,
        Action::Reopen => store.reopen(project, &ids).await?,
        Action::Merge if ids.len() < 2 => {
            return Err(Problem::invalid("A merge takes at least two different issues."));
        }
        Action::Merge => {
            store.merge(project, &ids).await?;
        }
    }
    Ok(action.word)
}

fn resolution(form: &Parameters) -> Result<Resolution, Problem> {
    Ok(Resolution {
        time: Timestamp::now(),
        in_next_release: form.choice("when", &MOMENTS)?.is_some_and(|moment| moment.value),
        cause: form.choice("cause", &CAUSES)?.map(|cause| cause.value),
        prevention: form.text("prevention", MAX_PREVENTION_CHARS)?,
    })
}
