//! What a script adds to a submission: headers, and values for hidden fields.
//!
//! The released [`Control`] can take no new field, so a button keeps these in its `choices`, for which it has no
//! other use. Only this file knows that.

use super::{Choice, Control, Form, Kind};

/// The headers in which frameworks' scripts send the token against forged requests, by the `meta` element or
/// cookie that holds it. Sources: the guides on CSRF of Rails, Laravel, Django and Spring Security.
const TOKEN_HEADERS: [(&str, &str); 4] = [
    ("csrf-token", "x-csrf-token"),
    ("_csrf", "x-csrf-token"),
    ("csrftoken", "x-csrftoken"),
    ("XSRF-TOKEN", "x-xsrf-token"),
];

pub type Pairs = Vec<(String, String)>;

#[derive(Debug, Default)]
pub struct Scripted {
    /// With names in lower case. If there are any, the script sends the request itself, and the page stays.
    pub headers: Pairs,
    pub fields: Pairs,
}

impl Scripted {
    pub fn of(form: &Form, button: Option<usize>) -> Self {
        let mut scripted = Self::default();
        let button = button.and_then(|index| form.controls.get(index)).filter(|it| it.kind == Kind::Submit);
        for Choice { label, value, selected: is_field } in button.iter().flat_map(|button| &button.choices) {
            let pairs = if *is_field { &mut scripted.fields } else { &mut scripted.headers };
            pairs.push((label.clone(), value.clone()));
        }
        scripted
    }

    /// The button whose script does this.
    pub(super) fn button(self, label: String) -> Control {
        let choice = |selected| move |(label, value)| Choice { value, label, selected };
        let headers = self.headers.into_iter().map(choice(false));
        let choices = headers.chain(self.fields.into_iter().map(choice(true))).collect();
        Control { kind: Kind::Submit, label, choices, ..Control::default() }
    }
}

pub(super) fn hidden(name: &str, value: &str) -> Control {
    Control { name: name.to_owned(), value: value.to_owned(), kind: Kind::Hidden, ..Control::default() }
}

pub(super) fn value_of<'a>(pairs: &'a [(String, String)], name: &str) -> Option<&'a str> {
    pairs.iter().find(|(other, _)| other == name).map(|(_, value)| value.as_str())
}

/// Adds a pair, unless its name is taken.
pub(super) fn add_new(pairs: &mut Pairs, name: &str, value: &str) {
    if value_of(pairs, name).is_none() {
        pairs.push((name.to_owned(), value.to_owned()));
    }
}

/// Adds the headers that carry any of a visitor's `tokens`. Applications set them in code, which is not read.
pub fn add_token_headers(headers: &mut Pairs, tokens: &[(String, String)]) {
    for (holder, header) in TOKEN_HEADERS {
        if let Some((_, token)) = tokens.iter().rfind(|(name, _)| name == holder) {
            add_new(headers, header, token);
        }
    }
}
