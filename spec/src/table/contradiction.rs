//! Rows that start together and cannot both pass.

use super::{Condition, Row, Spec, SpecError};

pub fn refuse_any(spec: &Spec) -> Result<(), SpecError> {
    for (index, row) in spec.rows.iter().enumerate() {
        for earlier in spec.rows[..index].iter().filter(|earlier| start_together(spec, earlier, row)) {
            if let Some(variable) =
                demands_the_forbidden(row, earlier).or_else(|| demands_the_forbidden(earlier, row))
            {
                let (name, line) = (&spec.variables[variable].name, earlier.line);
                let message = format!(
                    "it contradicts the row on line {line}: both can start at once, and only one wants `{name}`"
                );
                return Err(SpecError::at(row.line, message));
            }
        }
    }
    Ok(())
}

fn start_together(spec: &Spec, first: &Row, second: &Row) -> bool {
    let events = |row: &Row| {
        let mut events: Vec<_> = row
            .inputs
            .iter()
            .filter(|it| it.value && spec.is_event(it.variable))
            .map(|it| it.variable)
            .collect();
        events.sort_unstable();
        events
    };
    let excludes = |one: &Row, other: &Row| {
        one.inputs.iter().any(|input| {
            other.inputs.contains(&Condition { value: !input.value, ..*input })
                || other.unless.contains(input)
        })
    };
    let covers = |one: &Row, other: &Row| one.inputs.iter().all(|input| other.inputs.contains(input));
    // Two rules about different things may be meant never to meet.
    let are_related = first.rule == second.rule || covers(first, second) || covers(second, first);
    are_related && events(first) == events(second) && !excludes(first, second) && !excludes(second, first)
}

/// "Not within 10 s, but within 30 s" is no contradiction.
fn demands_the_forbidden(demanding: &Row, forbidding: &Row) -> Option<usize> {
    let is_as_long = forbidding.timeout.is_none_or(|timeout| Some(timeout) >= demanding.timeout);
    let is_forbidden = |output: &&Condition| {
        output.value && forbidding.outputs.contains(&Condition { value: false, ..**output })
    };
    demanding.outputs.iter().find(is_forbidden).filter(|_| is_as_long).map(|output| output.variable)
}
