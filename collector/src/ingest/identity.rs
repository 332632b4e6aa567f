//! An event's id, time and labels, in the form that the store relies on whatever was sent.

use jiff::Timestamp;
use serde_json::Value;
use stumble_report::stable_id;

use crate::Level;

const MAX_LABEL_BYTES: usize = 200;

/// A random id for an event or a run: 32 hex digits.
pub fn new_id() -> String {
    format!("{:032x}", rand::random::<u128>())
}

/// The sender's id as 32 hex digits. One of another form is hashed, so that a repeat is still known.
pub(super) fn event_id(given: Option<&str>) -> String {
    match given.map(str::trim).filter(|given| !given.is_empty()) {
        Some(given) => hex_id(given).unwrap_or_else(|| derived_id(given, "")),
        None => new_id(),
    }
}

pub(super) fn hex_id(given: &str) -> Option<String> {
    let digits = given.replace('-', "").to_ascii_lowercase();
    (digits.len() == 32 && digits.bytes().all(|digit| digit.is_ascii_hexdigit())).then_some(digits)
}

/// The id of one part of something that has an id.
pub(super) fn derived_id(whole: &str, part: &str) -> String {
    let mut digits = ["1", "2", "3"].map(|round| stable_id([round, whole, part])).concat();
    digits.truncate(32);
    digits
}

/// RFC 3339, in UTC if it names no offset, or seconds since 1970. Now, if it is neither or in the future.
pub(super) fn time(value: &Value) -> Timestamp {
    let from_seconds = |seconds| {
        Timestamp::UNIX_EPOCH.checked_add(std::time::Duration::try_from_secs_f64(seconds).ok()?).ok()
    };
    let stated = match value {
        Value::String(text) => {
            let parsed = text.parse().or_else(|_| format!("{text}Z").parse());
            parsed.ok().or_else(|| from_seconds(text.parse().ok()?))
        }
        value => value.as_f64().and_then(from_seconds),
    };
    let now = Timestamp::now();
    stated.filter(|time| *time > Timestamp::UNIX_EPOCH).map_or(now, |time| time.min(now))
}

pub(super) fn level(name: &str) -> Option<Level> {
    match name.trim().to_ascii_lowercase().as_str() {
        "trace" | "debug" | "10" => Some(Level::Debug),
        "info" | "log" | "notice" | "20" => Some(Level::Info),
        "warn" | "warning" | "30" => Some(Level::Warning),
        "error" | "40" => Some(Level::Error),
        "fatal" | "critical" | "50" => Some(Level::Fatal),
        _ => None,
    }
}

/// The first line of `text`, short enough for a list and an index, and without control characters.
pub(super) fn label(text: &str) -> String {
    let line = text.trim().lines().next().unwrap_or("").trim_end();
    let kept = &line[..line.floor_char_boundary(MAX_LABEL_BYTES)];
    kept.replace(char::is_control, " ") + if kept.len() < line.len() { "…" } else { "" }
}

pub(super) fn optional_label(text: Option<&str>) -> Option<String> {
    text.map(label).filter(|label| !label.is_empty())
}
