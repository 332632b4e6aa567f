use super::{file, issue, listed, open, report, resolved_now, symptom};
use crate::{Event, Level, Query, State, Which};

on_both!(
    a_symptom_joins_its_report_in_either_order,
    two_crashes_behind_one_route_stay_two,
    only_symptoms_join_and_only_within_a_project,
    a_known_symptom_regresses_its_cause,
);

fn traced(trace_id: &str, event: Event) -> Event {
    Event { trace_ids: vec![format!("only {}", event.id), trace_id.into()], ..event }
}

async fn a_symptom_joins_its_report_in_either_order(location: &str) {
    let store = open(location).await;
    for (name, walk_first, batch) in [("a", false, 1), ("b", true, 1), ("c", false, 2), ("d", true, 2)] {
        let (cause, finding) = (traced(name, report(name)), traced(name, symptom(&format!("GET /{name}"))));
        let mut events = [cause.clone(), finding.clone()];
        events.rotate_left(usize::from(walk_first));
        let mut ids = Vec::new();
        for events in events.chunks(batch) {
            ids.extend(store.record(1, events.to_vec()).await.unwrap());
        }
        let joined = issue(&store, ids[0]).await;
        assert_eq!((joined.id, joined.count, joined.has_steps), (ids[1], 2, true), "{name}");
        assert_eq!(
            [&joined.title, &joined.location, &joined.check],
            [&cause.title, &cause.location, &cause.check]
        );
        assert_eq!(store.event(joined.id, Which::LatestWithSteps).await.unwrap(), Some(finding));
        assert_eq!(store.event(joined.id, Which::LatestWithTrace).await.unwrap(), Some(cause));
    }
    assert_eq!(listed(&store, Query::default()).await.len(), 4);
}

async fn two_crashes_behind_one_route_stay_two(location: &str) {
    let store = open(location).await;
    let finding = |trace_id| traced(trace_id, Event { release: Some(trace_id.into()), ..symptom("GET /") });
    let events = [
        finding("1"),
        traced("1", report("a")),
        finding("2"),
        traced("2", report("b")),
        traced("3", report("c")),
        finding("3"),
    ];
    for event in events {
        file(&store, event).await;
    }
    let issues = store.issues(1, &Query::default()).await.unwrap().issues;
    assert_eq!(issues.len(), 3);
    for (issue, release) in issues.iter().zip(["3", "2", "1"]) {
        assert_eq!((issue.count, issue.has_steps), (2, true));
        assert_eq!(store.issue_releases(issue.id).await.unwrap(), [(release.into(), 1)]);
        assert_eq!(store.trends(&[issue.id], 2).await.unwrap()[0].iter().sum::<u64>(), 2);
    }
}

async fn only_symptoms_join_and_only_within_a_project(location: &str) {
    let store = open(location).await;
    store.create_project("other").await.unwrap();
    let warning = file(&store, traced("1", Event { level: Level::Warning, ..report("a") })).await;
    let crash = file(&store, traced("1", report("b"))).await;
    let explained = file(&store, traced("1", Event { trace: report("").trace, ..symptom("c") })).await;
    let foreign = store.record(2, vec![traced("1", symptom("d"))]).await.unwrap()[0];
    assert!(warning < crash && crash < explained && explained < foreign);
    assert_eq!(file(&store, traced("1", symptom("e"))).await, crash);
}

async fn a_known_symptom_regresses_its_cause(location: &str) {
    let store = open(location).await;
    let earlier = file(&store, symptom("GET /")).await;
    let id = file(&store, traced("1", report("a"))).await;
    file(&store, traced("1", symptom("GET /"))).await;
    assert_eq!(issue(&store, earlier).await.id, id);
    store.resolve(1, &[id], resolved_now()).await.unwrap();
    file(&store, symptom("GET /")).await;
    assert_eq!(issue(&store, id).await.state, State::Regressed);
}
