//! JSON as senders really write it, and fields in whichever shape they come.

use std::borrow::Cow;

use regex::Captures;
use serde_json::Value;

use super::refusal::Refusal;

/// A parsed value takes some hundred bytes, however short its text.
const MAX_VALUES: usize = 100_000;
/// Within what the parser accepts.
const MAX_DEPTH: usize = 100;

patterns! {
    TOKEN = r#""(?:[^"\\]|\\.)*"|-?Infinity|NaN|[\[\]{}]"#;
    ESCAPE = r"(?i)\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}|(?<broken>\\ud[89a-f][0-9a-f]{2}|[\x00-\x1f])|\\.";
}

/// Parses an object, which a refusal calls `what`.
pub(super) fn object(bytes: &[u8], what: &str) -> Result<Value, Refusal> {
    let separators = || bytes.iter().filter(|byte| matches!(byte, b',' | b'[' | b'{')).count();
    if bytes.len() > MAX_VALUES && separators() > MAX_VALUES {
        return Err(Refusal::TooLarge(format!("{what} has more than {MAX_VALUES} values")));
    }
    let parsed = serde_json::from_slice::<Value>(bytes)
        .or_else(|error| serde_json::from_str(&repaired(&String::from_utf8_lossy(bytes))).or(Err(error)));
    match parsed {
        Ok(value) if value.is_object() => Ok(value),
        Ok(_) => Err(Refusal::Malformed(format!("{what} is not a JSON object"))),
        Err(error) => Err(Refusal::Malformed(format!("{what} is not valid JSON: {error}"))),
    }
}

/// Without Python's `NaN`, the half characters that JavaScript leaves when it cuts a string, raw line ends
/// in strings, and whatever is nested too deep.
fn repaired(text: &str) -> String {
    let text = text.trim_start_matches('\u{feff}');
    let (mut repaired, mut position, mut depth) = (String::new(), 0, 0_usize);
    for token in TOKEN.find_iter(text) {
        let was_kept = depth <= MAX_DEPTH;
        match token.as_str() {
            "[" | "{" => depth += 1,
            "]" | "}" => depth = depth.saturating_sub(1),
            _ => {}
        }
        if was_kept {
            repaired.push_str(&text[position..token.start()]);
            repaired.push_str(&match token.as_str() {
                _ if depth > MAX_DEPTH => "null".into(),
                "NaN" | "Infinity" | "-Infinity" => "null".into(),
                token => ESCAPE.replace_all(token, repaired_escape),
            });
        }
        position = token.end();
    }
    repaired + &text[position..]
}

fn repaired_escape(found: &Captures<'_>) -> String {
    match found.name("broken").map(|broken| broken.as_str().as_bytes()) {
        Some([control]) => format!("\\u{control:04x}"),
        Some(_) => char::REPLACEMENT_CHARACTER.into(),
        None => found[0].to_owned(),
    }
}

/// Any value as text; nothing for null.
pub(super) fn text(value: &Value) -> Cow<'_, str> {
    match value {
        Value::String(text) => text.into(),
        Value::Null => "".into(),
        other => other.to_string().into(),
    }
}

/// The first of these fields that is not empty, as text.
pub(super) fn first<'a>(object: &'a Value, names: &[&str]) -> Option<Cow<'a, str>> {
    names.iter().map(|name| text(&object[name])).find(|text| !text.trim().is_empty())
}

/// The objects in a list, in `{values}`, or the one object that stands in place of a list.
pub(super) fn list(value: &Value) -> impl DoubleEndedIterator<Item = &Value> + Clone {
    let value = value.get("values").unwrap_or(value);
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    items.iter().filter(|item| item.is_object())
}

/// The entries of a map, or of a list of pairs.
pub(super) fn pairs(value: &Value) -> Vec<(String, String)> {
    if let Some(fields) = value.as_object() {
        return fields.iter().map(|(name, value)| (name.clone(), joined(value))).collect();
    }
    let pair = |item: &Value| {
        let name = item.get(0).or_else(|| item.get("key"))?;
        Some((text(name).into_owned(), joined(item.get(1).unwrap_or(&item["value"]))))
    };
    value.as_array().into_iter().flatten().filter_map(pair).collect()
}

fn joined(value: &Value) -> String {
    match value {
        Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(", "),
        value => text(value).into_owned(),
    }
}
