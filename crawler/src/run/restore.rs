//! Puts settings back, so that neither the rest of the run nor the user is left with a wrecked application.
//!
//! A visitor with the session that made a change opens the form again, and submits it only if it shows other
//! values than at first. Its steps are no part of a walk, and do not count against the budget.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use indexmap::IndexMap;
use stumble_report::{GapKind, Step, Value, Values};
use url::Url;

use super::RunState;
use super::collapse::{Collapse, CollapseWatch, Write, works};
use crate::action::Action;
use crate::auth::Identity;
use crate::auth::guard::is_login_form;
use crate::base::{Request, locked, path_and_query};
use crate::execute::{Change, Outcome, Visitor};
use crate::lexicon::Concept;
use crate::net::saved_settings;
use crate::page::{Form, Page};

/// How long the end of a run without a time limit may take for this, and that of one which was stopped.
const LAST_RESTORE_TIMEOUT: Duration = Duration::from_secs(20);
const STOPPED_RESTORE_TIMEOUT: Duration = Duration::from_secs(3);
/// How far it may go beyond a time limit.
const MAX_OVERRUN: Duration = Duration::from_secs(5);
/// The walks end early for it, by no more than one part in this many of their time.
const MAX_RESERVED_PART: u32 = 4;
/// Putting a form back opens it, submits it and opens it again, each about as slow as its submission was.
const REQUESTS_PER_RESTORE: u32 = 3;
const RESERVE_INTERVAL: Duration = Duration::from_millis(200);
/// From this share of the budget on, no change waits for the end of its walk.
const HURRY_FROM: f64 = 0.9;
/// How long the server gets to finish a write that the end of the run broke off.
const BROKEN_OFF_DELAY: Duration = Duration::from_millis(200);
/// How many fields a gap names.
const MAX_NAMED_FIELDS: usize = 5;

/// What a run keeps for this.
#[derive(Debug, Default)]
pub struct Damage {
    watch: Mutex<CollapseWatch>,
    /// By the page and route of a form, why its latest change could not be put back.
    unrestored: Mutex<IndexMap<(String, String), String>>,
}

/// Puts back this worker's changes that are due. `walker` is its visitor, if they are that one's.
pub async fn own_changes(run: &RunState, mut walker: Option<&mut Visitor>, is_due: fn(&Change) -> bool) {
    let worker = tokio::task::try_id();
    for mut change in pending(run, |change| change.worker == worker && is_due(change)) {
        // The cookies may hold the setting, or have been renewed since.
        let walker = walker.as_deref_mut().filter(|walker| walker.window.is_none());
        if let Some(walker) = &walker {
            change.session = walker.session.clone();
        }
        let visitor = Box::pin(restore(run, &change)).await;
        if let Some(walker) = walker {
            walker.session = visitor.session;
        }
    }
}

/// Puts back what should not wait, when `walker` has done all that it set out for.
pub async fn between_goals(run: &RunState, walker: &mut Visitor) {
    let is_due: fn(&Change) -> bool = if run.budget.progress() >= HURRY_FROM {
        |change| !change.is_trial
    } else {
        |change| !change.is_trial && change.is_urgent
    };
    own_changes(run, Some(walker), is_due).await;
}

/// Ends when putting back what is known to be changed would take the rest of the run's time.
pub async fn time_to_begin(run: &RunState) {
    let Some(limit) = run.settings.duration else { return std::future::pending().await };
    tokio::time::sleep(
        limit.saturating_sub(limit / MAX_RESERVED_PART).saturating_sub(run.budget.started.elapsed()),
    )
    .await;
    loop {
        let changes = latest_of_each_form(run);
        let waits = changes.iter().filter(|it| it.is_urgent || is_known(run, it)).map(|it| it.wait);
        if run.budget.time_left() < Some(waits.sum::<Duration>() * REQUESTS_PER_RESTORE) {
            return;
        }
        tokio::time::sleep(RESERVE_INTERVAL).await;
    }
}

fn latest_of_each_form(run: &RunState) -> Vec<Change> {
    let (mut changes, mut forms) = (pending(run, |_| true), HashSet::new());
    changes.retain(|change| forms.insert(change.key.clone()));
    changes
}

/// Puts back what scripts and calls have saved.
pub async fn saved_by_calls(run: &RunState) {
    if !saved_settings::has_pending(&run.executor.site.http) {
        return;
    }
    let _shared = run.executor.shared().await;
    for request in Box::pin(saved_settings::put_back(&run.executor.site.http)).await {
        note_unrestored_call(run, &request, "it keeps other values");
    }
}

