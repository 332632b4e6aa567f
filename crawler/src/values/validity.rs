//! What a browser would refuse to send, or could not send at all.

use stumble_report::compiled;
use stumble_report::{Value, Values};
use url::Url;

use super::pattern;
use super::scale::{self, Scale};
use crate::page::{Control, Form, Kind, WrittenDay, editable, named};

/// A constraint that a value breaks. It reads as the end of a sentence about the value.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Violation {
    /// `required`.
    #[error("is empty, though the field is required")]
    Missing,
    /// `type`, with what it asks for, such as `a number`.
    #[error("is not {0}")]
    WrongType(&'static str),
    /// `min`.
    #[error("is below the minimum of {0}")]
    Below(String),
    /// `max`.
    #[error("is above the maximum of {0}")]
    Above(String),
    /// `step`.
    #[error("lies between two of the field's steps")]
    OffStep,
    /// `minlength`.
    #[error("is shorter than {0} characters")]
    TooShort(usize),
    /// `maxlength`.
    #[error("is longer than {0} characters")]
    TooLong(usize),
    /// `pattern`.
    #[error("does not match the pattern {0}")]
    Mismatch(String),
}

/// Why a browser's validation would refuse `value` for the field `name`, if it would.
pub fn violation(form: &Form, button: Option<usize>, name: &str, value: &Value) -> Option<Violation> {
    let button = button.and_then(|index| form.controls.get(index));
    if form.no_validate || button.is_some_and(|button| button.overrides.no_validate) {
        return None;
    }
    let controls: Vec<_> = editable(form, name).collect();
    let first = *controls.first()?;
    let missing = controls.iter().any(|control| control.constraints.required).then_some(Violation::Missing);
    let texts = texts(value)?;
    match first.kind {
        Kind::Checkbox => {
            let is_unticked = |control: &&Control| !texts.contains(&control.value.as_str());
            missing.filter(|_| controls.iter().any(|it| it.constraints.required && is_unticked(it)))
        }
        Kind::Radio => missing.filter(|_| texts.is_empty()),
        _ if texts.is_empty() => missing,
        Kind::Select | Kind::File => missing.filter(|_| texts.iter().all(|text| text.is_empty())),
        _ => controls.iter().zip(texts).find_map(|(control, text)| breach(control, text)),
    }
}

/// Whether any of `values` is one that a person using a browser could not have sent.
pub fn is_made_up(form: &Form, button: Option<usize>, values: &Values) -> bool {
    values
        .iter()
        .any(|(name, value)| !can_enter(form, name, value) || violation(form, button, name, value).is_some())
}

fn texts(value: &Value) -> Option<Vec<&str>> {
    match value {
        Value::List(items) => Some(items.iter().map(String::as_str).collect()),
        Value::File(upload) => Some(vec![&upload.file]),
        _ => Some(vec![value.as_text()?]),
    }
}

/// Whether the controls let a person enter `value` at all, validation aside.
fn can_enter(form: &Form, name: &str, value: &Value) -> bool {
    let Some(texts) = texts(value) else { return false };
    let controls: Vec<_> = editable(form, name).collect();
    let is_given = |text: &&str| named(form, name).any(|control| control.value == *text);
    let Some(first) = controls.first() else {
        return matches!(texts[..], [text] if is_given(&text));
    };
    let is_distinct = texts.iter().enumerate().all(|(index, text)| !texts[..index].contains(text));
    match first.kind {
        Kind::File => matches!(value, Value::File(_)) || texts.iter().all(|text| text.is_empty()),
        _ if matches!(value, Value::File(_)) => false,
        Kind::Checkbox => is_distinct && texts.iter().all(is_given),
        Kind::Radio if texts.is_empty() => controls.iter().all(|control| !control.checked),
        Kind::Radio => texts.len() == 1 && texts.iter().all(is_given),
        Kind::Select => {
            let choices = || controls.iter().flat_map(|control| &control.choices);
            let is_blank = texts.is_empty() && choices().all(|choice| !choice.selected);
            let fits = if first.multiple { is_distinct } else { texts.len() == controls.len() || is_blank };
            fits && texts.iter().all(|text| choices().any(|choice| choice.value == *text))
        }
        _ => texts.len() == controls.len() && controls.iter().zip(texts).all(|(it, text)| can_type(it, text)),
    }
}

