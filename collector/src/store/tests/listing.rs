use super::{days_ago, file, in_release, listed, open, report, symptom};
use crate::{Event, Query, RunRecord, Sort, State, StoreError, Which};

on_both!(
    search_is_literal_and_blind_to_case,
    filters_and_facets_agree,
    pages_of_issues_miss_and_repeat_nothing,
    pages_of_events_miss_and_repeat_nothing,
    a_run_is_recorded_once,
);

async fn search_is_literal_and_blind_to_case(location: &str) {
    let store = open(location).await;
    let with = |fingerprint, message: &str| Event { message: message.into(), ..report(fingerprint) };
    let ids = store.record(1, vec![with("one", "100% of ΟΔΟΣ"), with("two", "Größe a_b\\c")]).await.unwrap();
    for (search, expected) in [
        ("%", &ids[..1]),
        ("οδος", &ids[..1]),
        (" ERROR IN ONE ", &ids[..1]),
        ("_", &ids[1..]),
        ("\\", &ids[1..]),
        ("GRÖSSE", &ids[1..]),
        ("two.py", &ids[1..]),
        ("' OR 1=1", &[]),
    ] {
        assert_eq!(
            listed(&store, Query { search: search.into(), ..Query::default() }).await,
            expected,
            "{search}"
        );
    }
}

async fn filters_and_facets_agree(location: &str) {
    let store = open(location).await;
    let ids = store.record(1, vec![in_release("a", "9"), in_release("b", "10"), symptom("c")]).await.unwrap();
    store.ignore(1, &ids[..1]).await.unwrap();
    let open_ones = Query { states: vec![State::Open, State::Regressed], ..Query::default() };
    assert_eq!(listed(&store, open_ones.clone()).await, [ids[2], ids[1]]);
    assert_eq!(listed(&store, Query { check: Some("server/exception".into()), ..open_ones }).await, [ids[1]]);
    assert_eq!(listed(&store, Query { release: Some("9".into()), ..Query::default() }).await, [ids[0]]);

    let facets = store.facets(1).await.unwrap();
    assert_eq!(
        facets.states,
        [(State::Open, 2), (State::Regressed, 0), (State::Resolved, 0), (State::Ignored, 1)]
    );
    assert_eq!(facets.checks, ["http/server-error", "server/exception"]);
    assert_eq!(facets.releases, ["10", "9"]);
}

async fn pages_of_issues_miss_and_repeat_nothing(location: &str) {
    let store = open(location).await;
    let times = [days_ago(3), days_ago(1), days_ago(2)];
    let event = |number: usize| Event { time: times[number % 3], ..report(&(number % 10).to_string()) };
    store.record(1, (0..16).map(event).collect()).await.unwrap();
    for sort in [Sort::LastSeen, Sort::FirstSeen, Sort::Count] {
        let mut query = Query { sort, limit: 3, ..Query::default() };
        let mut keys = Vec::new();
        for _ in 0..4 {
            let page = store.issues(1, &query).await.unwrap();
            keys.extend(page.issues.iter().map(|issue| match sort {
                Sort::LastSeen => (issue.last_seen.as_nanosecond(), issue.id),
                Sort::FirstSeen => (issue.first_seen.as_nanosecond(), issue.id),
                Sort::Count => (issue.count.into(), issue.id),
            }));
            query.after = page.next;
        }
        assert_eq!((keys.len(), query.after), (10, None));
        assert!(keys.is_sorted_by(|earlier, later| earlier > later), "{sort:?}");
    }
    for cursor in ["", "x", "event_count.1.1", "last_seen.1.99999999999999999999"] {
        let query = Query { after: Some(cursor.into()), ..Query::default() };
        assert!(matches!(store.issues(1, &query).await, Err(StoreError::Invalid(_))));
    }
}

async fn pages_of_events_miss_and_repeat_nothing(location: &str) {
    let store = open(location).await;
    let time = days_ago(1);
    let events: Vec<Event> = (0..4).map(|_| Event { time, ..report("a") }).collect();
    let id = store.record(1, events.clone()).await.unwrap()[0];
    let first = store.events(id, None, 2).await.unwrap();
    let second = store.events(id, first.next.as_deref(), 2).await.unwrap();
    let paged = first.events.iter().chain(&second.events).map(|event| &event.id);
    assert!(paged.eq(events.iter().rev().map(|event| &event.id)));
    assert_eq!(second.next, None);
    assert!(matches!(store.events(id, Some("unknown"), 2).await, Err(StoreError::Invalid(_))));

    let other = file(&store, report("b")).await;
    assert_eq!(store.event(other, Which::Id(events[0].id.clone())).await.unwrap(), None);
}

async fn a_run_is_recorded_once(location: &str) {
    let store = open(location).await;
    let early = RunRecord { id: "a".into(), time: days_ago(1), seed: u64::MAX, ..RunRecord::default() };
    let late = RunRecord { id: "b".into(), time: days_ago(0), release: Some("2".into()), ..early.clone() };
    for run in [&late, &early, &late] {
        store.record_run(1, run.clone()).await.unwrap();
    }
    assert_eq!(store.record_run(2, late.clone()).await, Err(StoreError::NotFound));
    assert_eq!(store.runs(1, 10).await.unwrap(), [late, early]);
    assert_eq!(store.facets(1).await.unwrap().releases, ["2"]);
}
