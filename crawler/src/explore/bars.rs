//! What a visitor must keep away from: the scope's limits, and whatever would cost it its login.

use http::Method;

use super::{Role, Surroundings};
use crate::action::locate;
use crate::auth::guard;
use crate::lexicon::is_sign_out;
use crate::page::{Form, Link, Page};

/// Why a visitor must not follow `link`.
pub fn link_bar(link: &Link, role: Role, around: &Surroundings<'_>) -> Option<&'static str> {
    let signs_out = || role == Role::Insider && is_sign_out(&link.url, &link.text);
    around.site.http.bar(&Method::GET, &link.url).or_else(|| signs_out().then_some("a way to sign out"))
}

/// Why a visitor must not press this button.
pub fn form_bar(
    page: &Page,
    form: &Form,
    button: Option<usize>,
    role: Role,
    around: &Surroundings<'_>,
) -> Option<&'static str> {
    let (method, url) = form.target(button);
    let site = around.site;
    let url = if method == Method::GET {
        &form.request(&page.url, button, &stumble_report::Values::new()).url
    } else {
        url
    };
    // What a script makes of a click shows only when it sends something, and is judged then.
    site.http.bar(&method, url).filter(|_| form.widget.is_none()).or_else(|| {
        if role != Role::Insider {
            None
        } else if is_sign_out(url, locate::label(form, button)) || guard::is_login_form(form) {
            Some("a way to sign out")
        } else {
            guard::endangers_account(&site.settings.user.as_ref()?.name, page, form, button)
        }
    })
}
