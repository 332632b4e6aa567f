use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use tokio::task::JoinSet;

use super::{days_ago, file, in_release, issue, listed, open, report, tamper};
use crate::{Event, Level, Query, StoreError, Which};

on_both!(
    events_add_up_in_any_order,
    an_id_counts_once_in_each_project,
    any_text_and_any_time_come_back,
    two_stores_count_exactly,
    a_refused_event_spares_its_batch,
    kinds_of_dropped_items_are_bounded,
    counts_match_a_model_through_repeats_and_merges,
);

async fn events_add_up_in_any_order(location: &str) {
    let store = open(location).await;
    let early = Event { time: days_ago(2), level: Level::Fatal, ..in_release("a", "1.0") };
    let middle = Event { time: days_ago(1), ..in_release("a", "1.1") };
    let late = Event { message: "latest".into(), level: Level::Info, ..report("a") };
    let id = file(&store, middle).await;
    assert_eq!(store.record(1, vec![late.clone(), early.clone()]).await.unwrap(), [id, id]);

    let issue = issue(&open(location).await, id).await;
    assert_eq!((issue.count, issue.level, issue.message.as_str()), (3, Level::Fatal, "latest"));
    assert_eq!((issue.first_seen, issue.last_seen), (early.time, late.time));
    assert_eq!((issue.first_release.as_deref(), issue.last_release.as_deref()), (Some("1.0"), Some("1.1")));
    assert_eq!(store.event(id, Which::First).await.unwrap(), Some(early));
    assert_eq!(store.event(id, Which::Latest).await.unwrap(), Some(late));
    assert_eq!(store.event(id, Which::LatestWithSteps).await.unwrap(), None);
    assert_eq!(store.trends(&[id, 999], 4).await.unwrap(), [[0, 1, 1, 1], [0; 4]]);
    assert_eq!(store.groupings(id).await.unwrap(), [("a".into(), vec!["function a".into()])]);
}

async fn an_id_counts_once_in_each_project(location: &str) {
    let store = open(location).await;
    let event = report("a");
    let changed = Event { fingerprint: "b".into(), ..event.clone() };
    let ids = store.record(1, vec![event.clone(), changed.clone()]).await.unwrap();
    assert_eq!([ids[1], file(&store, changed).await], [ids[0]; 2]);
    assert_eq!(issue(&store, ids[0]).await.count, 1);

    assert_eq!(store.record(2, vec![event.clone()]).await, Err(StoreError::NotFound));
    store.create_project("other").await.unwrap();
    let other = store.record(2, vec![event]).await.unwrap()[0];
    assert_eq!(store.issue(2, other).await.unwrap().unwrap().count, 1);
    assert_eq!(store.issue(1, other).await.unwrap(), None);
    assert_eq!(listed(&store, Query::default()).await, [ids[0]]);
}

async fn any_text_and_any_time_come_back(location: &str) {
    let store = open(location).await;
    let noise: String = rand::random_iter::<char>().take(5000).collect();
    for (text, time) in [("a\0b'); --?1 $1", Timestamp::MIN), (&noise, Timestamp::MAX)] {
        let text = text.to_owned();
        let event = Event {
            time,
            title: text.clone(),
            message: text.clone(),
            location: text.clone(),
            check: text.clone(),
            grouping: vec![text.clone()],
            trace_ids: vec![text.clone()],
            release: Some(text),
            ..report("nul\0")
        };
        let id = file(&store, event.clone()).await;
        assert_eq!(store.event(id, Which::Id(event.id.clone())).await.unwrap(), Some(event));
        assert_eq!(listed(&store, Query { search: "A\0B".into(), ..Query::default() }).await, [id]);
    }
    assert_eq!(store.overview(1, 2).await.unwrap().by_release.len(), 2);
}

