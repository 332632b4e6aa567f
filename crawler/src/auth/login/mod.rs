//! Signing in, and noticing that a login is lost.
//!
//! No status tells whether a login worked: a wrong password often gets 200, and a right one may land
//! on a 404. So the evidence is weighed, strongest first: a new way to sign out, the login form shown
//! again, whether the form is gone when its page is opened anew, and last the wording and the cookies.
//! What the first login teaches is shared, so that later ones cost the form and its submission alone.

mod search;
mod second_factor;
mod visit;

use std::fmt;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;

use http::{Method, StatusCode};
use url::Url;

use self::search::Entrance;
pub(crate) use self::second_factor::{code_form, with_code};
use self::visit::Visit;
pub(crate) use self::visit::{
    filled_in, is_sign_in_link, login_form, name_form, offers_sign_in, offers_sign_out, shown,
};
use super::guard::is_login_form;
use crate::base::{Exchange, Failure, bare_path, path_and_query};
use crate::lexicon::Concept;
use crate::net::account::{KnownLogin, Proof};
use crate::net::{Credentials, Session};
use crate::page::Page;

/// The most characters of a page's complaint that an error quotes.
const MAX_QUOTE_CHARS: usize = 200;

/// Why signing in failed. No message holds the password.
#[derive(Debug, Clone, thiserror::Error)]
#[expect(missing_docs, reason = "each message says it")]
pub enum LoginError {
    #[error("could not sign in at {url}: {failure}")]
    NoAnswer { url: String, failure: Failure },
    #[error(
        "could not sign in: {url} answered {status} and has no login form; {}",
        if *status == StatusCode::BAD_REQUEST { crate::net::WRONG_HOST } else { "name its page with --login-url" }
    )]
    BadPage { url: String, status: StatusCode },
    #[error(
        "could not sign in: found no login form at {url} or behind its links; \
         name its page with --login-url, or add --browser or --cookie if a script draws the form"
    )]
    NoForm { url: String },
    #[error(
        "could not sign in: the login is on another site, {origin}; \
         pass --own-origin {origin} if it is yours, or sign in there yourself and pass --cookie"
    )]
    Elsewhere { origin: String },
    #[error("could not sign in: {url} asks for {scheme} authentication; pass what it needs with --header")]
    Scheme { url: String, scheme: String },
    #[error("the login at {url} failed: {reason}")]
    Refused { url: String, reason: String },
}

impl LoginError {
    fn elsewhere(url: &Url) -> Self {
        Self::Elsewhere { origin: url.origin().ascii_serialization() }
    }
}

struct Failed {
    error: LoginError,
    /// Whether a one-time code was sent with what failed.
    may_be_the_code: bool,
    /// The form's target, if no route took it, so that the password was never judged.
    dead_end: Option<Url>,
}

impl From<LoginError> for Failed {
    fn from(error: LoginError) -> Self {
        Self { error, may_be_the_code: false, dead_end: None }
    }
}

/// Signs `session` in as the run's user. Without a user it does nothing.
pub async fn sign_in(session: &mut Session) -> Result<(), LoginError> {
    let http = session.http.clone();
    match (Box::pin(attempt(session)).await, &http.account().totp) {
        // Many servers take each code once, and an earlier login may have used this one.
        (Err(Failed { may_be_the_code: true, .. }), Some(totp)) => {
            log(session, format_args!("waiting for the next one-time code"));
            tokio::time::sleep(second_factor::until_next_code(totp)).await;
            *session = http.session();
            sign_in_at_once(session).await
        }
        (result, _) => result.map_err(|failed| failed.error),
    }
}

/// The same without waiting for another one-time code.
pub(crate) async fn sign_in_at_once(session: &mut Session) -> Result<(), LoginError> {
    Box::pin(attempt(session)).await.map_err(|failed| failed.error)
}

/// A layout may hold a login form that nothing answers, beside a link to the real one.
async fn attempt(session: &mut Session) -> Result<(), Failed> {
    let Err(failed) = attempt_beside(session, None).await else { return Ok(()) };
    let Some(dead_end) = &failed.dead_end else { return Err(failed) };
    log(session, format_args!("looking for another form"));
    match attempt_beside(session, Some(dead_end)).await {
        Err(Failed { error: LoginError::NoForm { .. }, .. }) => Err(failed),
        result => result,
    }
}

