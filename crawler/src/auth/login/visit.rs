//! A page met while signing in, and what it tells about the login.

use std::sync::Arc;

use http::{Method, StatusCode};
use stumble_report::{Value, Values};
use url::Url;

use super::LoginError;
use super::second_factor::{current_code, is_code_field};
use crate::auth::guard::{is_login_form, lines, passwords};
use crate::base::{Exchange, Failure, Request, bare_path, path_and_query};
use crate::lexicon::{Concept, is_command, is_sign_out, names};
use crate::net::Session;
use crate::net::account::Account;
use crate::net::scope::Purpose;
use crate::page::{self, Document, Form, Kind, Link, LinkKind, Page};

/// How often a request is sent while the server answers 429.
const MAX_ATTEMPTS: usize = 3;
/// How many forms that send themselves are followed in a row.
const MAX_HAND_OVERS: usize = 3;

pub(super) struct Visit {
    pub(super) exchange: Exchange,
    pub(super) page: Option<Arc<Page>>,
}

impl Visit {
    pub(super) async fn open(session: &mut Session, url: &Url, purpose: Purpose) -> Result<Self, LoginError> {
        Self::send(session, Request::open(url.clone()), purpose, purpose).await
    }

    /// Opens `url` to see if it leads to `form_page`, without being led to any other excluded page.
    pub(super) async fn revisit(
        session: &mut Session,
        url: &Url,
        form_page: &Url,
    ) -> Result<Self, LoginError> {
        let visit = Self::send(session, Request::open(url.clone()), Purpose::SignIn, Purpose::Land).await?;
        match visit.barred() {
            Some(next) if bare_path(next) == bare_path(form_page) => {
                Self::open(session, next, Purpose::SignIn).await
            }
            _ => Ok(visit),
        }
    }

    /// Fills in `form` of `page` and submits it.
    pub(super) async fn submit(session: &mut Session, page: &Page, form: &Form) -> Result<Self, LoginError> {
        let (button, values) = filled_in(form, session.http.account());
        let request = form.request(&page.url, button, &values);
        let then = if passwords(form).next().is_some() { Purpose::Land } else { Purpose::SignIn };
        let visit = Self::send(session, request, Purpose::SignIn, then).await?;
        match visit.barred() {
            Some(url) if visit.exchange.redirects.is_empty() => Err(LoginError::elsewhere(url)),
            _ => Ok(visit),
        }
    }

    /// Sends a further part of a login whose password is sent already.
    pub(super) async fn answer(session: &mut Session, request: Request) -> Result<Self, LoginError> {
        Self::send(session, request, Purpose::SignIn, Purpose::Land).await
    }

    async fn send(
        session: &mut Session,
        request: Request,
        first: Purpose,
        then: Purpose,
    ) -> Result<Self, LoginError> {
        let mut visit = Self::send_one(session, request, first, then).await?;
        for _ in 0..MAX_HAND_OVERS {
            let Some(request) = visit.hand_over().filter(|it| session.http.is_own(&it.url)) else { break };
            visit = Self::send_one(session, request, first, then).await?;
        }
        Ok(visit)
    }

    /// The request of a page that only posts hidden fields to another origin, as SAML and OIDC's `form_post` do.
    fn hand_over(&self) -> Option<Request> {
        let page = self.page.as_deref()?;
        let [form] = &page.forms[..] else { return None };
        let is_hand_over = form.method == Method::POST
            && form.action.origin() != page.url.origin()
            && form.controls.iter().all(|it| it.kind == Kind::Hidden || it.kind.is_button())
            && !page.links.iter().any(|link| link.kind == LinkKind::Anchor);
        is_hand_over.then(|| form.request(&page.url, None, &Values::new()))
    }

