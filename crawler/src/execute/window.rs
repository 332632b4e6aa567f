//! A visitor's steps in a browser: from a step to an action, and the history as the browser keeps it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use stumble_report::Step;
use url::Url;

use super::rendered::{Loaded, Seen};
use super::resolve::{Intent, Means};
use super::{Outcome, View, Visitor, gesture};
use crate::action::Precondition;
use crate::base::locked;
use crate::net::browser::{
    Action, Browser, BrowserError, Flaw, Framing, Relay, ScriptError, Snapshot, Tab, TabError, Width,
};
use crate::page::{Document, Link, LinkKind, Page};
use crate::route::fragment;

/// The longest timer that a step waits for. It covers the usual delay after typing, but not a notice's.
const USUAL_TIMER: Duration = Duration::from_millis(500);
/// The same where an error is expected, and may come late.
const LATE_TIMER: Duration = Duration::from_millis(2500);
/// How long an element that is not there gets to appear.
const SECOND_LOOK: Duration = Duration::from_millis(80);

/// A visitor's tab, and what is known of the page in it.
#[derive(Debug)]
pub struct Window {
    tab: Box<dyn Tab>,
    pub(super) relay: Arc<Relay>,
    pub(super) loaded: Loaded,
    /// The handle of each of the page's links.
    links: Vec<u32>,
    /// Errors that a second look at the page brought, for the next step to report.
    unreported: Vec<ScriptError>,
    /// Why the tab is of no more use.
    lost: Option<String>,
    pub scrutiny: Scrutiny,
}

/// How closely a visitor looks. Measuring a layout costs more than most steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scrutiny {
    /// At the layout of each page that the run has not seen yet.
    Usual,
    /// At no layout.
    Brief,
    /// At none, but it waits for late errors.
    Patient,
    /// At every layout, down to this width.
    Layout(Width),
}

impl Window {
    pub(super) async fn act(&mut self, action: &Action) -> Result<Snapshot, TabError> {
        let longest_timer = if self.scrutiny == Scrutiny::Patient { LATE_TIMER } else { USUAL_TIMER };
        let mut snapshot = self.tab.act(action, longest_timer).await.inspect_err(|error| match error {
            TabError::Unusable(_) => {}
            TabError::Hung => self.lost = Some("a script kept the page busy".to_owned()),
            TabError::Lost(reason) => self.lost = Some(reason.clone()),
        })?;
        snapshot.errors.splice(0..0, self.unreported.drain(..));
        Ok(snapshot)
    }

    /// The page of the latest snapshot, unless it is none of the application's.
    pub(super) fn read(&mut self, snapshot: &Snapshot) -> Option<Document> {
        self.links.clear();
        let url = Url::parse(&snapshot.url).ok().filter(|url| url.origin() == self.relay.start().origin())?;
        let mut document = Document::parse(
            &fragment::embedded(&url),
            Some("text/html; charset=utf-8"),
            snapshot.markup.as_bytes(),
        )
        .ok()?;
        let page = Arc::make_mut(&mut document.page);
        page.links.clear();
        for shown in &snapshot.links {
            let Ok(url) = Url::parse(&shown.url) else { continue };
            page.links.push(Link {
                url: fragment::embedded(&url),
                kind: LinkKind::Anchor,
                text: shown.text.clone(),
            });
            self.links.push(shown.handle);
        }
        Some(document)
    }

    /// The action that follows `link` of the current `page`.
    pub(super) fn click(&self, page: &Page, link: &Link) -> Action {
        let index = page.links.iter().position(|other| other == link);
        Action::Use { entries: Vec::new(), trigger: index.and_then(|index| self.links.get(index).copied()) }
    }

    /// A picture of the page, as a `data:` URL.
    pub async fn screenshot(&mut self, framing: &Framing) -> Option<String> {
        if self.lost.is_some() { None } else { self.tab.screenshot(framing).await }
    }

    /// Why the tab is of no more use, if so.
    pub fn why_lost(&self) -> Option<&str> {
        self.lost.as_deref()
    }
}

/// The action that opens `url`.
pub(super) fn opening(url: &Url) -> Action {
    Action::Open(fragment::restored(url.as_str()).parse().unwrap_or_else(|_| url.clone()))
}

impl Visitor {
    /// From now on it takes its steps in a tab of `browser`, which gets its cookies.
    pub async fn open_window(&mut self, browser: &dyn Browser) -> Result<(), BrowserError> {
        let relay = Arc::new(Relay::new(self.session.clone()));
        self.window = Some(Window {
            tab: browser.open(relay.clone()).await?,
            relay,
            loaded: Loaded::default(),
            links: Vec::new(),
            unreported: Vec::new(),
            lost: None,
            scrutiny: Scrutiny::Usual,
        });
        Ok(())
    }

