//! Signing in where a script draws or sends the login form.

use std::sync::Arc;

use stumble_report::Values;
use url::Url;

use super::window::{Window, opening};
use super::{Visitor, gesture};
use crate::auth::{LoginError, login};
use crate::net::account::Account;
use crate::net::browser::Action;
use crate::observe::new_complaints;
use crate::page::Page;
use crate::route::fragment;

/// How many clicks may lead to the form, the first page of a login on two pages included.
const MAX_CLICKS: usize = 4;

/// Signs the visitor in with its tab. Its session then has the cookies and the token that the page got.
pub(super) async fn sign_in(visitor: &mut Visitor) -> Result<(), LoginError> {
    let Some(window) = &mut visitor.window else { return Ok(()) };
    let settings = visitor.site.http.settings();
    let entrance = fragment::embedded(settings.login_url.as_ref().unwrap_or(&settings.start));
    window.relay.set_signing_in(true);
    let signed_in = sign_in_at(window, visitor.identity.http().account(), &entrance).await;
    window.relay.set_signing_in(false);
    // Its requests hold the password.
    drop(window.relay.take_traffic());
    visitor.session = window.relay.session();
    signed_in
}

async fn sign_in_at(window: &mut Window, account: &Account, entrance: &Url) -> Result<(), LoginError> {
    let url = fragment::restored(&login::shown(entrance));
    let mut page = shown_after(window, &opening(entrance)).await;
    for _ in 0..MAX_CLICKS {
        let Some(before) = page else { break };
        if let Some(form) = login::login_form(&before) {
            let (button, values) = login::filled_in(form, account);
            let after = shown_after(window, &gesture::submission(form, button, &values)).await;
            let after = enter_code(window, after, account).await?;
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
        let Some(action) = click_toward_form(window, &before, account) else { break };
        page = shown_after(window, &action).await;
    }
    Err(LoginError::NoForm { url })
}

/// Enters a one-time code if `prompt` asks for one. Gives the page after it.
async fn enter_code(
    window: &mut Window,
    prompt: Option<Arc<Page>>,
    account: &Account,
) -> Result<Option<Arc<Page>>, LoginError> {
    let Some((page, form)) = prompt.as_deref().and_then(|page| Some((page, login::code_form(page)?))) else {
        return Ok(prompt);
    };
    let (button, values) = login::with_code(page, form, account.totp.as_ref())?;
    let after = shown_after(window, &gesture::submission(form, button, &values)).await;
    if after.as_deref().and_then(login::code_form).is_some() {
        let reason = "it did not take the one-time code".to_owned();
        return Err(LoginError::Refused { url: login::shown(&page.url), reason });
    }
    Ok(after)
}

/// Whether the cookies that a tab began with have signed it in. A token in a script's storage is not among them.
pub(super) async fn is_signed_in(window: &mut Window, account: &Account) -> bool {
    let start = fragment::embedded(window.relay.start());
    let page = shown_after(window, &opening(&start)).await;
    let traffic = window.relay.take_traffic();
    let was_refused = traffic.sent.iter().any(|(_, it)| it.status().is_some_and(|status| status == 401));
    let asks =
        |page: &Page| login::login_form(page).is_some() || click_toward_form(window, page, account).is_some();
    !was_refused && page.is_some_and(|page| !asks(&page))
}

async fn shown_after(window: &mut Window, action: &Action) -> Option<Arc<Page>> {
    let snapshot = window.act(action).await.ok()?;
    Some(window.read(&snapshot)?.page)
}

fn click_toward_form(window: &Window, page: &Page, account: &Account) -> Option<Action> {
    if let Some(form) = login::name_form(page) {
        let (button, values) = login::filled_in(form, account);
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
