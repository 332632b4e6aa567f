//! A visitor's step in a browser: from the step to an action, and the history as the browser keeps it.

use std::time::{Duration, Instant};

use http::Method;
use stumble_report::Step;
use url::Url;

use super::history::View;
use super::intent::{self, Intent, Means};
use super::rendered::{self, Seen};
use super::window::{navigation, opening};
use super::{History, Outcome, Visitor, Window, gesture};
use crate::action::Precondition;
use crate::base::Request;
use crate::net::browser::{Action, Snapshot, TabError};

/// How long an element that is not there gets to appear.
const SECOND_LOOK_DELAY: Duration = Duration::from_millis(80);

pub(super) async fn take(
    visitor: &mut Visitor,
    window: &mut Window,
    step: &Step,
    unchanged: Option<&Url>,
) -> Result<Outcome, String> {
    let began = Instant::now();
    let mut attempted = attempt(visitor, window, step, unchanged).await;
    if attempted.is_err() && window.why_lost().is_none() && visitor.history.current().is_some() {
        // The page may have changed by itself since it was read.
        tokio::time::sleep(SECOND_LOOK_DELAY).await;
        if let (Ok(snapshot), Some(view)) =
            (window.act(&Action::Wait).await, visitor.history.views.last_mut())
        {
            view.page = window.read(&snapshot).map(|document| document.page);
            window.unreported = snapshot.errors;
            attempted = attempt(visitor, window, step, unchanged).await;
        }
    }
    let (mut intent, acted) = attempted?;
    let is_hung = acted.is_none();
    let snapshot = acted.unwrap_or_default();
    let traffic = window.relay.take_traffic();
    if let (Step::Back | Step::Reload, Some(sent)) = (step, navigation(&traffic)) {
        // The browser sends a form again if its response is the page, and else asks for the page.
        let Request { method, url, .. } = &sent.request;
        if *method != Method::GET {
            (intent.route, intent.made_up) = (visitor.site.routes().of(method, url), true);
        }
        (intent.request.method, intent.request.body) = (method.clone(), sent.request.body.clone());
    }
    window.loaded.note(&traffic, &snapshot);
    let flaws = if intent.made_up { Vec::new() } else { window.measure(&visitor.site, &snapshot).await };
    let document = window.read(&snapshot);
    visitor.session = window.relay.session();

    let position = snapshot.position;
    let seen = Seen { snapshot, document, traffic, flaws, is_hung };
    let can_reopen = seen.can_reopen(step, visitor);
    let (mut outcome, readings) = rendered::observe(visitor, window, &intent, seen);
    outcome.exchange.wait = began.elapsed();

    let history = &mut visitor.history;
    let precondition = precondition(history, step, position);
    history.views.retain(|view| view.position < position);
    history.views.push(View {
        page: outcome.page.clone(),
        can_reopen,
        made_up: outcome.made_up,
        loaded_by: history.trail.moves.len(),
        request: outcome.exchange.request.clone(),
        readings,
        served: None,
        position,
    });
    history.record(step, precondition, &outcome);
    Ok(outcome)
}

/// What the visitor meant, and the page after it, unless that hung.
async fn attempt(
    visitor: &Visitor,
    window: &mut Window,
    step: &Step,
    unchanged: Option<&Url>,
) -> Result<(Intent, Option<Snapshot>), String> {
    let mut intent = intent::resolve(visitor, step, unchanged)?;
    let earlier = visitor.history.views().iter().rev().nth(usize::from(*step == Step::Back));
    let action = match (step, &intent.means) {
        (Step::Back | Step::Reload, _) => {
            let view = earlier.ok_or("there is no page to go back to")?;
            intent.made_up = view.made_up || (view.request.body.is_some() && !view.can_reopen);
            if let Some(page) = &view.page {
                intent.route = visitor.site.routes().of(&Method::GET, &page.url);
                (intent.request.url, intent.unchanged) = (page.url.clone(), page.url.clone());
            }
            if *step == Step::Back { Action::Back } else { Action::Reload }
        }
        (Step::Follow { with, .. }, Means::Link { from, link }) if with.is_empty() => {
            window.click(from, link)
        }
        (_, Means::Form { from, index, button, values }) => {
            intent.made_up |= earlier.is_some_and(|view| view.made_up);
            gesture::submission(&from.forms[*index], *button, values)
        }
        _ => opening(&intent.request.url),
    };
    match window.act(&action).await {
        Ok(acted) => Ok((intent, Some(acted))),
        Err(TabError::Hung) => Ok((intent, None)),
        Err(TabError::Unusable(reason)) => Err(format!("{} cannot be used: {reason}", step.object())),
        Err(TabError::Lost(reason)) => Err(reason),
    }
}

/// Going back needs every move since the page that it returns to.
fn precondition(history: &History, step: &Step, position: usize) -> Precondition {
    match history.views().iter().rfind(|view| view.position <= position).or(history.views().first()) {
        Some(view) if *step == Step::Back => Precondition { page: None, since: Some(view.loaded_by) },
        _ => history.precondition(step),
    }
}
