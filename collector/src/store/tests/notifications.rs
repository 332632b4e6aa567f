use super::super::database::Sql;
use super::super::notifications::{News, Notification, claim};
use super::super::{Store, time};
use super::{open, report};
use crate::{Promotion, RunRecord, WithPromotion};

on_both!(
    each_issue_is_claimed_once_up_to_the_cap_and_the_digest_has_the_rest,
    the_digest_has_the_last_word_on_each_commit
);

/// Every notification that can be claimed this many hours from now.
async fn claimed(store: &Store, hours: i64) -> Vec<Notification> {
    let now = time::now() + hours * time::DAY / 24;
    let mut notifications = Vec::new();
    while let Some(notification) =
        store.database.write(1, move |sql: &mut dyn Sql| claim(sql, 1, 2, now)).await.unwrap()
    {
        notifications.push(notification);
    }
    notifications
}

fn titles(notifications: &[Notification]) -> Vec<&str> {
    let issues = notifications.iter().filter_map(|notification| match &notification.news {
        News::Issue { issue, .. } => Some(issue.title.as_str()),
        News::Digest { .. } => None,
    });
    issues.collect()
}

async fn each_issue_is_claimed_once_up_to_the_cap_and_the_digest_has_the_rest(location: &str) {
    let first = open(location).await;
    first.record(1, ["a", "a", "b", "c"].map(report).into()).await.unwrap();
    let second = open(location).await;
    let mut notifications = claimed(&second, 0).await;
    assert_eq!(titles(&notifications), ["Error in a", "Error in b"]);
    assert!(claimed(&first, 0).await.is_empty());

    (notifications[0].is_mailed, notifications[0].is_posted) = (true, true);
    second.settle_notification(1, &notifications[0]).await.unwrap();
    let later = claimed(&first, 12).await;
    assert_eq!(titles(&later), ["Error in b"], "what was never settled is tried again");
    assert!(
        later.iter().any(
            |it| matches!(&it.news, News::Digest { counts: [3, 0, 0], issues, .. } if issues.len() == 3)
        )
    );
    assert_eq!(titles(&claimed(&first, 24 * 29).await), ["Error in b"], "it outlasts a long outage");
    assert!(titles(&claimed(&first, 24 * 31).await).is_empty());
}

async fn the_digest_has_the_last_word_on_each_commit(location: &str) {
    let (store, time) = (open(location).await, jiff::Timestamp::now());
    let held = |reason: &str| Some(Promotion::Held { reason: reason.to_owned() });
    let rounds = [
        ("a", held("the build failed")),
        ("a", Some(Promotion::Promoted)),
        ("a", Some(Promotion::PromotedEarlier)),
        ("b", held("an error is open")),
        ("c", None),
    ];
    for (id, (commit, promotion)) in rounds.into_iter().enumerate() {
        let run = RunRecord {
            id: id.to_string(),
            time,
            seed: u64::MAX,
            release: Some(commit.into()),
            ..RunRecord::default()
        };
        store.record_round(1, WithPromotion { run, promotion, lines: None }).await.unwrap();
    }
    assert_eq!(store.runs(1, 1).await.unwrap()[0].seed, u64::MAX);
    let later = time::nanoseconds(time) + time::DAY / 2;
    let digest =
        store.database.write(1, move |sql: &mut dyn Sql| claim(sql, 1, 2, later)).await.unwrap().unwrap();
    let News::Digest { promotions, .. } = digest.news else { panic!() };
    assert_eq!(
        promotions,
        [("b".into(), held("an error is open").unwrap()), ("a".into(), Promotion::Promoted)]
    );
}
