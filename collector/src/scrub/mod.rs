//! Masks secrets before anything is stored.
//!
//! A secret is known by its name (`names`) or by its look (`text`). Each one that is masked is also
//! remembered, and a second pass masks it wherever else it stands in the same report: a token from a header
//! is often in some frame's variables too, under a name that gives nothing away.

mod known;
mod names;
#[cfg(test)]
mod tests;
mod text;

use serde_json::Value;
use stumble_report::StackTrace;
use stumble_report::replay::SavedFinding;

use self::known::Known;
use self::text::Style;

/// What stands in a secret's place. Sentry's SDKs use the same word.
pub const MASK: &str = "[Filtered]";

/// The fields of an SDK's event that name code or the event itself. Grouping rests on them, so they stay
/// as they are even if a password happens to be a function's name.
const IDENTITY: &[&str] = &[
    "function",
    "module",
    "type",
    "event_id",
    "trace_id",
    "release",
    "environment",
    "level",
    "platform",
    "timestamp",
    "modules",
];
const PATHS: &[&str] = &["filename", "abs_path"];
const SOURCE_CODE: &[&str] = &["context_line", "pre_context", "post_context"];
/// The fields under which the application chooses the names.
const FREE_FORM: &[&str] = &["vars", "data", "extra", "headers", "env", "tags", "user", "params"];

/// Where in an event a value stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Protocol,
    SourceCode,
    FreeForm,
}

impl Place {
    /// The place of a field's value, or `None` if it is to be left alone.
    fn of_field(self, name: &str) -> Option<Self> {
        match self {
            Self::Protocol if IDENTITY.contains(&name) => None,
            Self::Protocol if SOURCE_CODE.contains(&name) => Some(Self::SourceCode),
            Self::Protocol if FREE_FORM.contains(&name) => Some(Self::FreeForm),
            place => Some(place),
        }
    }
}

/// Scrubs an SDK's event.
pub fn event(event: &mut Value) {
    let mut known = Known::default();
    mask_apparent(event, Place::Protocol, &mut known);
    if known.prepare() {
        mask_known(event, Place::Protocol, &known);
    }
}

/// Scrubs the texts of one report.
pub fn texts<'a>(texts: impl IntoIterator<Item = &'a mut String>) {
    let mut texts: Vec<_> = texts.into_iter().collect();
    let mut known = Known::default();
    for text in &mut texts {
        text::mask(text, Style::Prose, &mut known);
    }
    if known.prepare() {
        for text in texts {
            known.mask(text);
        }
    }
}

/// Scrubs a stack trace, and the message that came with it.
pub fn trace(trace: &mut StackTrace, message: Option<&mut String>) {
    texts(texts_of(trace).chain(message));
}

/// Scrubs a finding, except for its steps: a replay needs the passwords that the walk made up.
pub fn finding(saved: &mut SavedFinding) {
    let finding = &mut saved.finding;
    let optional = [&mut saved.login_url, &mut finding.url, &mut finding.trace, &mut finding.curl];
    texts(
        [&mut saved.target, &mut finding.message]
            .into_iter()
            .chain(optional.into_iter().flatten())
            .chain(finding.excerpt.iter_mut().map(|excerpt| &mut excerpt.text))
            .chain(finding.stack.iter_mut().flat_map(texts_of)),
    );
}

fn texts_of(trace: &mut StackTrace) -> impl Iterator<Item = &mut String> {
    trace.exceptions.iter_mut().map(|exception| &mut exception.message).chain([&mut trace.text])
}

fn mask_apparent(value: &mut Value, place: Place, known: &mut Known) {
    match value {
        Value::String(text) => {
            text::mask(text, if place == Place::SourceCode { Style::Code } else { Style::Prose }, known);
        }
        Value::Number(number) if number.as_u64().is_some_and(text::is_card_integer) => *value = MASK.into(),
        Value::Array(items) => {
            for item in items {
                match named_secret(item) {
                    Some((is_cookie, secret)) => mask_whole(secret, is_cookie, known),
                    None => mask_apparent(item, place, known),
                }
            }
        }
        Value::Object(fields) => {
            for (name, field) in fields {
                match place.of_field(name) {
                    Some(_) if names::is_secret(name) => mask_whole(field, names::is_cookie(name), known),
                    Some(place) => mask_apparent(field, place, known),
                    None => {}
                }
            }
        }
        _ => {}
    }
}

/// The value of `[name, value]` or `{name, value}` if the name is a secret's, and whether it is a cookie.
fn named_secret(item: &mut Value) -> Option<(bool, &mut Value)> {
    let name = match &*item {
        Value::Array(pair) if pair.len() == 2 => pair[0].as_str()?,
        Value::Object(fields) => fields.get("name").or_else(|| fields.get("key"))?.as_str()?,
        _ => return None,
    };
    let is_cookie = names::is_secret(name).then(|| names::is_cookie(name))?;
    Some((is_cookie, if item.is_array() { item.get_mut(1)? } else { item.get_mut("value")? }))
}

/// Masks every value, and keeps the names of an object's fields.
fn mask_whole(value: &mut Value, is_cookie: bool, known: &mut Known) {
    match value {
        Value::String(text) if text.is_empty() => {}
        Value::String(text) => {
            known.learn(text, is_cookie);
            MASK.clone_into(text);
        }
        Value::Number(_) => *value = MASK.into(),
        Value::Array(items) => items.iter_mut().for_each(|item| mask_whole(item, is_cookie, known)),
        Value::Object(fields) => fields.values_mut().for_each(|field| mask_whole(field, is_cookie, known)),
        Value::Null | Value::Bool(_) => {}
    }
}

fn mask_known(value: &mut Value, place: Place, known: &Known) {
    match value {
        Value::String(text) => known.mask(text),
        Value::Array(items) => items.iter_mut().for_each(|item| mask_known(item, place, known)),
        Value::Object(fields) => {
            for (name, field) in fields.iter_mut() {
                let is_path = place == Place::Protocol && PATHS.contains(&name.as_str());
                if let Some(place) = place.of_field(name).filter(|_| !is_path) {
                    mask_known(field, place, known);
                }
            }
            if fields.keys().any(|name| place == Place::FreeForm && known.is_in(name)) {
                let masked = std::mem::take(fields).into_iter().map(|(mut name, field)| {
                    known.mask(&mut name);
                    (name, field)
                });
                *fields = masked.collect();
            }
        }
        _ => {}
    }
}
