use std::time::Duration;

use super::postgres::{PASSWORD, Postgres};
use super::{SERVER, file, issue, open, report, tamper};
use crate::{Store, StoreError};

on_both!(
    stores_that_start_at_once_share_one_project,
    a_newer_schema_is_refused,
    another_programs_database_is_refused,
    keys_belong_to_one_project_and_can_be_rotated,
);

async fn refusal(location: &str) -> String {
    Store::open(location).await.unwrap_err().to_string()
}

async fn stores_that_start_at_once_share_one_project(location: &str) {
    let (first, second, third) = tokio::join!(open(location), open(location), open(location));
    let projects = first.projects().await.unwrap();
    assert_eq!((projects.len(), projects[0].id, projects[0].name.as_str()), (1, 1, "default"));
    assert_eq!(second.projects().await.unwrap(), projects);
    assert_eq!(third.project(1).await.unwrap().as_ref(), projects.first());
}

async fn a_newer_schema_is_refused(location: &str) {
    let store = open(location).await;
    let id = file(&store, report("a")).await;
    tamper(location, "INSERT INTO stumble_migrations (version) VALUES (999)").await;
    assert!(refusal(location).await.contains("schema version 999"));
    assert_eq!(issue(&store, id).await.count, 1);
}

async fn another_programs_database_is_refused(location: &str) {
    tamper(location, "CREATE TABLE invoices (total BIGINT)").await;
    let before = std::fs::read(location).ok();
    assert!(refusal(location).await.contains("\"invoices\""));
    assert_eq!(std::fs::read(location).ok(), before);
}

async fn keys_belong_to_one_project_and_can_be_rotated(location: &str) {
    let (store, elsewhere) = (open(location).await, open(location).await);
    let shop = store.create_project(" shop ").await.unwrap();
    assert_eq!((shop.id, shop.name.as_str()), (2, "shop"));
    for name in ["shop", "", "two\nlines"] {
        assert!(matches!(store.create_project(name).await, Err(StoreError::Invalid(_))), "{name:?}");
    }
    assert!(store.check_key(2, &shop.key).await.unwrap() && elsewhere.check_key(2, &shop.key).await.unwrap());
    for (project, key) in [(1, shop.key.as_str()), (3, &shop.key), (2, ""), (2, &shop.key[..31])] {
        assert!(!store.check_key(project, key).await.unwrap());
    }

    let rotated = store.rotate_key(2).await.unwrap();
    assert!(!store.check_key(2, &shop.key).await.unwrap() && store.check_key(2, &rotated.key).await.unwrap());
    tokio::time::sleep(Duration::from_millis(2100)).await;
    assert!(!elsewhere.check_key(2, &shop.key).await.unwrap());
    assert_eq!(store.rotate_key(3).await, Err(StoreError::NotFound));
}

#[tokio::test]
async fn a_file_that_is_no_database_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("notes.txt");
    for content in ["x", "Buy milk.\n", &"Buy milk.\n".repeat(1000)] {
        std::fs::write(&path, content).unwrap();
        let message = refusal(path.to_str().unwrap()).await;
        assert!(message.contains("notes.txt") && message.contains("not a database"), "{message}");
        assert_eq!(std::fs::read_to_string(&path).unwrap(), content);
        assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
    }
    assert!(refusal(folder.path().to_str().unwrap()).await.contains("folder"));
}

#[tokio::test]
async fn errors_never_show_the_password() {
    let url = SERVER.create_database();
    for (location, cause) in [
        (url.replace(PASSWORD, "throwaway-wrong"), "password authentication failed"),
        (url.replace(PASSWORD, "x@throwaway@y"), "percent-encode"),
        (format!("{url}_missing"), "does not exist"),
        (format!("{url}?colour=red"), "URL"),
        (format!("{url}?sslmode=require"), "TLS"),
        (url.replace("postgres://", "mysql://"), "must be a file or a URL"),
    ] {
        let message = refusal(&location).await;
        assert!(message.contains(cause) && !message.contains("throwaway"), "{message}");
    }
}

#[tokio::test]
async fn the_store_outlives_a_restart_of_postgres() {
    let mut server = Postgres::start();
    let store = open(&server.create_database()).await;
    let id = file(&store, report("a")).await;

    server.control("stop");
    let outcome = store.record(1, vec![report("a")]).await;
    assert!(matches!(outcome, Err(StoreError::Unavailable(_))), "{outcome:?}");
    let health = store.health().await.unwrap();
    assert!(!health.is_writable && health.warning.is_some());

    server.control("start");
    assert_eq!(store.health().await.unwrap().warning, None);
    file(&store, report("a")).await;
    assert_eq!(issue(&store, id).await.count, 2);
}
