//! One suite for both databases: `on_both!` makes two tests of each scenario.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use jiff::{SignedDuration, Timestamp};
use stumble_report::replay::SavedFinding;
use stumble_report::{Finding, StackTrace};

use super::{Query, Store};
use crate::{Event, Issue, IssueId, Resolution, Source};

/// Each scenario is an `async fn` that takes the location of an empty database.
macro_rules! on_both {
    ($($scenario:ident),* $(,)?) => {
        mod on_sqlite {
            $(#[tokio::test]
            async fn $scenario() {
                let folder = tempfile::tempdir().unwrap();
                super::$scenario(folder.path().join("inbox.db").to_str().unwrap()).await;
            })*
        }
        mod on_postgres {
            $(#[tokio::test]
            async fn $scenario() {
                super::$scenario(&$crate::store::tests::SERVER.create_database()).await;
            })*
        }
    };
}

mod joining;
mod listing;
mod notifications;
mod opening;
mod postgres;
mod recording;
mod related;
mod retention;
mod states;

static SERVER: LazyLock<postgres::Postgres> = LazyLock::new(postgres::Postgres::start);

async fn open(location: &str) -> Store {
    Store::open(location).await.unwrap()
}

fn days_ago(days: i64) -> Timestamp {
    Timestamp::now() - SignedDuration::from_hours(24 * days)
}

/// A server's report of just now, with a new id.
fn report(fingerprint: &str) -> Event {
    static NEXT_ID: AtomicU64 = AtomicU64::new(1);
    Event {
        id: format!("{:032x}", NEXT_ID.fetch_add(1, Ordering::Relaxed)),
        time: Timestamp::now(),
        check: "server/exception".into(),
        title: format!("Error in {fingerprint}"),
        location: format!("{fingerprint}.py:1"),
        fingerprint: fingerprint.into(),
        grouping: vec![format!("function {fingerprint}")],
        trace: Some(StackTrace::default()),
        ..Event::default()
    }
}

fn in_release(fingerprint: &str, release: &str) -> Event {
    Event { release: Some(release.into()), ..report(fingerprint) }
}

/// A walk's finding with steps and without a stack trace.
fn symptom(fingerprint: &str) -> Event {
    let replay = SavedFinding {
        version: SavedFinding::VERSION,
        target: "http://127.0.0.1:1/".into(),
        login_url: None,
        needs_login: false,
        logs: Vec::new(),
        timeout_seconds: None,
        slow_seconds: None,
        finding: Finding::default(),
    };
    Event {
        source: Source::Walk,
        check: "http/server-error".into(),
        trace: None,
        replay: Some(replay),
        ..report(fingerprint)
    }
}

fn resolved_now() -> Resolution {
    Resolution { time: Timestamp::now(), ..Resolution::default() }
}

async fn file(store: &Store, event: Event) -> IssueId {
    store.record(1, vec![event]).await.unwrap()[0]
}

async fn issue(store: &Store, id: IssueId) -> Issue {
    store.issue(1, id).await.unwrap().unwrap()
}

async fn listed(store: &Store, query: Query) -> Vec<IssueId> {
    store.issues(1, &query).await.unwrap().issues.iter().map(|issue| issue.id).collect()
}

/// Changes the database behind the store's back.
async fn tamper(location: &str, statements: &'static str) {
    let database = super::Database::connect(location).await.unwrap();
    database.write(super::database::WHOLE_DATABASE, move |sql| sql.script(statements)).await.unwrap();
}
