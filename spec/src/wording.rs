//! A failed case in words.

use jiff::SignedDuration;
use stumble_report::stable_id;

use crate::binding::Binding;
use crate::table::{Condition, Row, Spec};

/// What names a row whatever its place, its timeout and the order of its columns.
pub fn id(spec: &Spec, row: &Row) -> String {
    let sorted = |conditions: &[Condition]| {
        let mut words: Vec<_> = conditions.iter().map(|it| condition(spec, *it).to_lowercase()).collect();
        words.sort();
        words.join(" ")
    };
    stable_id([stumble_report::log::SPEC_VIOLATED, &row.rule, &sorted(&row.inputs), &sorted(&row.outputs)])
}

pub fn missing(spec: &Spec, row: &Row, variables: &[usize]) -> String {
    let names: Vec<_> =
        variables.iter().map(|variable| format!("no {}", spec.variables[*variable].name)).collect();
    format!("{} {}", names.join(" and "), span(spec, row))
}

pub fn forbidden(spec: &Spec, row: &Row, variable: usize, log: Option<&String>, line: usize) -> String {
    let log = log.map(|log| format!(" of {log}")).unwrap_or_default();
    format!("{} on line {line}{log}, which must not be {}", spec.variables[variable].name, span(spec, row))
}

/// Such as ` (id = 12)`.
pub fn values(spec: &Spec, binding: &Binding) -> String {
    let pairs: Vec<_> =
        binding.0.iter().map(|(group, value)| format!("{} = {value}", spec.group_names[*group])).collect();
    if pairs.is_empty() { String::new() } else { format!(" ({})", pairs.join(", ")) }
}

/// Such as `within 30s of paid and not maintenance`.
fn span(spec: &Spec, row: &Row) -> String {
    let inputs = row.inputs.iter().map(|input| condition(spec, *input)).collect::<Vec<_>>().join(" and ");
    match row.timeout {
        Some(timeout) => format!("within {:#} of {inputs}", SignedDuration::from_micros(timeout)),
        None => format!("after {inputs}"),
    }
}

fn condition(spec: &Spec, condition: Condition) -> String {
    format!("{}{}", if condition.value { "" } else { "not " }, spec.variables[condition.variable].name)
}
