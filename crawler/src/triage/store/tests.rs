use super::*;
use crate::action::Trail;
use crate::checks::{self, Fault};

fn steps(count: usize) -> Vec<Step> {
    (0..count).map(|index| Step::Open { url: format!("/{index}") }).collect()
}

fn occurrence(check: &str, key: &str) -> Occurrence {
    Occurrence::of_fault(checks::named(check).unwrap(), Fault::new(key, key))
}

fn suspect(occurrence: &Occurrence, step_count: usize) -> Suspect {
    Suspect::new(occurrence.clone(), Trail::of(&steps(step_count)), false)
}

fn close(store: &mut FindingStore, occurrence: &Occurrence) {
    store.close_investigation(&occurrence.id, &Secrets::default());
}

#[test]
fn one_cause_is_investigated_once_and_two_causes_are_two() {
    let mut store = FindingStore::default();
    let (first, second) = (occurrence("http/server-error", "a"), occurrence("http/server-error", "b"));
    let entered = [&first, &first, &second].map(|it| store.enter(suspect(it, 1)));
    assert_eq!(entered, [true, false, true]);
    assert_eq!(store.take_entries(Vec::new()).iter().map(|entry| entry.count).collect::<Vec<_>>(), [2, 1]);
}

#[test]
fn a_report_that_several_visitors_read_counts_once_and_the_likeliest_is_tried_first() {
    let mut store = FindingStore::default();
    let logged = Occurrence { report: Some(1), ..occurrence("server/exception", "a") };
    let mut shown = logged.clone();
    shown.promote(checks::named("http/server-error").unwrap());
    store.enter(suspect(&logged, 1));
    store.enter(suspect(&shown, 2));
    assert_eq!(store.take_suspects(&logged.id)[0].trail.moves.len(), 2);
    assert_eq!(store.take_entries(Vec::new())[0].count, 1);
}

#[test]
fn only_fewer_steps_replace_confirmed_ones_and_only_a_shorter_trail_reopens_the_case() {
    let (mut store, crash) = (FindingStore::default(), occurrence("http/server-error", "a"));
    store.enter(suspect(&crash, 9));
    for count in [6, 8] {
        store.confirm(&crash.id, &crash, &steps(count), false);
    }
    assert_eq!(store.settled().count(), 0);
    close(&mut store, &crash);
    assert_eq!(store.settled().next().unwrap().steps.len(), 6);
    assert_eq!([6, 2].map(|count| store.enter(suspect(&crash, count))), [false, true]);
}

#[test]
fn a_cause_that_does_not_come_back_gets_three_investigations() {
    let (mut store, crash) = (FindingStore::default(), occurrence("http/server-error", "a"));
    let mut investigations = 0;
    while store.enter(suspect(&crash, 1)) {
        investigations += 1;
        store.give_up(&crash.id, &suspect(&crash, 1), steps(1));
        close(&mut store, &crash);
    }
    assert_eq!((investigations, store.take_entries(Vec::new())[0].reproduced), (3, Some(false)));
}

#[test]
fn the_silence_of_an_sdk_refutes_nothing() {
    let (mut store, tied) =
        (FindingStore::default(), Occurrence { is_tied: true, ..occurrence("server/exception", "a") });
    store.enter(suspect(&tied, 1));
    store.give_up(&tied.id, &suspect(&tied, 1), steps(1));
    assert_eq!(store.take_entries(Vec::new())[0].reproduced, None);
}

#[test]
fn a_bare_crash_and_its_trace_are_one_finding_with_the_confirmed_steps() {
    let mut store = FindingStore::default();
    let (bare, traced) = (occurrence("http/server-error", "a"), occurrence("server/exception", "b"));
    store.enter(suspect(&bare, 3));
    store.enter(suspect(&traced, 5));
    store.confirm(&bare.id, &bare, &steps(2), false);
    store.explain(&bare.id, &traced.id);
    let [entry] = &store.take_entries(Vec::new())[..] else { panic!("not one entry") };
    assert_eq!(
        (&entry.occurrence.id, entry.occurrence.check, entry.steps.len()),
        (&traced.id, bare.check, 2)
    );
}

#[test]
fn causes_past_the_limit_are_counted_and_not_kept() {
    let mut store = FindingStore::default();
    for key in 0..MAX_FINDINGS + 2 {
        store.enter(suspect(&occurrence("html/syntax", &key.to_string()), 1));
    }
    assert_eq!((store.len(), store.dropped), (MAX_FINDINGS, 2));
}
