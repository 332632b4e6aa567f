//! Finding where to sign in.

use std::collections::{HashSet, VecDeque};
use std::sync::atomic::Ordering::Relaxed;

use http::{Method, header};
use url::Url;

use super::visit::{Visit, is_sign_in_link, shown};
use super::{LoginError, log};
use crate::base::Failure;
use crate::lexicon::is_sign_out;
use crate::net::Session;
use crate::net::scope::Purpose;
use crate::net::session::asks_for_basic;

/// How many pages are opened in search of a login.
const MAX_PAGES: usize = 40;

pub(super) enum Entrance {
    /// The server has taken Basic authentication, or the user's cookies are signed in already.
    Open,
    /// Opening this URL showed a login form.
    Form(Url, Box<Visit>),
}

/// Looks at `known`, the login URL and the start page, then behind "log in" links, and then
/// behind other links, nearest first. It passes over a form that is sent to `dead_end`.
pub(super) async fn find(
    session: &mut Session,
    known: Option<Url>,
    dead_end: Option<&Url>,
) -> Result<Entrance, LoginError> {
    let http = session.http.clone();
    let settings = http.settings();
    let first = settings.login_url.as_ref().unwrap_or(&settings.start);
    // Behind Basic authentication, a form is the user's to ask for: it may want another password.
    let expects_form = known.is_some() || settings.login_url.is_some();
    let mut queue: VecDeque<_> =
        known.into_iter().chain([first.clone()]).map(|url| (url, Purpose::SignIn)).collect();
    let mut seen = HashSet::from([first.clone()]);
    let (mut elsewhere, mut status, mut is_inside) = (None, None, false);
    for _ in 0..MAX_PAGES {
        let Some((url, purpose)) = queue.pop_front() else { break };
        let visit = match Visit::open(session, &url, purpose).await {
            Ok(visit) => visit,
            Err(error @ LoginError::NoAnswer { failure: Failure::Unreachable(_), .. }) => return Err(error),
            Err(error) if url == *first => return Err(error),
            Err(error) => {
                log(session, format_args!("passed over a link: {error}"));
                continue;
            }
        };
        log(session, format_args!("opened {}, {}", shown(&url), visit.summary()));
        let wants_form = expects_form || !http.account().takes_basic.load(Relaxed);
        let is_dead = visit.login_form().is_some_and(|(_, form)| Some(form.target(None).1) == dead_end);
        if wants_form && visit.asks_to_sign_in() && !is_dead {
            return Ok(Entrance::Form(url, Box::new(visit)));
        }
        if visit.is_unauthorized() {
            refuse_challenge(&visit, url == *first)?;
        } else if http.account().takes_basic.load(Relaxed) {
            log(session, format_args!("signed in, since Basic authentication was accepted"));
            return Ok(Entrance::Open);
        }
        if url == *first {
            status = visit.exchange.status().filter(|status| !status.is_success());
            is_inside = visit.offers_sign_out() && !settings.cookies.is_empty();
        }
        if purpose == Purpose::SignIn {
            elsewhere = elsewhere.or(visit.barred().filter(|to| to.origin() != first.origin()).cloned());
        }
        let links = visit.page.iter().flat_map(|page| &page.links).filter(|link| link.kind.is_navigation());
        let mut promising = 0;
        for link in links.filter(|link| !is_sign_out(&link.url, &link.text)) {
            let mut url = link.url.clone();
            url.set_fragment(None);
            if is_sign_in_link(link) && seen.insert(url.clone()) {
                queue.insert(promising, (url, Purpose::SignIn));
                promising += 1;
            } else if settings.login_url.is_none()
                && http.bar(&Method::GET, &url).is_none()
                && seen.insert(url.clone())
            {
                queue.push_back((url, Purpose::Walk));
            }
        }
    }
    match (elsewhere, status) {
        _ if is_inside => {
            log(session, format_args!("signed in by --cookie, since the page offers to sign out"));
            Ok(Entrance::Open)
        }
        (Some(url), _) => Err(LoginError::elsewhere(&url)),
        (None, Some(status)) => Err(LoginError::BadPage { url: shown(first), status }),
        (None, None) => Err(LoginError::NoForm { url: shown(first) }),
    }
}

/// Fails for a 401 that has turned the password down, or that asks in a way that the client cannot answer.
fn refuse_challenge(visit: &Visit, is_first_page: bool) -> Result<(), LoginError> {
    let Ok(response) = &visit.exchange.outcome else { return Ok(()) };
    let url = shown(&visit.exchange.url);
    if asks_for_basic(&response.headers) {
        return Err(LoginError::Refused {
            url,
            reason: "it answered 401 to Basic authentication".to_owned(),
        });
    }
    let challenge = response.headers.get(header::WWW_AUTHENTICATE).and_then(|value| value.to_str().ok());
    match challenge.and_then(|challenge| challenge.split_whitespace().next()) {
        Some(scheme) if is_first_page => Err(LoginError::Scheme { url, scheme: scheme.to_owned() }),
        _ => Ok(()),
    }
}
