//! Forms and buttons whose request only a script can build.
//!
//! Each becomes a form with a [`Widget`], which a visitor without a browser leaves alone.

use encoding_rs::UTF_8;
use http::Method;
use url::Url;

use super::element::Tag;
use super::{Enctype, Form, Widget};

/// The starts of the attributes that hand a form to a script. Sources: each library's guide on forms or events.
const SUBMIT_ATTRIBUTES: [&str; 11] = [
    "wire:submit",         // Livewire
    "phx-submit",          // Phoenix LiveView
    "unicorn:submit",      // Django Unicorn
    "u:submit",            // the same
    "data-reflex",         // StimulusReflex
    "data-on:submit",      // Datastar
    "ws-send",             // the WebSocket extension of htmx
    "ng-submit",           // AngularJS
    "@submit.prevent",     // Alpine and Vue
    "x-on:submit.prevent", // Alpine
    "v-on:submit.prevent", // Vue
];
/// The same for a click that goes to the server.
const CLICK_ATTRIBUTES: [&str; 5] = ["wire:click", "phx-click", "unicorn:click", "u:click", "data-reflex"];

fn has_any(tag: Tag<'_>, starts: &[&str]) -> bool {
    tag.attributes().any(|(name, _)| starts.iter().any(|start| name.starts_with(start)))
}

pub(super) fn is_button(tag: Tag<'_>) -> bool {
    has_any(tag, &CLICK_ATTRIBUTES)
}

/// A form with an `action` of its own is taken to work without its script too.
pub(super) fn is_form(form: Tag<'_>, page_has_scripts: bool) -> bool {
    let cancels = |code: &str| {
        (code.contains("return false") || code.contains("preventDefault"))
            && !["if", "?", "&&", "||"].iter().any(|condition| code.contains(condition))
    };
    let sends_nothing = || {
        let mut fields = form.descendants().filter(|it| matches!(it.name(), "input" | "select" | "textarea"));
        let is_nameless = |field: Tag<'_>| !field.has("name") && !field.is("type", "submit");
        !form.is("method", "post")
            && fields.next().is_some_and(is_nameless)
            && !fields.any(|it| it.has("name"))
    };
    matches!(form.get("action").unwrap_or_default().trim(), "" | "#")
        && (has_any(form, &SUBMIT_ATTRIBUTES)
            || form.get("onsubmit").is_some_and(cancels)
            || (page_has_scripts && sends_nothing()))
}

pub(super) fn widget(role: &str) -> Widget {
    Widget { role: role.to_owned(), kind: String::new(), is_layout: false }
}

/// What stands for all such buttons of `page`.
pub(super) fn buttons(page: &Url) -> Form {
    Form { widget: Some(widget("button")), ..bare_form(Method::GET, page.clone()) }
}

/// A form that no element stands for, yet without controls.
pub(super) fn bare_form(method: Method, action: Url) -> Form {
    let (enctype, controls) = (Enctype::UrlEncoded, Vec::new());
    Form { action, method, enctype, encoding: UTF_8, no_validate: true, controls, widget: None }
}
