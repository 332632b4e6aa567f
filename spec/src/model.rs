//! The engine against a slow, obvious model, which keeps the whole log and reads it anew for every question.

use std::fmt::Write;

use proptest::prelude::*;

use crate::engine::Tally;
use crate::tests::check;

/// Two events and a state for each of three ids, and an event and a state that have none.
const VARIABLES: &str = r"
| variable | true when | false when |
| a | `a(?<id>\d)` | |
| b | `b(?<id>\d)` | |
| s | `s(?<id>\d)\+` | `s(?<id>\d)-` |
| e | `e!` | |
| m | `m\+` | `m-` |
";
const NAMES: [&str; 5] = ["a", "b", "s", "e", "m"];

#[derive(Debug, Clone, Copy)]
struct Line {
    time: u32,
    variable: usize,
    id: u8,
    value: bool,
}

#[derive(Debug, Clone)]
struct Row {
    inputs: [Option<bool>; 5],
    outputs: [Option<bool>; 5],
    unless: Option<usize>,
    timeout: u32,
}

fn is_state(variable: usize) -> bool {
    matches!(NAMES[variable], "s" | "m")
}

fn has_id(variable: usize) -> bool {
    variable < 3
}

/// Whether `variable` is true after the first `count` lines, for `id` or else for any.
fn is_true(log: &[Line], count: usize, variable: usize, id: Option<u8>) -> bool {
    let is_about = |line: &&Line, id| line.variable == variable && (!has_id(variable) || line.id == id);
    let for_id = |id| {
        let seen = if is_state(variable) { &log[..count] } else { &log[count.saturating_sub(1)..count] };
        seen.iter().rfind(|line| is_about(line, id)).is_some_and(|line| line.value || !is_state(variable))
    };
    id.map_or_else(|| (0..3).any(for_id), for_id)
}

/// The ids of the cases that the line `at` starts.
fn starts(log: &[Line], at: usize, row: &Row) -> Vec<Option<u8>> {
    let line = log[at];
    let own = has_id(line.variable).then_some(line.id);
    let (before, after) = (is_true(log, at, line.variable, own), is_true(log, at + 1, line.variable, own));
    if row.inputs[line.variable] != Some(after) || is_state(line.variable) && before == after {
        return Vec::new();
    }
    let takes_id = (0..3).any(|variable| row.inputs[variable] == Some(true));
    let ids = if own.is_none() && takes_id { vec![Some(0), Some(1), Some(2)] } else { vec![own] };
    let all_hold = |id: &Option<u8>| {
        (0..5).all(|it| row.inputs[it].is_none_or(|value| is_true(log, at + 1, it, *id) == value))
    };
    ids.into_iter().filter(all_hold).collect()
}

fn decide(log: &[Line], start: usize, id: Option<u8>, row: &Row, tally: &mut Tally) -> bool {
    let mut awaited: Vec<_> = (0..5).filter(|variable| row.outputs[*variable] == Some(true)).collect();
    for at in start..log.len() {
        let holds = |it: usize| {
            is_true(log, at + 1, it, id) && !(at == start && !is_state(it) && row.inputs[it].is_some())
        };
        let is_over = log[at].time > log[start].time + row.timeout;
        awaited.retain(|variable| is_over || !holds(*variable));
        let (count, has_failed) = match () {
            () if is_over && awaited.is_empty() => (&mut tally.passed, false),
            () if is_over => (&mut tally.failed, true),
            () if row.unless.is_some_and(holds) => (&mut tally.cancelled, false),
            () if (0..5).any(|it| row.outputs[it] == Some(false) && holds(it)) => (&mut tally.failed, true),
            () if awaited.is_empty() && !row.outputs.contains(&Some(false)) => (&mut tally.passed, false),
            () => continue,
        };
        *count += 1;
        return has_failed;
    }
    tally.undecided += 1;
    false
}

fn table(row: &Row) -> String {
    let cells = |values: &[Option<bool>]| {
        values.iter().map(|it| it.map_or("-".into(), |it| it.to_string())).collect::<Vec<_>>().join("|")
    };
    let unless = NAMES[row.unless.unwrap_or(0)];
    let values = [cells(&row.inputs), cells(&row.outputs), cells(&[row.unless.map(|_| true)])].join("|");
    format!("{VARIABLES}\n|a|b|s|e|m|a?|b?|s?|e?|m?|unless {unless}|timeout|\n|{values}|{}s|", row.timeout)
}

fn written(log: &[Line]) -> String {
    log.iter().fold(String::new(), |mut text, line| {
        let id = if has_id(line.variable) { line.id.to_string() } else { String::new() };
        let sign = match (is_state(line.variable), line.value) {
            (true, true) => "+",
            (true, false) => "-",
            (false, _) => "!",
        };
        let _ = writeln!(text, "[{}.0] {}{id}{sign}", line.time, NAMES[line.variable]);
        text
    })
}

fn logs() -> impl Strategy<Value = Vec<Line>> {
    prop::collection::vec((0..3_u32, 0..5_usize, 0..3_u8, any::<bool>()), 0..40).prop_map(|steps| {
        let mut time = 0;
        let line = |(gap, variable, id, value)| {
            time += gap;
            Line { time, variable, id, value }
        };
        steps.into_iter().map(line).collect()
    })
}

fn rows() -> impl Strategy<Value = Row> {
    let cells = || prop::array::uniform5(prop::option::weighted(0.3, prop::bool::weighted(0.7)));
    (cells(), cells(), prop::option::of(0..5_usize), 0..8_u32)
        .prop_map(|(inputs, outputs, unless, timeout)| Row { inputs, outputs, unless, timeout })
        .prop_filter("a row needs an input", |row| row.inputs.iter().any(Option::is_some))
}

proptest! {
    #![proptest_config(crate::seeded(600))]

    #[test]
    fn the_engine_agrees_with_the_model(row in rows(), log in logs()) {
        let (mut tally, mut failed) = (Tally::default(), Vec::new());
        for start in 0..log.len() {
            for id in starts(&log, start, &row) {
                failed.extend(decide(&log, start, id, &row, &mut tally).then_some(start + 1));
            }
        }
        let outcome = check(&table(&row), &[&written(&log)]);
        let got = &outcome.coverage[0];
        prop_assert_eq!(Tally { passed: got.passed, failed: got.failed, cancelled: got.cancelled, undecided: got.undecided }, tally);
        prop_assert_eq!(outcome.findings.iter().filter_map(|finding| finding.line).collect::<Vec<_>>(), failed);
    }
}