async fn two_stores_count_exactly(location: &str) {
    let stores = [open(location).await, open(location).await];
    let mut senders = JoinSet::new();
    for number in 0..300 {
        let event = in_release("a", &format!("1.{}", number % 3));
        for store in stores.clone() {
            let event = event.clone();
            senders.spawn(async move { file(&store, event).await });
        }
    }
    let ids: BTreeSet<_> = senders.join_all().await.into_iter().collect();
    assert_eq!(ids.len(), 1);
    let id = *ids.first().unwrap();
    assert_eq!(issue(&stores[0], id).await.count, 300);
    let releases = stores[1].issue_releases(id).await.unwrap();
    assert_eq!(releases.iter().map(|(_, count)| *count).collect::<Vec<_>>(), [100; 3]);
}

async fn a_refused_event_spares_its_batch(location: &str) {
    let store = open(location).await;
    tamper(location, "CREATE UNIQUE INDEX trap ON events (message) WHERE message = 'once'").await;
    let trapped = || Event { message: "once".into(), ..report("a") };
    let id = file(&store, trapped()).await;
    let (before, refused, nameless, after) = tokio::join!(
        store.record(1, vec![report("a")]),
        store.record(1, vec![report("b"), trapped()]),
        store.record(1, vec![Event::default()]),
        store.record(1, vec![report("a")]),
    );
    assert!(matches!(refused, Err(StoreError::Failed(_))), "{refused:?}");
    assert!(matches!(nameless, Err(StoreError::Invalid(_))));
    assert_eq!((before, after), (Ok(vec![id]), Ok(vec![id])));
    assert_eq!(issue(&store, id).await.count, 3);
    assert_eq!(listed(&store, Query::default()).await, [id]);
}

async fn kinds_of_dropped_items_are_bounded(location: &str) {
    let store = open(location).await;
    store.count_dropped(1, "session", 60).await.unwrap();
    for number in 0..40 {
        store.count_dropped(1, &format!("kind {number}"), 1).await.unwrap();
    }
    store.count_dropped(1, "session", 40).await.unwrap();
    let dropped = store.dropped(1).await.unwrap();
    assert_eq!(dropped[..2], [("session".into(), 100), ("other".into(), 9)]);
    assert_eq!(dropped.len(), 33);
}

async fn counts_match_a_model_through_repeats_and_merges(location: &str) {
    let store = open(location).await;
    let mut runner = TestRunner::new(Config { rng_seed: RngSeed::Fixed(7), ..Config::default() });
    let batch = prop::collection::vec((0..150_u8, 0..12_u8, 0..5_i64), 1..8);
    let history = prop::collection::vec((batch, prop::bool::weighted(0.1)), 50);

    let mut issue_of_event = BTreeMap::new();
    for (batch, then_merge) in history.new_tree(&mut runner).unwrap().current() {
        let event = |(id, fingerprint, age): &(u8, u8, i64)| Event {
            id: id.to_string(),
            time: days_ago(*age),
            ..in_release(&fingerprint.to_string(), &age.to_string())
        };
        let ids = store.record(1, batch.iter().map(event).collect()).await.unwrap();
        for ((event, ..), id) in batch.iter().zip(&ids) {
            assert_eq!(issue_of_event.entry(*event).or_insert(*id), id);
        }
        if then_merge {
            let pair = [ids[0], ids[ids.len() - 1]];
            let survivor = store.merge(1, &pair).await.unwrap();
            issue_of_event.values_mut().filter(|id| pair.contains(id)).for_each(|id| *id = survivor);
        }
    }

    let issues = store.issues(1, &Query::default()).await.unwrap().issues;
    assert_eq!(issues.len(), issue_of_event.values().collect::<BTreeSet<_>>().len());
    for issue in issues {
        let expected = issue_of_event.values().filter(|id| **id == issue.id).count() as u64;
        let by_day = store.trends(&[issue.id], 7).await.unwrap()[0].iter().sum();
        let by_release = store.issue_releases(issue.id).await.unwrap().iter().map(|(_, count)| count).sum();
        let stored = store.events(issue.id, None, 1000).await.unwrap().events.len() as u64;
        assert_eq!([issue.count, by_day, by_release, stored], [expected; 4]);
    }
}