fn can_type(control: &Control, text: &str) -> bool {
    let is_key =
        |it: char| !it.is_control() || it == '\t' || control.kind == Kind::Textarea && "\r\n".contains(it);
    let fits = control.constraints.max_length.is_none_or(|longest| length(text) <= longest);
    match control.kind {
        _ if text == control.value => true,
        Kind::Range | Kind::Color => !text.is_empty() && breach(control, text).is_none(),
        kind if Scale::of(control).is_some() => text.is_empty() || scale::parse(kind, text).is_some(),
        _ => fits && text.chars().all(is_key),
    }
}

/// The length as a browser counts it.
fn length(text: &str) -> usize {
    text.encode_utf16().count() - text.matches("\r\n").count()
}

/// The constraint of a typed-in control that `text` breaks.
pub(super) fn breach(control: &Control, text: &str) -> Option<Violation> {
    let limits = &control.constraints;
    if text.is_empty() {
        return limits.required.then_some(Violation::Missing);
    }
    if let Some(scale) = Scale::of(control) {
        return breach_of_scale(control.kind, &scale, text);
    }
    if let Some(day) = &limits.day {
        return breach_of_day(day, text);
    }
    let is_list = control.kind == Kind::Email && control.multiple;
    let parts: Vec<_> = if is_list { text.split(',').map(str::trim).collect() } else { vec![text] };
    let address = compiled!(
        r"(?i-u)^[\w.!#$%&'*+/=?^`{|}~-]+@[a-z\d]([a-z\d-]{0,61}[a-z\d])?(\.[a-z\d]([a-z\d-]{0,61}[a-z\d])?)*$"
    );
    let expected = match control.kind {
        Kind::Email if !parts.iter().all(|part| address.is_match(part.trim())) => Some("a mail address"),
        Kind::Url if Url::parse(text).is_err() => Some("a URL"),
        Kind::Color if !compiled!("^#[0-9a-fA-F]{6}$").is_match(text) => Some("a colour"),
        _ => None,
    };
    // Lengths bind only what a person has edited.
    let is_edited = text != control.value;
    expected
        .map(Violation::WrongType)
        .or_else(|| {
            limits.max_length.filter(|most| is_edited && length(text) > *most).map(Violation::TooLong)
        })
        .or_else(|| {
            limits.min_length.filter(|least| is_edited && length(text) < *least).map(Violation::TooShort)
        })
        .or_else(|| {
            let source = limits.pattern.as_ref()?;
            (!parts.iter().all(|part| pattern::allows(source, part)))
                .then(|| Violation::Mismatch(source.clone()))
        })
}

/// Servers read many formats besides the stated one, so only text without a digit is surely no date.
fn breach_of_day(format: &WrittenDay, text: &str) -> Option<Violation> {
    let Ok(day) = jiff::civil::Date::strptime(&format.format, text) else {
        return (!text.contains(char::is_numeric)).then_some(Violation::WrongType("a date"));
    };
    let below =
        format.first.filter(|first| day < *first).map(|first| Violation::Below(format.written(first)));
    below
        .or_else(|| format.last.filter(|last| day > *last).map(|last| Violation::Above(format.written(last))))
}

fn breach_of_scale(kind: Kind, scale: &Scale, text: &str) -> Option<Violation> {
    let Some(point) = scale::parse(kind, text) else {
        return Some(Violation::WrongType(match kind {
            Kind::Number | Kind::Range => "a number",
            Kind::Time => "a time",
            _ => "a date",
        }));
    };
    if scale.is_below(point) {
        scale::format(kind, scale.min?).map(Violation::Below)
    } else if scale.is_above(point) {
        scale::format(kind, scale.max?).map(Violation::Above)
    } else {
        scale.is_off_step(point).then_some(Violation::OffStep)
    }
}