    async fn send_one(
        session: &mut Session,
        request: Request,
        first: Purpose,
        then: Purpose,
    ) -> Result<Self, LoginError> {
        let mut exchange = session.send_for(request.clone(), first, then).await;
        // Once there is a session to share, a limit on logins is not waited out.
        let attempts = if session.known_login().is_some() { 1 } else { MAX_ATTEMPTS };
        for _ in 1..attempts {
            if exchange.status() == Some(StatusCode::TOO_MANY_REQUESTS) && exchange.redirects.is_empty() {
                exchange = session.send_for(request.clone(), first, then).await;
            }
        }
        let page = match &exchange.outcome {
            Ok(response) => page::is_page(response.content_type(), &response.body)
                .then(|| Document::parse(&exchange.url, response.content_type(), &response.body))
                .and_then(|parsed| Some(parsed.ok()?.page)),
            Err(Failure::Barred { .. }) => None,
            Err(failure) => {
                return Err(LoginError::NoAnswer { url: shown(&exchange.url), failure: failure.clone() });
            }
        };
        Ok(Self { exchange, page })
    }

    /// Where it would have led, had the scope allowed.
    pub(super) fn barred(&self) -> Option<&Url> {
        match &self.exchange.outcome {
            Err(Failure::Barred { url, .. }) => Some(url),
            _ => None,
        }
    }

    /// Where it ended and what it shows, for the log.
    pub(super) fn summary(&self) -> String {
        let Some(status) = self.exchange.status() else {
            return format!("stopped before {}", shown(self.barred().unwrap_or(&self.exchange.url)));
        };
        let form = if self.asks_to_sign_in() { "a login form" } else { "no login form" };
        format!("got {status} and {form} at {}", shown(&self.exchange.url))
    }

    pub(super) fn is_success(&self) -> bool {
        self.exchange.status().is_some_and(|status| status.is_success())
    }

    pub(super) fn is_unauthorized(&self) -> bool {
        self.exchange.status() == Some(StatusCode::UNAUTHORIZED)
    }

    pub(super) fn login_form(&self) -> Option<(&Page, &Form)> {
        let page = self.page.as_deref()?;
        Some((page, login_form(page)?))
    }

    pub(super) fn name_form(&self) -> Option<(&Page, &Form)> {
        let page = self.page.as_deref()?;
        Some((page, name_form(page)?))
    }

    /// The second form of a login on two pages, which need not look like a login by itself.
    pub(super) fn password_form(&self) -> Option<(&Page, &Form)> {
        let page = self.page.as_deref()?;
        let lone = || Some((page, page.forms.iter().find(|form| passwords(form).count() == 1)?));
        self.login_form().or_else(lone)
    }

    pub(super) fn asks_to_sign_in(&self) -> bool {
        self.login_form().is_some() || self.name_form().is_some()
    }

    pub(super) fn offers_sign_out(&self) -> bool {
        self.page.as_deref().is_some_and(offers_sign_out)
    }

    pub(super) fn names(&self, user: &str) -> bool {
        self.page.as_ref().is_some_and(|page| names(&page.text, user))
    }

    /// The line in which the page turns the login down, if `before` did not have it already.
    pub(super) fn refusal(&self, before: &Self) -> Option<String> {
        let text = match (&self.page, &self.exchange.outcome) {
            (Some(page), _) => page.text.as_str(),
            (None, Ok(response)) => str::from_utf8(&response.body).ok()?,
            (None, Err(_)) => return None,
        };
        let is_new = |line: &str| !before.page.as_ref().is_some_and(|page| page.text.contains(line));
        text.lines().find(|line| Concept::LoginRefusal.is_in(line) && is_new(line)).map(str::to_owned)
    }

    /// The page's first error message that `before` did not have.
    pub(super) fn complaint(&self, before: &Self) -> Option<String> {
        let is_new =
            |text: &&String| !before.page.as_ref().is_some_and(|page| page.complaints.contains(text));
        self.page.as_ref()?.complaints.iter().find(is_new).cloned()
    }
}

/// The form that asks for the password; among several, the one that says "log in".
pub(crate) fn login_form(page: &Page) -> Option<&Form> {
    page.forms.iter().filter(|form| is_login_form(form)).min_by_key(|form| !says_sign_in(form))
}