async fn attempt_beside(session: &mut Session, dead_end: Option<&Url>) -> Result<(), Failed> {
    let http = session.http.clone();
    let Some(user) = &http.account().user else { return Ok(()) };
    let known = session.known_login();
    if known.is_none() && http.settings().login_url.is_none() && http.account().takes_basic.load(Relaxed) {
        return Ok(());
    }
    let found = search::find(session, known.as_ref().map(|known| known.entrance.clone()), dead_end).await?;
    let Entrance::Form(entrance, mut before) = found else { return Ok(()) };
    let form_page = before.exchange.url.clone();
    if let (None, Some((page, form))) = (before.login_form(), before.name_form()) {
        log(session, format_args!("the form asks for the name alone"));
        let second = Visit::submit(session, page, form).await?;
        if second.password_form().is_none() {
            let refusal = || refused(session, &form_page, &before, &second, "it did not ask for a password");
            return Err(second.barred().map_or_else(refusal, LoginError::elsewhere).into());
        }
        *before = second;
    }
    let (page, form) = before.password_form().ok_or_else(|| LoginError::NoForm { url: shown(&form_page) })?;
    let cookies = session.jar.header(&page.url);
    let has_code_field = form.controls.iter().any(second_factor::is_code_field);
    let after = Visit::submit(session, page, form).await?;
    let password_path = after.exchange.request.url.path().to_owned();
    let after = second_factor::pass(session, after).await?;
    let has_new_cookies = session.jar.header(&page.url) != cookies;

    log(session, format_args!("sent the password, {}; new cookies: {has_new_cookies}", after.summary()));
    let outcome = (after.barred().unwrap_or(&after.exchange.url).clone(), after.exchange.status());
    let attempt = Attempt {
        user,
        entrance: &entrance,
        form_page: &form_page,
        before: &before,
        after: &after,
        has_new_cookies,
    };
    let proof = match known.filter(|known| known.outcome == outcome && attempt.looks_clean()) {
        Some(known) => {
            log(session, format_args!("it ended as the last one did"));
            known.proof
        }
        None => attempt.judge(session).await.map_err(|mut why| {
            if has_code_field && http.account().totp.is_none() {
                why += " (its one-time code needs --totp)";
            }
            let is_unrouted = after.exchange.redirects.is_empty()
                && matches!(
                    after.exchange.status(),
                    Some(StatusCode::NOT_FOUND | StatusCode::METHOD_NOT_ALLOWED)
                );
            if is_unrouted {
                why += " (add --browser if a script sends the form)";
            }
            let error = refused(session, &form_page, &before, &after, &why);
            let dead_end = is_unrouted.then(|| form.target(None).1.clone());
            Failed { error, may_be_the_code: has_code_field, dead_end }
        })?,
    };
    let evidence = match proof {
        Proof::SignOut => "the page now offers to sign out",
        Proof::FormGone => "the form is gone",
        Proof::Circumstances => "the cookies or a greeting suggest it",
    };
    log(session, format_args!("signed in at {}, since {evidence}", shown(&form_page)));
    let Exchange { method, url, redirects, .. } = &after.exchange;
    let can_open = after.is_success() && method == Method::GET && !redirects.is_empty();
    session.landing = (can_open && http.bar(method, url).is_none()).then(|| url.clone());
    // Some applications serve every page at one path.
    if Concept::LoginPath.is_in(&password_path) {
        http.note_login_path(&password_path);
    }
    let learned = KnownLogin { entrance, form_page, outcome, proof };
    *http.account().login.lock().unwrap_or_else(PoisonError::into_inner) = Some(learned);
    Ok(())
}

fn refused(session: &Session, url: &Url, before: &Visit, after: &Visit, why: &str) -> LoginError {
    let reason = match after.complaint(before).or_else(|| after.refusal(before)) {
        Some(text) => {
            let quote: String =
                session.http.secrets().scrub(text.trim()).chars().take(MAX_QUOTE_CHARS).collect();
            format!("{why}, and says {quote:?}")
        }
        None => why.to_owned(),
    };
    log(session, format_args!("failed, since {reason}"));
    LoginError::Refused { url: shown(url), reason }
}

/// Explains a decision under `--verbose`. Only the session knows the cookies that a URL or a page may repeat.
fn log(session: &Session, decision: fmt::Arguments<'_>) {
    tracing::debug!("login: {}", session.http.secrets().scrub(&decision.to_string()));
}

/// A submitted password, with the pages before and after it.
struct Attempt<'a> {
    user: &'a Credentials,
    entrance: &'a Url,
    form_page: &'a Url,
    before: &'a Visit,
    after: &'a Visit,
    has_new_cookies: bool,
}