fn note_unrestored_call(run: &RunState, request: &Request, why: &str) {
    let route = run.executor.site.routes().of(&request.method, &request.url);
    run.note_gap(
        GapKind::Limit,
        &route,
        format!("the values at {} were not put back: {why}", request.url.path()),
    );
}

/// Puts back what is left once the workers are gone, and notes what stays changed.
pub async fn at_end(run: &RunState) {
    let mut changes = pending(run, |_| true);
    // A form's earlier changes need only a look, unless a session holds them. So they wait for the other forms.
    let mut forms = HashSet::new();
    changes.sort_by_cached_key(|it| (!forms.insert(it.key.clone()), !it.is_urgent && !is_known(run, it)));
    let timeout = run.budget.time_left().map_or(LAST_RESTORE_TIMEOUT, |left| left + MAX_OVERRUN);
    let done = Mutex::new(HashSet::new());
    let all = async {
        if changes.iter().any(|change| !change.is_answered) {
            tokio::time::sleep(BROKEN_OFF_DELAY).await;
        }
        saved_by_calls(run).await;
        for change in &changes {
            restore(run, change).await;
            locked(&done).insert(change.key.clone());
        }
    };
    if run.executor.reports.why_lost().is_none() {
        let stopped = async {
            run.control.stopped().await;
            tokio::time::sleep(STOPPED_RESTORE_TIMEOUT).await;
        };
        tokio::select! {
            _ = tokio::time::timeout(timeout, all) => {}
            () = stopped => {}
        }
    }
    for request in saved_settings::abandon(&run.executor.site.http) {
        note_unrestored_call(run, &request, "the run ended first");
    }
    for change in pending(run, |change| !locked(&done).contains(&change.key)) {
        note_result(
            run,
            &change,
            (change.is_urgent || is_known(run, &change)).then(|| "the run ended first".to_owned()),
        );
    }
    for ((source, route), why) in std::mem::take(&mut *locked(&run.damage.unrestored)) {
        run.note_gap(GapKind::Limit, &route, format!("the values on {source} were not put back: {why}"));
    }
}

/// If the step completes a collapse, undoes the write behind it where it can, and keeps away from that form.
pub async fn mind_collapse(run: &RunState, walker: &Visitor, outcome: &Outcome) {
    let collapse = locked(&run.damage.watch).note(walker.identity.id, outcome);
    let Some(Collapse { url, suspect }) = collapse else { return };
    let mut probe = side_visitor(run, walker.identity.clone());
    probe.session = walker.session.clone();
    let (mut culprit, mut is_undone) = (None, is_back(run, &mut probe, &url).await);
    if !is_undone {
        saved_by_calls(run).await;
        is_undone = is_back(run, &mut probe, &url).await;
    }
    for change in pending(run, |_| !is_undone) {
        restore(run, &change).await;
        is_undone = is_back(run, &mut probe, &url).await;
        if is_undone {
            culprit = Some(Write { route: change.route, source: change.source });
            break;
        }
    }
    // A lost login looks the same, and a new visitor gets over that.
    if !is_undone && let Ok(mut newcomer) = run.executor.enter(&walker.identity, false, Arc::default()).await
    {
        newcomer.is_trial = true;
        if is_back(run, &mut newcomer, &url).await {
            return;
        }
    }
    let Some(write) = culprit.or(suspect.filter(|_| !is_undone)) else { return };
    run.keep_away_from(&write.route, &write.source);
    let result = if is_undone { "its values were put back" } else { "that could not be undone" };
    run.note_gap(
        GapKind::Limit,
        &write.route,
        format!("most pages stopped working after it, so the run kept away from it; {result}"),
    );
}

/// The latest first.
fn pending(run: &RunState, is_wanted: impl Fn(&Change) -> bool) -> Vec<Change> {
    locked(&run.executor.settings).pending().rev().filter(|it| is_wanted(it)).cloned().collect()
}

fn side_visitor(run: &RunState, identity: Arc<Identity>) -> Visitor {
    let mut visitor = Visitor::new(run.executor.site.clone(), identity, Arc::default());
    (visitor.is_trial, visitor.report_cursor) = (true, run.executor.reports.place());
    visitor
}

async fn take(run: &RunState, visitor: &mut Visitor, step: &Step) -> Option<Outcome> {
    let _shared = run.executor.shared().await;
    Some(Box::pin(run.executor.take_unnoted(visitor, step, None, None)).await.ok()??.outcome)
}

