//! The priority of mutating a parameter, by its kind.

use http::Method;
use url::Url;

use crate::action::{Action, Param, Place, Role, Trigger};
use crate::execute::is_settings_form;
use crate::page::{Form, editable};
use crate::route::fold_name;

/// A field that people fill in.
pub const ORDINARY: f64 = 1.0;
const LINK_TOKEN: f64 = 0.2;
const STATIC_FILE: f64 = 0.02;
const FORM_TOKEN: f64 = 0.1;
/// The links to a `GET` form's route have such parameters too, and are cheaper to change.
const HIDDEN_FILTER: f64 = 0.3;
const FORM_PATH: f64 = 0.4;
const FORM_QUERY: f64 = 0.1;
/// Buttons of one form mostly share its code, and the first is the one that does the work.
const LATER_BUTTON: f64 = 0.2;
/// In a browser, for what only the server sees. The other driver sends that far faster.
const SERVED_IN_BROWSER: f64 = 0.1;
/// A borrowed parameter, by how near the route is that takes it.
pub const BORROWED_FROM_PATH: f64 = 0.12;
pub const BORROWED_FROM_AREA: f64 = 0.08;
pub const BORROWED_FROM_AFAR: f64 = 0.01;

/// Files that a server hands out without reading their query.
const STATIC_EXTENSIONS: &[&str] = &[
    ".css", ".js", ".mjs", ".png", ".jpg", ".jpeg", ".gif", ".svg", ".ico", ".webp", ".avif", ".woff",
    ".woff2", ".ttf", ".otf", ".eot",
];

/// One parameter is the file's version. With more it is made on request, as a chart is.
pub fn is_static(url: &Url) -> bool {
    STATIC_EXTENSIONS.iter().any(|extension| url.path().ends_with(extension))
        && !url.query().is_some_and(|query| query.contains('&'))
}

/// None for a parameter that this driver leaves alone.
pub fn of(action: &Action, param: &Param, in_browser: bool) -> Option<f64> {
    let served = if in_browser { SERVED_IN_BROWSER } else { ORDINARY };
    let Some((form, button)) = action.as_form() else {
        return Some(match (&action.trigger, param.role) {
            (Trigger::Call(_), _) => ORDINARY,
            (_, Role::Token) => LINK_TOKEN,
            _ if is_static(action.url()) => STATIC_FILE,
            _ => served,
        });
    };
    let of_button = if button == form.buttons().next() { 1.0 } else { LATER_BUTTON };
    if in_browser {
        let of_form = if form.widget.is_some() { ORDINARY } else { served };
        return can_change_in_browser(form, param).then_some(of_button * of_form);
    }
    let of_param = match (param.place, param.role) {
        (Place::Path, _) => FORM_PATH,
        (Place::Query, _) => FORM_QUERY,
        (_, Role::Token) => FORM_TOKEN,
        (_, Role::Hidden) if names_method(form, param) => FORM_TOKEN,
        (_, Role::Hidden) if action.method() == Method::GET => HIDDEN_FILTER,
        _ => ORDINARY,
    };
    Some(of_button * of_param)
}

/// Whether the field says which method the form stands for. Any other value leads to no route.
fn names_method(form: &Form, param: &Param) -> bool {
    let is_method =
        |value: &str| ["put", "patch", "delete", "post"].iter().any(|it| it.eq_ignore_ascii_case(value));
    param.name.to_ascii_lowercase().ends_with("method")
        && form.controls.iter().any(|control| control.name == param.name && is_method(&control.value))
}

/// The other driver changes settings far faster.
fn can_change_in_browser(form: &Form, param: &Param) -> bool {
    let is_editable = |name: &String| fold_name(name) == param.name && editable(form, name).next().is_some();
    (form.widget.is_some() || !is_settings_form(form))
        && form.controls.iter().any(|control| is_editable(&control.name))
}