    pub(super) async fn take_in(
        &mut self,
        window: &mut Window,
        step: &Step,
        unchanged: Option<&Url>,
    ) -> Result<Outcome, String> {
        let began = Instant::now();
        let mut attempt = self.attempt(window, step, unchanged).await;
        if attempt.is_err() && window.lost.is_none() && !self.history.is_empty() {
            // The page may have changed by itself since it was read.
            tokio::time::sleep(SECOND_LOOK).await;
            if let (Ok(snapshot), Some(view)) = (window.act(&Action::Wait).await, self.history.last_mut()) {
                view.page = window.read(&snapshot).map(|document| document.page);
                window.unreported = snapshot.errors;
                attempt = self.attempt(window, step, unchanged).await;
            }
        }
        let (intent, acted) = attempt?;
        let is_hung = acted.is_none();
        let snapshot = acted.unwrap_or_default();
        let traffic = window.relay.take_traffic();
        window.loaded.note(&traffic, &snapshot);
        let flaws = if intent.made_up { Vec::new() } else { self.measure(window, &snapshot).await };
        let document = window.read(&snapshot);
        self.session = window.relay.session();

        let position = snapshot.position;
        let seen = Seen { snapshot, document, traffic, flaws, is_hung };
        let (mut outcome, readings, can_reopen) = self.observe_in(window, step, &intent, seen);
        outcome.exchange.wait = began.elapsed();
        let footing = self.footing_in_window(step, position);
        self.history.retain(|view| view.position < position);
        self.history.push(View {
            page: outcome.page.clone(),
            can_reopen,
            made_up: outcome.made_up,
            loaded_by: self.trail.moves.len(),
            request: outcome.exchange.request.clone(),
            readings,
            position,
        });
        self.record_outcome(step, footing, &outcome);
        Ok(outcome)
    }

    /// What the visitor meant, and the page after it, unless that hung.
    async fn attempt(
        &self,
        window: &mut Window,
        step: &Step,
        unchanged: Option<&Url>,
    ) -> Result<(Intent, Option<Snapshot>), String> {
        let mut intent = self.resolve(step, unchanged)?;
        let earlier = self.history.iter().rev().nth(usize::from(*step == Step::Back));
        let action = match (step, &intent.means) {
            (Step::Back | Step::Reload, _) => {
                let view = earlier.ok_or("there is no page to go back to")?;
                intent.made_up = view.made_up || view.request.body.is_some() && !view.can_reopen;
                if let Some(page) = &view.page {
                    intent.route = self.site.routes().of(&http::Method::GET, &page.url);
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
    fn footing_in_window(&self, step: &Step, position: usize) -> Precondition {
        match self.history.iter().rfind(|view| view.position <= position).or(self.history.first()) {
            Some(view) if *step == Step::Back => Precondition { page: None, since: Some(view.loaded_by) },
            _ => self.footing(step),
        }
    }

    async fn measure(&self, window: &mut Window, snapshot: &Snapshot) -> Vec<Flaw> {
        let (on_desktop, on_phone) = match window.scrutiny {
            _ if !snapshot.is_html || snapshot.is_blank || window.loaded.is_error_page => (false, false),
            Scrutiny::Brief | Scrutiny::Patient => (false, false),
            Scrutiny::Layout(width) => (true, width == Width::Phone),
            Scrutiny::Usual => {
                let path = Url::parse(&snapshot.url)
                    .ok()
                    .map(|url| self.site.routes().path(&fragment::embedded(&url)));
                // A change of width costs most, so it is tried once for each route and set of styles.
                let classes: BTreeSet<_> = snapshot
                    .markup
                    .split(" class=\"")
                    .skip(1)
                    .filter_map(|rest| rest.split('"').next())
                    .collect();
                let mut measured = locked(&self.site.measured);
                (measured.insert(&snapshot.markup, ()), measured.insert((path, classes), ()))
            }
        };
        let mut flaws = if on_desktop { window.tab.inspect(Width::Desktop).await } else { Vec::new() };
        if on_phone && snapshot.is_responsive {
            let narrow = window.tab.inspect(Width::Phone).await;
            flaws.extend(narrow.into_iter().map(|flaw| Flaw { width: Width::Phone, ..flaw }));
        }
        flaws
    }
}
