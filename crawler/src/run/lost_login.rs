//! Finding out what ended a login, and keeping away from it.
//!
//! A session may also just expire, and a wrong blame would hide a page for the rest of the run. So a link is
//! blamed only after it has ended two further sessions. A form cannot be sent again just so: it is blamed when the
//! login has ended at it twice, and has never outlasted it.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;
use std::time::Instant;

use http::Method;
use stumble_report::GapKind;
use stumble_report::format::terminal::counted;
use url::Url;

use super::RunState;
use crate::auth::{Identity, Need, Usage, login};
use crate::base::{Failure, Request, locked, path_and_query};
use crate::execute::Outcome;
use crate::net::Session;
use crate::page::Page;

/// How many steps may pass between the end of a login and a page that shows it.
const MAX_SUSPECTS: usize = 12;
/// After so many searches that blamed nothing, sessions evidently end by themselves.
const MAX_VAIN_SEARCHES: u64 = 8;
const MAX_FORM_ROUTES: usize = 2_000;

/// What became of the run's logins.
#[derive(Debug, Default)]
pub struct LoginRecord {
    steps: u64,
    signed_in_steps: u64,
    vain_searches: u64,
    /// By route, how often a form's response showed the login lost; None once the login has outlasted it.
    losses_at_forms: HashMap<String, Option<u32>>,
}

impl LoginRecord {
    pub fn note_step(&mut self, outcome: &Outcome, is_signed_in: bool) {
        self.steps += 1;
        self.signed_in_steps += u64::from(is_signed_in);
        let was_accepted =
            outcome.exchange.request.method != Method::GET && outcome.is_healthy() && outcome.writes();
        if is_signed_in && was_accepted && self.losses_at_forms.len() < MAX_FORM_ROUTES {
            self.losses_at_forms.insert(outcome.asked_route.clone(), None);
        }
    }

    /// Such as `680 of 795 steps signed in, with 9 logins`.
    pub fn summary(&self, logins: u64) -> String {
        let (all, logins) = (counted(self.steps, "step"), counted(logins, "login"));
        format!("{} of {all} signed in, with {logins}", self.signed_in_steps)
    }
}

/// A visitor's latest steps, the newest first.
#[derive(Debug, Default)]
pub struct RecentSteps(VecDeque<Suspect>);

#[derive(Debug)]
struct Suspect {
    method: Method,
    url: Url,
    route: String,
    page: Option<Arc<Page>>,
}

impl RecentSteps {
    pub fn push(&mut self, outcome: &Outcome) {
        if matches!(outcome.exchange.outcome, Err(Failure::Barred { .. }))
            && outcome.exchange.redirects.is_empty()
        {
            return;
        }
        let Request { method, url, .. } = &outcome.exchange.request;
        let (route, page) = (outcome.asked_route.clone(), outcome.page.clone());
        self.0.push_front(Suspect { method: method.clone(), url: url.clone(), route, page });
        self.0.truncate(MAX_SUSPECTS);
    }

    /// The links from the last page that offered to sign out, the oldest first.
    fn links(&self) -> Vec<&Suspect> {
        let last_inside = self.0.iter().position(|it| it.page.as_deref().is_some_and(login::offers_sign_out));
        let since = self.0.iter().take(last_inside.map_or(MAX_SUSPECTS, |index| index + 1));
        since.rev().filter(|suspect| suspect.method == Method::GET).collect()
    }
}

/// Looks among `recent` for what ended the login, and notes the loss either way.
pub async fn explain(run: &RunState, identity: &Identity, recent: &RecentSteps) {
    let culprit = match blame_link(run, identity, recent).await {
        Some(link) => Some(link),
        None => recent.0.front().filter(|last| last.method != Method::GET && is_second_loss(run, last)),
    };
    let Some(Suspect { method, url, .. }) = culprit else {
        let reason = match recent.0.front().filter(|last| last.method != Method::GET) {
            Some(form) => format!("it showed at {}", form.route),
            None => "no link is to blame, so the session may have expired".to_owned(),
        };
        identity.sessions().note_eviction();
        run.note_gap(GapKind::Login, "the login was lost", reason);
        return;
    };
    let subject = format!("{method} {}", run.executor.site.origins.name(url, path_and_query(url)));
    // Another visitor may have met it at the same time.
    if !identity.http().ends_login(method, url) {
        tracing::debug!("login: {subject} ends it");
        identity.http().note_login_ender(method.clone(), url.clone());
        run.note_gap(GapKind::Login, &subject, "it ends the login, so the walk kept away; --exclude it");
    }
}

fn is_second_loss(run: &RunState, form: &Suspect) -> bool {
    let mut record = locked(&run.logins);
    let Some(losses) = record.losses_at_forms.entry(form.route.clone()).or_insert(Some(0)) else {
        return false;
    };
    *losses += 1;
    *losses >= 2
}

async fn blame_link<'a>(run: &RunState, identity: &Identity, recent: &'a RecentSteps) -> Option<&'a Suspect> {
    let links = recent.links();
    if let Some(&known) = links.iter().find(|link| identity.http().ends_login(&link.method, &link.url)) {
        return Some(known);
    }
    if links.is_empty() || locked(&run.logins).vain_searches >= MAX_VAIN_SEARCHES {
        return None;
    }
    if let Some(link) = first_to_end_login(identity, &links).await
        && first_to_end_login(identity, &[link]).await.is_some()
    {
        return Some(link);
    }
    locked(&run.logins).vain_searches += 1;
    None
}

/// Opens `links` in another session. One that outlasts them is left for the next walk.
async fn first_to_end_login<'a>(identity: &Identity, links: &[&'a Suspect]) -> Option<&'a Suspect> {
    let mut session = valid_session(identity).await?;
    for &link in links {
        session.send(Request::open(link.url.clone())).await;
        if session.has_lost_login().await.ok()? {
            return Some(link);
        }
    }
    identity.sessions().put(session, Usage::Written);
    None
}

async fn valid_session(identity: &Identity) -> Option<Session> {
    // Where the server limits sessions, one more login may end another visitor's.
    let idle = || identity.sessions().take(Need::Walk, Instant::now());
    while let Some((mut session, _)) = idle() {
        if !session.has_lost_login().await.ok()? {
            return Some(session);
        }
    }
    let (mut session, began) = (identity.http().session(), Instant::now());
    login::sign_in_at_once(&mut session).await.ok()?;
    identity.sessions().note_login(&session, began, Instant::now());
    // A check that fails from the start would blame anything.
    (!session.has_lost_login().await.ok()?).then_some(session)
}