async fn is_back(run: &RunState, visitor: &mut Visitor, url: &Url) -> bool {
    let step = Step::Open { url: path_and_query(url).to_owned() };
    take(run, visitor, &step).await.is_some_and(|outcome| works(&outcome) == Some(true))
}

/// Whether the form is known to hold settings, so that its values staying changed is worth a word.
fn is_known(run: &RunState, change: &Change) -> bool {
    locked(&run.executor.settings).edits(&change.key)
}

fn note_result(run: &RunState, change: &Change, failure: Option<String>) {
    let (mut unrestored, form) =
        (locked(&run.damage.unrestored), (change.source.clone(), change.route.clone()));
    match failure {
        Some(why) => unrestored.insert(form, why),
        None => unrestored.shift_remove(&form),
    };
}

/// What the form's page shows now.
enum Found {
    /// The first values, or no such form any more.
    Nothing,
    /// The page, the form's place there, and the first values of the fields that differ.
    Differences(Arc<Page>, usize, Values),
    NoPage,
}

async fn look(run: &RunState, visitor: &mut Visitor, change: &Change) -> Found {
    let outcome = take(run, visitor, &Step::Open { url: change.source.clone() }).await;
    let Some(outcome) = outcome else { return Found::NoPage };
    let found = outcome.page.as_ref().and_then(|page| Some((page, change.key.find(page)?)));
    if let Some((page, index)) = found {
        let values = locked(&run.executor.settings).differences(&change.key, &page.forms[index]);
        return if values.is_empty() {
            Found::Nothing
        } else {
            Found::Differences(page.clone(), index, values)
        };
    }
    let is_login = outcome.page.as_ref().is_some_and(|page| page.forms.iter().any(is_login_form));
    let is_lost =
        works(&outcome) == Some(false) && (!outcome.is_healthy() || outcome.exchange.redirects.is_empty());
    let was_signed_out = is_login && visitor.is_signed_in();
    if is_lost || was_signed_out || outcome.exchange.outcome.is_err() {
        Found::NoPage
    } else {
        Found::Nothing
    }
}

/// The first button that throws nothing away.
fn save_button(form: &Form) -> Option<usize> {
    form.buttons().find(|button| !Concept::AccountLoss.is_in(form.label(Some(*button))))
}

/// Returns the visitor that did it.
async fn restore(run: &RunState, change: &Change) -> Visitor {
    let mut visitor = side_visitor(run, change.identity.clone());
    visitor.session = change.session.clone();
    let mut found = look(run, &mut visitor, change).await;
    if matches!(found, Found::NoPage) {
        // The change may have broken the form's own page, and yet the form as it was still goes through.
        let (form, first) = (change.form(), locked(&run.executor.settings).first(&change.key));
        if change.identity.why_not_submit(&change.from, form, save_button(form)).is_none() {
            let _shared = run.executor.shared().await;
            visitor.session.send(form.request(&change.from.url, save_button(form), &first)).await;
        }
        found = look(run, &mut visitor, change).await;
    }
    if matches!(found, Found::NoPage) && visitor.is_signed_in() {
        let _ = visitor.session.ensure_signed_in().await;
        found = look(run, &mut visitor, change).await;
    }
    // A field that was blank at first may be required, and must not keep the others from being put back.
    for sends_blanks in [true, false] {
        let Found::Differences(page, index, values) = &found else { break };
        let mut values = values.clone();
        values.retain(|_, value| sends_blanks || *value != Value::text(""));
        if values.is_empty() {
            break;
        }
        let step = Action::form(page, *index, save_button(&page.forms[*index])).step(values, Vec::new());
        take(run, &mut visitor, &step).await;
        found = look(run, &mut visitor, change).await;
    }
    let failure = match found {
        Found::Nothing => None,
        Found::NoPage => is_known(run, change).then(|| "the page no longer opens".to_owned()),
        Found::Differences(_, _, values) => {
            let names: Vec<_> = values.keys().take(MAX_NAMED_FIELDS).map(String::as_str).collect();
            Some(format!("it keeps other values for {}", names.join(", ")))
        }
    };
    tracing::debug!("settings: {} {}", change.source, failure.as_deref().unwrap_or("is as it was"));
    locked(&run.executor.settings).close(change);
    // Another visitor's change to the same form has the last word.
    let is_in_use = !pending(run, |other| other.key == change.key).is_empty();
    note_result(run, change, failure.filter(|_| !is_in_use));
    visitor
}
