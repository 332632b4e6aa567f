//! Which widgets in a browser are the same one.
//!
//! A toolbar's buttons are alike but for their labels, and so are the rows of a list. The "Delete" of two
//! pages are two things, but a theme switch on all of them is one. So the first few labels, and the first few
//! routes, each get a class, and the rest share one.

use super::forms::form_key;
use crate::action::locate;
use crate::base::LruMap;
use crate::page::Form;
use crate::route::{Routes, fold_name};

const MOST_LABELS: usize = 10;
const MOST_ROUTES: usize = 3;
const MOST_KINDS: usize = 10_000;

#[derive(Debug)]
pub struct Widgets {
    /// For a kind of widget, the labels or the routes that have a class of their own.
    told_apart: LruMap<Vec<String>>,
}

impl Default for Widgets {
    fn default() -> Self {
        Self { told_apart: LruMap::new(MOST_KINDS) }
    }
}

impl Widgets {
    /// The key of the class of `form`, if it is a widget.
    pub fn key(&mut self, form: &Form, routes: &Routes) -> Option<String> {
        let widget = form.widget.as_ref()?;
        let (key, route) = (form_key(routes, form), routes.of_form(form, None));
        let kind = format!("{} {}{}", widget.role, widget.kind, key.strip_prefix(&route).unwrap_or_default());
        let label = fold_name(locate::label(form, form.buttons().next()));
        let label = self.unless_many(&format!("{kind} at {route}"), label, MOST_LABELS);
        let kind = format!("{kind} {label}");
        let route = self.unless_many(&kind, route, if widget.is_layout { 0 } else { MOST_ROUTES });
        Some(format!("{route} {kind}"))
    }

    /// `variant`, if it is one of the first `most` of `kind`.
    fn unless_many(&mut self, kind: &str, variant: String, most: usize) -> String {
        let known = self.told_apart.get(kind).map_or(&[][..], Vec::as_slice);
        if !known.contains(&variant) {
            if known.len() >= most {
                return String::new();
            }
            self.told_apart.insert(kind, [known, std::slice::from_ref(&variant)].concat());
        }
        variant
    }
}
