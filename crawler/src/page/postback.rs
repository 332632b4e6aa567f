//! The links and controls of ASP.NET Web Forms that submit the page's form from a script.
//!
//! Each is read as one more button of that form. Source: `ClientScriptManager.GetPostBackEventReference`.

use std::collections::HashSet;

use stumble_report::compiled;

use super::element::Tag;
use super::scripted::Scripted;
use super::view_state::{EVENT_ARGUMENT, EVENT_TARGET, is_framework_field};
use super::{Form, control, text};

const MAX_POSTBACKS: usize = 300;

pub(super) struct Postback<'a> {
    tag: Tag<'a>,
    target: &'a str,
    argument: &'a str,
}

impl<'a> Postback<'a> {
    pub fn of(tag: Tag<'a>) -> Option<Self> {
        let scripts = tag.attributes().filter(|(name, _)| matches!(*name, "href" | "onclick" | "onchange"));
        let call = scripts.filter(|(_, script)| script.contains("PostBack")).find_map(|(_, script)| {
            // Inside `setTimeout`, the quotes are escaped.
            compiled!(r#"(?:__doPostBack|WebForm_PostBackOptions)\(\\?['"]([^'"\\]+)\\?['"],\s*\\?['"]([^'"\\]*)\\?['"]"#)
                .captures(script)
        })?;
        // A submit button sends its own name, and only validates by script.
        if tag.is("type", "submit") || tag.is("type", "image") || control::is_disabled(tag) {
            return None;
        }
        Some(Self { tag, target: call.get(1)?.as_str(), argument: call.get(2)?.as_str() })
    }
}

/// Gives the form that has the framework's fields a button for each of `postbacks`.
pub(super) fn add_buttons(postbacks: &[Postback<'_>], forms: &mut [Form]) {
    if postbacks.is_empty() {
        return;
    }
    let is_posted_back = |form: &&mut Form| form.controls.iter().any(|it| is_framework_field(&it.name));
    let Some(form) = forms.iter_mut().find(is_posted_back) else { return };
    let mut seen = HashSet::new();
    for postback in postbacks.iter().filter(|it| seen.insert((it.target, it.argument))).take(MAX_POSTBACKS) {
        let fields = [(EVENT_TARGET, postback.target), (EVENT_ARGUMENT, postback.argument)];
        let fields = fields.map(|(name, value)| (name.to_owned(), value.to_owned())).into();
        let mut button = Scripted { fields, ..Scripted::default() }.button(text::caption(postback.tag));
        // `form.submit()` does not validate.
        button.overrides.no_validate = true;
        form.controls.push(button);
    }
}
