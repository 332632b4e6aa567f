//! Signing in where a script draws or sends the login form.

use std::sync::Arc;

use stumble_report::Values;
use url::Url;

use super::window::{Window, opening};
use super::{Visitor, gesture};
use crate::auth::{LoginError, login};
use crate::net::Credentials;
use crate::net::browser::Action;
use crate::observe::new_complaints;
use crate::page::Page;
use crate::route::fragment;

/// How many clicks may lead to the form, the first page of a login on two pages included.
const MAX_CLICKS: usize = 4;

/// Signs in as `user` in the visitor's tab. Its session then has the cookies and the token that the page got.
pub(super) async fn sign_in(visitor: &mut Visitor, user: &Credentials) -> Result<(), LoginError> {
    let Some(window) = &mut visitor.window else { return Ok(()) };
    let settings = visitor.site.http.settings();
    let entrance = fragment::embedded(settings.login_url.as_ref().unwrap_or(&settings.start));
    window.relay.set_signing_in(true);
    let signed_in = sign_in_at(window, user, &entrance).await;
    window.relay.set_signing_in(false);
    // Its requests hold the password.
    drop(window.relay.take_traffic());
    visitor.session = window.relay.session();
    signed_in
}

async fn sign_in_at(window: &mut Window, user: &Credentials, entrance: &Url) -> Result<(), LoginError> {
    let url = fragment::restored(&login::shown(entrance));
    let mut page = shown_after(window, &opening(entrance)).await;
    for _ in 0..MAX_CLICKS {
        let Some(before) = page else { break };
        if let Some(form) = login::login_form(&before) {
            let (button, values) = login::filled_in(form, user);
            let after = shown_after(window, &gesture::submission(form, button, &values)).await;
            let Some(after) = after.filter(|after| login::login_form(after).is_some()) else {
                tracing::debug!("login: signed in at {url} in the browser, since the form is gone");
                return Ok(());
            };
            let complaint = new_complaints(&before, &after).into_iter().next();
            let secrets = window.relay.session().http().secrets();
            let says =
                complaint.map(|text| format!(", and says {:?}", secrets.scrub(&text))).unwrap_or_default();
            return Err(LoginError::Refused { url, reason: format!("it still shows the login form{says}") });
        }
        let Some(action) = click_toward_form(window, &before, user) else { break };
        page = shown_after(window, &action).await;
    }
    Err(LoginError::NoForm { url })
}

async fn shown_after(window: &mut Window, action: &Action) -> Option<Arc<Page>> {
    let snapshot = window.act(action).await.ok()?;
    Some(window.read(&snapshot)?.page)
}

fn click_toward_form(window: &Window, page: &Page, user: &Credentials) -> Option<Action> {
    if let Some(form) = login::name_form(page) {
        let (button, values) = login::filled_in(form, user);
        return Some(gesture::submission(form, button, &values));
    }
    if let Some(link) = page.links.iter().find(|link| login::is_sign_in_link(link)) {
        return Some(window.click(page, link));
    }
    let mut buttons =
        page.forms.iter().flat_map(|form| form.buttons().map(move |button| (form, Some(button))));
    let (form, button) = buttons.find(|(form, button)| login::offers_sign_in(form.label(*button)))?;
    Some(gesture::submission(form, button, &Values::new()))
}
