//! Which forms and buttons are the same one.
//!
//! In a browser, a toolbar's buttons are alike but for their labels, and so are the rows of a list. The "Delete"
//! of two pages are two things, but a theme switch on all of them is one. So the first few labels, and the first
//! few routes, each get a class, and the rest share one.

use crate::base::LruMap;
use crate::page::{Form, Kind};
use crate::route::{Routes, fold_name};

const MAX_LABELS: usize = 10;
const MAX_ROUTES: usize = 3;
const MAX_KINDS: usize = 10_000;
/// Nameless buttons after this one share its class.
const LAST_DISTINCT_BUTTON: usize = 4;

#[derive(Debug)]
pub struct Widgets {
    /// For a kind of widget, the labels or the routes that have a class of their own.
    told_apart: LruMap<Vec<String>>,
}

impl Default for Widgets {
    fn default() -> Self {
        Self { told_apart: LruMap::new(MAX_KINDS) }
    }
}

impl Widgets {
    /// What tells `form` from others, buttons aside.
    pub fn form_key(&mut self, form: &Form, routes: &Routes) -> String {
        let (route, fields) = (routes.of_form(form, None), field_names(form));
        let Some(widget) = &form.widget else { return format!("{route} {fields}") };
        let kind = format!("{} {} {fields}", widget.role, widget.kind);
        let label = fold_name(form.label(form.buttons().next()));
        let label = self.unless_many(&format!("{kind} at {route}"), label, MAX_LABELS);
        let kind = format!("{kind} {label}");
        let route = self.unless_many(&kind, route, if widget.is_layout { 0 } else { MAX_ROUTES });
        format!("{route} {kind}")
    }

    /// `variant`, if it is one of the first `max` of `kind`.
    fn unless_many(&mut self, kind: &str, variant: String, max: usize) -> String {
        let known = self.told_apart.get(kind).map_or(&[][..], Vec::as_slice);
        if !known.contains(&variant) {
            if known.len() >= max {
                return String::new();
            }
            self.told_apart.insert(kind, [known, std::slice::from_ref(&variant)].concat());
        }
        variant
    }
}

/// What tells one button of a form from another.
pub fn button_key(form: &Form, button: Option<usize>) -> String {
    match button.map(|index| &form.controls[index]) {
        Some(control) if !control.name.is_empty() => {
            fold_name(&format!("{}={}", control.name, control.value))
        }
        // Labels change with the language, and may name a row.
        Some(_) => {
            let rank = form.buttons().position(|other| Some(other) == button).unwrap_or(0);
            rank.min(LAST_DISTINCT_BUTTON).to_string()
        }
        None => String::new(),
    }
}

/// Rows add fields such as `delete[alice]`, which must not make every state of a list a new form. Nor must
/// hidden fields that carry a list's filters along.
fn field_names(form: &Form) -> String {
    let fields = || form.controls.iter().filter(|control| !control.kind.is_button());
    let has_visible = fields().any(|control| control.kind != Kind::Hidden);
    let fields = fields().filter(|control| control.kind != Kind::Hidden || !has_visible);
    let mut names: Vec<_> =
        fields.map(|control| fold_name(control.name.split('[').next().unwrap_or_default())).collect();
    names.sort();
    names.dedup();
    names.join(" ")
}