/// The first form of a login on two pages, which asks for the name alone.
pub(crate) fn name_form(page: &Page) -> Option<&Form> {
    let is_login_page = Concept::SignIn.is_in(bare_path(&page.url)) || Concept::SignIn.is_in(&page.title);
    let form = page.forms.iter().filter(|form| {
        let [line] = lines(form).collect::<Vec<_>>()[..] else { return false };
        let mut buttons = form.controls.iter().filter(|control| control.kind.is_button());
        (Concept::LoginName.is_in(&line.name) || Concept::AnyName.is_in(&line.name))
            && passwords(form).next().is_none()
            && (says_sign_in(form) || is_login_page)
            && !Concept::OtherPurpose.is_in(bare_path(&form.action))
            && !buttons.next().is_some_and(|button| Concept::OtherPurpose.is_in(&button.label))
    });
    form.min_by_key(|form| !says_sign_in(form))
}

/// The button to press in a login form, and what to type.
pub(crate) fn filled_in(form: &Form, account: &Account) -> (Option<usize>, Values) {
    let mut values = Values::new();
    for control in form.controls.iter().filter(|it| it.kind != Kind::Hidden && !it.kind.is_button()) {
        if let Some(value) = account.login_values.get(&control.name) {
            values.insert(control.name.clone(), value.clone());
        } else if let Some(totp) = account.totp.as_ref().filter(|_| is_code_field(control)) {
            values.insert(control.name.clone(), Value::Text(current_code(totp)));
        }
    }
    // `[values]` serves all forms, so it may well name the field for the user's name too.
    let open = || lines(form).filter(|line| !values.contains_key(&line.name) && !is_code_field(line));
    let name = (lines(form).find(|line| line.autocomplete.contains("username")))
        .or_else(|| open().find(|line| Concept::LoginName.is_in(&line.name)))
        .or_else(|| lines(form).find(|line| Concept::LoginName.is_in(&line.name)))
        .or_else(|| open().find(|line| Concept::AnyName.is_in(&line.name)))
        .or_else(|| open().next())
        .or_else(|| lines(form).filter(|line| !is_code_field(line)).last());
    if let Some(user) = &account.user {
        values.extend(name.map(|field| (field.name.clone(), Value::text(&user.name))));
        let password = passwords(form).next();
        values.extend(password.map(|field| (field.name.clone(), Value::text(&user.password))));
    }
    (login_button(form), values)
}

pub(super) fn login_button(form: &Form) -> Option<usize> {
    let buttons = || form.controls.iter().enumerate().filter(|(_, control)| control.kind.is_button());
    // The shortest, because "Sign in with …" goes elsewhere.
    let button =
        (buttons().filter(|(_, it)| Concept::SignIn.is_in(&it.label)).min_by_key(|(_, it)| it.label.len()))
            .or_else(|| buttons().find(|(_, button)| !Concept::OtherPurpose.is_in(&button.label)));
    button.map(|(index, _)| index)
}

/// Whether a link or button with this text leads to the login.
pub(crate) fn offers_sign_in(text: &str) -> bool {
    is_command(text) && Concept::SignIn.is_in(text)
}

fn says_sign_in(form: &Form) -> bool {
    Concept::SignIn.is_in(path_and_query(&form.action))
        || form
            .controls
            .iter()
            .any(|control| control.kind.is_button() && Concept::SignIn.is_in(&control.label))
}

pub(crate) fn is_sign_in_link(link: &Link) -> bool {
    link.kind == LinkKind::Anchor
        && (offers_sign_in(&link.text) || Concept::SignIn.is_in(bare_path(&link.url)))
        && !is_sign_out(&link.url, &link.text)
}

pub(crate) fn offers_sign_out(page: &Page) -> bool {
    page.links.iter().any(|link| link.kind == LinkKind::Anchor && is_sign_out(&link.url, &link.text))
        || page.forms.iter().any(|form| {
            form.controls.iter().any(|it| it.kind.is_button() && is_sign_out(&form.action, &it.label))
        })
}

/// A URL for a message. Its query is left out, because a `GET` form puts the password there.
pub(crate) fn shown(url: &Url) -> String {
    format!("{}{}", url.origin().ascii_serialization(), bare_path(url))
}
