//! What a visitor must keep away from: the scope's limits, and whatever would cost it its login.

use http::Method;
use stumble_report::{Value, Values};
use url::Url;

use super::{Identity, guard};
use crate::base::is_url_param;
use crate::lexicon::{Concept, is_sign_out};
use crate::page::{Form, Kind, Link, Page};

const SIGNS_OUT: &str = "a way to sign out";

impl Identity {
    pub fn may_open(&self, url: &Url) -> bool {
        self.http().bar(&Method::GET, url).is_none()
    }

    pub fn may_follow(&self, link: &Link) -> bool {
        self.why_not_follow(link).is_none()
    }

    pub fn why_not_follow(&self, link: &Link) -> Option<&'static str> {
        let signs_out = || self.has_login() && is_sign_out(&link.url, &link.text);
        self.http().bar(&Method::GET, &link.url).or_else(|| signs_out().then_some(SIGNS_OUT))
    }

    pub fn why_not_submit(&self, page: &Page, form: &Form, button: Option<usize>) -> Option<&'static str> {
        let (method, action) = form.target(button);
        let with_query = (method == Method::GET).then(|| form.request(&page.url, button, &Values::new()).url);
        let url = with_query.as_ref().unwrap_or(action);
        // What a script makes of a click shows only when it sends something, and is judged then.
        if form.widget.is_none()
            && let Some(reason) = self.http().bar(&method, url)
        {
            return Some(reason);
        }
        if self.has_login()
            && (is_sign_out(url, form.label(button))
                || guard::is_login_form(form)
                || guard::ends_session(form))
        {
            return Some(SIGNS_OUT);
        }
        // A login by cookie or header has an account to lose too, though its name is unknown.
        let name = self.user().map_or("", |user| user.name.as_str());
        guard::endangers_account(name, page, form, button).filter(|_| self.has_login())
    }

    /// Takes out of `values` what would rename or select its own account, or close the application.
    pub fn spare_own_account(&self, page: &Page, form: &Form, values: &mut Values) {
        let is_switch = |name: &str| {
            Concept::Maintenance.is_in(name)
                && (Concept::SettingsPage.is_in(page.url.path()) || name.to_lowercase().contains("mod"))
        };
        values.retain(|name, _| !is_switch(name));
        let Some(user) = self.user() else { return };
        let names_user = |value: &Value| value.as_text().is_some_and(|text| guard::is_user(text, &user.name));
        if values.values().any(names_user)
            && form.buttons().any(|it| guard::locks_accounts(form, form.label(Some(it))))
        {
            values.retain(|_, value| !names_user(value));
        }
        for (name, own_value) in guard::own_choices(&user.name, page, form) {
            if let Some(value) = values.get_mut(&name) {
                untick(value, &name, &own_value);
            }
        }
        for name in guard::own_name_fields(&user.name, form) {
            values.shift_remove(name);
        }
    }

    /// Whether `value`, in place of the id in the field `name`, could aim `form` at its own account.
    pub fn may_aim_at_own_account(&self, form: &Form, name: &str, value: &Value) -> bool {
        let is_hidden =
            form.controls.iter().any(|control| control.name == name && control.kind == Kind::Hidden);
        self.user().is_some()
            && (is_url_param(name) || is_hidden)
            && value.as_text().is_some_and(|text| guard::may_redirect_to_own(form, text))
    }
}

/// Unticks the row of the signed-in account in a list of accounts.
fn untick(value: &mut Value, name: &str, own_value: &String) {
    // A name such as `delete[admin]` says by itself which row it is about, so any value ticks it.
    let is_keyed_row = name.ends_with(']') && !name.ends_with("[]");
    match value {
        Value::List(items) if items.contains(own_value) => items.retain(|item| item != own_value),
        Value::Text(text) if text.starts_with(own_value) => *value = Value::MISSING,
        Value::Array { array } if array == own_value => *value = Value::MISSING,
        _ if is_keyed_row => *value = Value::MISSING,
        _ => {}
    }
}
