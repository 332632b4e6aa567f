//! A visitor: one session and one history. It turns a step into a request on the live page, and has the checks
//! judge the response.

use std::sync::Arc;

use http::Method;
use stumble_report::Step;
use url::Url;

use super::history::View;
use super::intent::{self, Intent};
use super::judge::Judge;
use super::served::Served;
use super::{History, Outcome, Site, Window, in_browser};
use crate::action::call::Tokens;
use crate::auth::{Identity, Lease, Usage};
use crate::base::{Exchange, Request, locked};
use crate::net::browser::stored_tokens;
use crate::net::{Session, saved_settings};
use crate::page::{Kind, Page, htmx, turbo};
use crate::values::Typed;

#[derive(Debug)]
pub struct Visitor {
    pub identity: Arc<Identity>,
    pub session: Session,
    pub history: History,
    /// Its tab, if it walks in a browser.
    pub window: Option<Window>,
    /// Whether it tries steps to confirm or shrink them.
    pub is_trial: bool,
    /// The serial of the latest report of the server that it has read.
    pub report_cursor: u64,
    /// Its claim on the session, unless that is anonymous or shared.
    pub(super) lease: Option<Lease>,
    pub(super) site: Arc<Site>,
    pub(super) typed: Arc<Typed>,
}

impl Visitor {
    pub fn new(site: Arc<Site>, identity: Arc<Identity>, typed: Arc<Typed>) -> Self {
        Self {
            session: identity.http().session(),
            identity,
            history: History::default(),
            window: None,
            is_trial: false,
            report_cursor: 0,
            lease: None,
            site,
            typed,
        }
    }

    pub fn is_signed_in(&self) -> bool {
        self.identity.user().is_some()
    }

    /// Whether `outcome` suggests that it has lost its login.
    pub fn seems_signed_out(&self, outcome: &Outcome) -> bool {
        self.is_signed_in() && self.session.is_signed_out(&outcome.exchange, outcome.page.as_deref())
    }

    pub(super) async fn take(
        &mut self,
        step: &Step,
        unchanged: Option<&Url>,
    ) -> Result<Option<Outcome>, String> {
        if let Some(lease) = &mut self.lease {
            lease.suspend();
        }
        let outcome = self.take_in_session(step, unchanged).await;
        if let Some(lease) = &mut self.lease {
            let sent = outcome.as_ref().ok().and_then(Option::as_ref);
            lease.renew(&self.session, sent.map_or(Usage::Unused, usage));
        }
        outcome
    }

    /// Keeps its session from later visitors.
    pub fn discard_session(&mut self) {
        if let Some(mut lease) = self.lease.take() {
            lease.suspend();
        }
    }

    async fn take_in_session(
        &mut self,
        step: &Step,
        unchanged: Option<&Url>,
    ) -> Result<Option<Outcome>, String> {
        let outcome = if let Some(mut window) = self.window.take_if(|_| !matches!(step, Step::Send { .. })) {
            let outcome = Box::pin(in_browser::take(self, &mut window, step, unchanged)).await;
            self.window = Some(window);
            outcome?
        } else {
            let Some(intent) = self.prepare(step, unchanged)? else { return Ok(None) };
            let exchange = if matches!(step, Step::Send { .. }) {
                Box::pin(self.call(&intent.request)).await?
            } else {
                self.session.send(intent.request.clone()).await
            };
            self.complete(step, intent, exchange)
        };
        if let Some(page) = &outcome.page {
            self.site.origins.note_page(page);
        }
        // Some forms give the session a new cookie, and the old one stops working.
        if self.is_signed_in() && outcome.writes() && outcome.is_healthy() && !self.seems_signed_out(&outcome)
        {
            self.identity.sessions().spare = Some(self.session.clone());
        }
        Ok(Some(outcome))
    }

    /// Sends a call, unless it could lock the visitor out.
    async fn call(&mut self, request: &Request) -> Result<Exchange, String> {
        let user = self.identity.user().map_or("", |user| user.name.as_str());
        if self.identity.has_login()
            && let Some(reason) = locked(&self.site.created_accounts).why_not_send(user, request)
        {
            return Err(format!("{} {} is {reason}", request.method, request.url.path()));
        }
        saved_settings::note(&self.session, request).await;
        let exchange = self.session.send(request.clone()).await;
        locked(&self.site.created_accounts).note(&exchange);
        Ok(exchange)
    }

    /// What to send for a step without a browser; nothing for going back, which is then done.
    pub fn prepare(&mut self, step: &Step, unchanged: Option<&Url>) -> Result<Option<Intent>, String> {
        if *step == Step::Back {
            return self.history.go_back().map(|()| None);
        }
        intent::resolve(self, step, unchanged).map(Some)
    }

    /// Judges what came of a prepared step, and adds it to the history.
    pub fn complete(&mut self, step: &Step, intent: Intent, exchange: Exchange) -> Outcome {
        let precondition = self.history.precondition(step);
        let (outcome, readings) = self.judge().response(&intent, exchange);
        // As for a script, the page stays after a call.
        if !matches!(step, Step::Send { .. }) {
            let view = View {
                page: outcome.page.clone(),
                can_reopen: outcome.exchange.method == Method::GET && !is_fragment(&outcome.exchange),
                made_up: outcome.made_up,
                loaded_by: self.history.trail.moves.len(),
                request: intent.request,
                readings,
                served: Served::keep(&outcome, &self.site),
                position: 0,
            };
            self.history.load(step, view);
        }
        self.history.record(step, precondition, &outcome);
        outcome
    }

    pub(super) fn judge(&self) -> Judge<'_> {
        Judge { site: &self.site, typed: &self.typed, history: &self.history }
    }

    /// The tokens that its cookies, its storage and `page` hold.
    pub(super) fn tokens(&self, page: Option<&Page>) -> Tokens {
        let decoded =
            |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
        let cookies = self.session.cookies().into_iter().map(|cookie| (cookie.name, decoded(&cookie.value)));
        let controls = page.into_iter().flat_map(|page| &page.forms).flat_map(|form| &form.controls);
        let hidden =
            controls.filter(|it| it.kind == Kind::Hidden).map(|it| (it.name.clone(), it.value.clone()));
        let stored = stored_tokens(self.session.http().storage());
        cookies
            .chain(page.into_iter().flat_map(|page| page.tokens.clone()))
            .chain(hidden)
            .chain(stored)
            .collect()
    }
}

/// Whether a library asked for it by a header of its own, without which its URL may show something else or nothing.
pub(super) fn is_fragment(exchange: &Exchange) -> bool {
    let is_marker = |name: &str| name == htmx::REQUEST_HEADER || name == turbo::FRAME_HEADER;
    exchange.request.headers.iter().any(|(name, _)| is_marker(name))
        && (exchange.redirects.is_empty() || exchange.request.method == Method::GET)
}

fn usage(outcome: &Outcome) -> Usage {
    let Exchange { request, redirects, .. } = &outcome.exchange;
    if request.method != Method::GET || outcome.writes() {
        Usage::Written
    } else if request.url.query().is_some() || !redirects.is_empty() {
        Usage::Queried
    } else {
        Usage::Browsed
    }
}