impl Attempt<'_> {
    fn looks_clean(&self) -> bool {
        self.after.login_form().is_none() && self.after.refusal(self.before).is_none()
    }

    /// What shows that the login worked, or else why it seems not to have.
    async fn judge(&self, session: &mut Session) -> Result<Proof, String> {
        let Self { before, after, has_new_cookies, .. } = *self;
        let was_redirected = !after.exchange.redirects.is_empty();
        let failed = after.exchange.status().filter(|status| status.as_u16() >= 400);
        if let Some(status) = failed.filter(|_| !was_redirected || after.is_unauthorized()) {
            return Err(format!("it answered {status}"));
        }
        if after.offers_sign_out() && !before.offers_sign_out() {
            return Ok(Proof::SignOut);
        }
        let complains = after.refusal(before).is_some() || after.complaint(before).is_some();
        let greets = after.names(&self.user.name) && !before.names(&self.user.name) && !complains;
        if after.asks_to_sign_in() && !(greets && has_new_cookies && was_redirected) {
            return Err("it showed the login form again".to_owned());
        }
        if !after.asks_to_sign_in() {
            let again = Visit::revisit(session, self.entrance, self.form_page).await;
            let is_past =
                |it: &Visit| !matches!(it.exchange.status().map(u16::from), Some(401 | 423 | 429 | 500..));
            let is_gone = |it: &Visit| is_past(it) && it.password_form().is_none() && !it.asks_to_sign_in();
            // A page that locks the account has no form either.
            if again.is_ok_and(|it| {
                is_gone(&it) && (after.refusal(before).is_none() || it.refusal(before).is_none())
            }) {
                return Ok(Proof::FormGone);
            }
        }
        let leads_back = after.barred().is_some_and(|url| bare_path(url) == bare_path(&before.exchange.url));
        let invites = after.page.as_ref().is_some_and(|page| page.links.iter().any(is_sign_in_link));
        let cookies = session.jar.header(&before.exchange.url);
        let cookies = cookies.map(|header| String::from_utf8_lossy(header.as_bytes()).into_owned());
        let seems_inside = match cookies {
            _ if greets => true,
            None => false,
            // A refusal may set a cookie too, to carry its message.
            Some(cookies) if invites => {
                has_new_cookies && !complains && !Concept::MessageCookie.is_in(&cookies)
            }
            Some(_) => has_new_cookies || !complains,
        };
        if seems_inside && !leads_back && after.refusal(before).is_none() {
            Ok(Proof::Circumstances)
        } else {
            Err("it still asks to sign in".to_owned())
        }
    }
}

impl Session {
    fn known_login(&self) -> Option<KnownLogin> {
        self.http.account().login.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Whether a response suggests that the login is lost. [`Self::ensure_signed_in`] finds out.
    pub fn is_signed_out(&self, exchange: &Exchange, page: Option<&Page>) -> bool {
        let Some(known) = self.known_login() else { return false };
        if exchange.status() == Some(StatusCode::UNAUTHORIZED) {
            return true;
        }
        let asked = &exchange.request.url;
        let is_login_page = |url: &Url| bare_path(url) == bare_path(&known.form_page);
        if Concept::SignIn.is_in(path_and_query(asked)) && is_login_page(asked) {
            return false;
        }
        match (&exchange.outcome, page) {
            (Err(Failure::Barred { url, .. }), _) => !exchange.redirects.is_empty() && is_login_page(url),
            (_, Some(page)) => {
                let was_sent_there = !exchange.redirects.is_empty() && is_login_page(&page.url);
                // Where every page is public, only the menu changes.
                let invites = || known.proof == Proof::SignOut && page.links.iter().any(is_sign_in_link);
                let asks = page.forms.iter().any(is_login_form)
                    || (was_sent_there && Concept::SignIn.is_in(page.url.path()));
                (asks || invites()) && !offers_sign_out(page)
            }
            _ => false,
        }
    }

    /// Checks that the login holds, and signs in anew if not. True if it had to.
    pub async fn ensure_signed_in(&mut self) -> Result<bool, LoginError> {
        let is_lost = self.has_lost_login().await?;
        if is_lost {
            *self = self.http.session();
            sign_in(self).await?;
        }
        Ok(is_lost)
    }

    /// Asks the server whether the login is gone.
    pub(crate) async fn has_lost_login(&mut self) -> Result<bool, LoginError> {
        let Some(known) = self.known_login() else { return Ok(false) };
        let home = self.landing.clone().unwrap_or_else(|| self.http.settings().start.clone());
        let witness = if known.proof == Proof::FormGone { &known.entrance } else { &home };
        let visit = Visit::revisit(self, witness, &known.form_page).await?;
        let is_lost = match known.proof {
            Proof::SignOut if visit.offers_sign_out() => false,
            _ if visit.is_unauthorized() || visit.asks_to_sign_in() => true,
            Proof::FormGone | Proof::Circumstances => false,
            // The page may have lost its menu to a crash, or be one that never had it.
            Proof::SignOut => {
                Visit::revisit(self, &known.entrance, &known.form_page).await?.asks_to_sign_in()
            }
        };
        let state = if is_lost { "lost" } else { "still valid" };
        log(self, format_args!("{state}: checked, {}", visit.summary()));
        Ok(is_lost)
    }
}
