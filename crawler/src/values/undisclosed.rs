//! Values for an input that only the source names, so that no page gives an example.

use stumble_report::Value;
use stumble_report::vocabulary::{Input, Place};

use super::meaning::Meaning;
use super::parameter_edge_cases;
use crate::base::{Random, canary};

const MAX_HEADER_BYTES: usize = 1_000;

/// A value that the application is likely to accept.
pub fn plain_value(input: &Input, random: &mut Random) -> String {
    match Meaning::of_name(input.name.rsplit('[').next().unwrap_or_default()) {
        Meaning::Year => "2024".to_owned(),
        meaning if input.is_number || meaning.is_number() => "2".to_owned(),
        meaning if meaning.is_day() => "2024-01-15".to_owned(),
        Meaning::Mail => format!("{}@example.test", canary::fresh(random)),
        Meaning::Url => "https://example.test/".to_owned(),
        Meaning::Host => "example.test".to_owned(),
        _ if crate::route::names_an_id(&input.name) => "1".to_owned(),
        _ => canary::fresh(random),
    }
}

/// Its edge-case values, the most telling first. Their number and order do not depend on `random`.
pub fn edge_cases(input: &Input, place: Place, random: &mut Random) -> Vec<Value> {
    let plain = plain_value(input, random);
    let sample = if canary::is_in(&plain) { "" } else { &plain };
    let mut values = parameter_edge_cases(&input.name, sample, place == Place::Path, random);
    // Code often converts a value far from where it reads it, so any input may be a number.
    let zero = Value::text("0");
    values.retain(|value| *value != zero);
    values.insert(values.len().min(1), zero);
    if place == Place::Json {
        for (at, json) in [(2, "null"), (5, "{}"), (8, "0")] {
            values.insert(values.len().min(at), Value::Json { json: json.to_owned() });
        }
    }
    let fits_header = |text: &str| text.len() <= MAX_HEADER_BYTES && !text.contains(char::is_control);
    values.retain(|value| place != Place::Header || value.as_text().is_some_and(fits_header));
    values
}
