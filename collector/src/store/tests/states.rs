use super::{days_ago, file, in_release, issue, listed, open, report, resolved_now};
use crate::{Cause, Event, Query, Resolution, State, Store, StoreError, Tally, Which};

on_both!(
    without_releases_time_decides,
    an_older_release_does_not_regress,
    the_next_release_is_one_not_yet_seen,
    ignored_issues_only_count,
    a_change_is_all_or_nothing,
    merging_keeps_everything_and_hides_nothing,
    the_overview_tallies_days_releases_and_causes,
);

async fn state_after(store: &Store, event: Event) -> State {
    issue(store, file(store, event).await).await.state
}

async fn without_releases_time_decides(location: &str) {
    let store = open(location).await;
    for (fingerprint, in_next_release) in [("a", false), ("b", true)] {
        let (id, delayed) = (file(&store, report(fingerprint)).await, report(fingerprint));
        let resolution = Resolution { in_next_release, prevention: "A\0test".into(), ..resolved_now() };
        store.resolve(1, &[id], resolution.clone()).await.unwrap();
        assert_eq!(state_after(&store, delayed).await, State::Resolved);
        assert_eq!(state_after(&store, report(fingerprint)).await, State::Regressed);
        assert_eq!(issue(&store, id).await.resolution, Some(resolution));
    }
}

async fn an_older_release_does_not_regress(location: &str) {
    let store = open(location).await;
    let id = file(&store, in_release("a", "ff01")).await;
    file(&store, in_release("b", "0a7c")).await;
    store.resolve(1, &[id], resolved_now()).await.unwrap();
    assert_eq!(state_after(&store, in_release("a", "ff01")).await, State::Resolved);
    assert_eq!(state_after(&store, in_release("a", "0a7c")).await, State::Regressed);
}

async fn the_next_release_is_one_not_yet_seen(location: &str) {
    let store = open(location).await;
    let id = file(&store, in_release("a", "1.0")).await;
    file(&store, in_release("b", "1.1")).await;
    store.resolve(1, &[id], Resolution { in_next_release: true, ..resolved_now() }).await.unwrap();
    file(&store, in_release("b", "1.2")).await;
    for event in [in_release("a", "1.0"), in_release("a", "1.1"), report("a")] {
        assert_eq!(state_after(&store, event).await, State::Resolved);
    }
    assert_eq!(state_after(&store, in_release("a", "1.2")).await, State::Regressed);
}

async fn ignored_issues_only_count(location: &str) {
    let store = open(location).await;
    let id = file(&store, report("a")).await;
    store.resolve(1, &[id], resolved_now()).await.unwrap();
    store.ignore(1, &[id]).await.unwrap();
    assert_eq!(state_after(&store, report("a")).await, State::Ignored);
    store.reopen(1, &[id]).await.unwrap();
    assert_eq!(state_after(&store, report("a")).await, State::Open);
    assert_eq!(issue(&store, id).await.count, 3);
}

async fn a_change_is_all_or_nothing(location: &str) {
    let store = open(location).await;
    store.create_project("other").await.unwrap();
    let ids = [file(&store, report("a")).await, store.record(2, vec![report("a")]).await.unwrap()[0]];
    assert_eq!(store.ignore(1, &ids).await, Err(StoreError::NotFound));
    assert_eq!(store.merge(1, &ids).await, Err(StoreError::NotFound));
    assert!(matches!(store.merge(1, &[]).await, Err(StoreError::Invalid(_))));
    assert_eq!(issue(&store, ids[0]).await.state, State::Open);
}

async fn merging_keeps_everything_and_hides_nothing(location: &str) {
    let store = open(location).await;
    let oldest = Event { time: days_ago(1), ..in_release("c", "1.0") };
    let ids =
        store.record(1, vec![in_release("a", "1.0"), in_release("b", "1.1"), oldest.clone()]).await.unwrap();
    store.resolve(1, &ids[..1], resolved_now()).await.unwrap();
    assert_eq!(store.merge(1, &[ids[2], ids[1], ids[2]]).await, Ok(ids[1]));
    assert_eq!(store.merge(1, &[ids[2], ids[0]]).await, Ok(ids[0]));
    assert_eq!(file(&store, report("c")).await, ids[0]);

    let merged = issue(&store, ids[2]).await;
    assert_eq!(
        (merged.id, merged.count, merged.state, merged.first_seen),
        (ids[0], 4, State::Open, oldest.time)
    );
    assert_eq!(listed(&store, Query::default()).await, [ids[0]]);
    assert_eq!(store.groupings(ids[0]).await.unwrap().len(), 3);
    assert_eq!(store.issue_releases(ids[0]).await.unwrap(), [("1.1".into(), 1), ("1.0".into(), 2)]);
    assert_eq!(store.event(ids[1], Which::Id(oldest.id.clone())).await.unwrap(), Some(oldest));
    assert!(file(&store, report("d")).await > ids[2], "a number is never used twice");
}

async fn the_overview_tallies_days_releases_and_causes(location: &str) {
    let store = open(location).await;
    let events =
        vec![Event { time: days_ago(1), ..in_release("a", "1.0") }, in_release("b", "1.0"), report("c")];
    let ids = store.record(1, events).await.unwrap();
    let typo = Resolution { cause: Some(Cause::Typo), in_next_release: true, ..resolved_now() };
    store.resolve(1, &ids[..2], typo).await.unwrap();
    file(&store, in_release("b", "1.1")).await;

    let overview = store.overview(1, 3).await.unwrap();
    let figures =
        |tallies: &[Tally]| tallies.iter().map(|tally| (tally.new, tally.fixed)).collect::<Vec<_>>();
    assert_eq!(figures(&overview.by_day), [(0, 0), (1, 0), (2, 1)]);
    assert_eq!(overview.by_day[2].label, days_ago(0).to_string()[..10]);
    assert_eq!(figures(&overview.by_release), [(0, 1), (2, 0)]);
    assert_eq!(overview.causes, [(Cause::Typo, 2)]);
}
