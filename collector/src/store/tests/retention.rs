use super::{days_ago, file, issue, open, report, symptom, tamper};
use crate::{Event, IssueId, Retention, Store};

on_both!(old_events_go_and_counts_stay, two_stores_prune_a_flood_together, trace_ids_are_forgotten_in_time);

async fn kept(store: &Store, id: IssueId) -> Vec<String> {
    store.events(id, None, 1000).await.unwrap().events.into_iter().rev().map(|event| event.id).collect()
}

async fn old_events_go_and_counts_stay(location: &str) {
    let store = open(location).await;
    let mut events = [report("a"), symptom("a"), report("a"), symptom("a"), report("a"), report("a")];
    for (event, age) in events.iter_mut().zip([200, 190, 180, 170, 160, 150]) {
        event.time = days_ago(age);
    }
    let id = store.record(1, events.to_vec()).await.unwrap()[0];
    store.record(1, vec![report("b"), report("b"), report("b")]).await.unwrap();
    let before = issue(&store, id).await;

    assert_eq!(store.prune(&Retention { days: u32::MAX, events_per_issue: u32::MAX }).await, Ok(0));
    assert_eq!(store.prune(&Retention::default()).await, Ok(3));
    assert_eq!(kept(&store, id).await, [0, 3, 5].map(|index| events[index].id.clone()));
    file(&store, events[2].clone()).await;
    assert_eq!(issue(&store, id).await, before);
    assert_eq!(store.trends(&[id], 365).await.unwrap()[0].iter().sum::<u64>(), 6);
}

async fn two_stores_prune_a_flood_together(location: &str) {
    let (store, other) = (open(location).await, open(location).await);
    let events: Vec<Event> = (0..1300).map(|_| report("a")).collect();
    let id = store.record(1, events.clone()).await.unwrap()[0];
    let retention = Retention { events_per_issue: 10, ..Retention::default() };
    let (here, there) = tokio::join!(store.prune(&retention), other.prune(&retention));
    assert_eq!(here.unwrap() + there.unwrap(), 1289);
    assert!(
        kept(&store, id).await.iter().eq(events[..1].iter().chain(&events[1290..]).map(|event| &event.id))
    );
    assert_eq!(issue(&store, id).await.count, 1300);
}

async fn trace_ids_are_forgotten_in_time(location: &str) {
    let store = open(location).await;
    let traced = |trace_id: &str, event| Event { trace_ids: vec![trace_id.into()], ..event };
    let id = store.record(1, vec![traced("old", report("a")), traced("new", report("a"))]).await.unwrap()[0];
    tamper(location, "UPDATE reported_traces SET received_at = 0 WHERE trace_id = 'old'").await;
    store.prune(&Retention::default()).await.unwrap();
    assert_ne!(file(&store, traced("old", symptom("b"))).await, id);
    assert_eq!(file(&store, traced("new", symptom("c"))).await, id);
}
