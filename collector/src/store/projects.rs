//! Projects, their keys, and their counts of items that were dropped.

use std::time::{Duration, Instant};

use tokio::sync::Mutex;

use super::Store;
use super::database::{Sql, WHOLE_DATABASE, parameters};
use super::error::{Result, StoreError};
use crate::{Project, ProjectId};

/// How long a key that another process has rotated away still works here.
const KEY_LIFETIME: Duration = Duration::from_secs(2);
/// A key that is not known may be brand new, but a flood of wrong keys must not become a flood of queries.
const REFUSAL_LIFETIME: Duration = Duration::from_millis(50);
const MAX_NAME_CHARS: usize = 100;
const MAX_DROPPED_KINDS: u64 = 32;

/// All projects, and when they were read. A failure is kept too, so that those who waited for it do not each try again.
#[derive(Default)]
pub(super) struct KeyCache(Mutex<Option<(Instant, Result<Vec<Project>>)>>);

impl Store {
    /// All projects, by number.
    pub async fn projects(&self) -> Result<Vec<Project>> {
        self.database.read(all).await
    }

    /// One project.
    pub async fn project(&self, id: ProjectId) -> Result<Option<Project>> {
        self.database.read(move |sql| find(sql, id)).await
    }

    /// Adds a project with a new key. Its name must be new, too.
    pub async fn create_project(&self, name: &str) -> Result<Project> {
        let name = name.trim().to_owned();
        if name.is_empty() || name.chars().count() > MAX_NAME_CHARS || name.contains(char::is_control) {
            return Err(StoreError::Invalid(format!(
                "a project's name is one line of 1 to {MAX_NAME_CHARS} characters"
            )));
        }
        let project = self.database.write(WHOLE_DATABASE, move |sql| create(sql, name)).await;
        *self.keys.0.lock().await = None;
        project
    }

    /// Replaces the project's key. The old one stops working here at once, and in other processes within seconds.
    pub async fn rotate_key(&self, id: ProjectId) -> Result<Project> {
        let rotate = move |sql: &mut dyn Sql| {
            sql.execute("UPDATE projects SET ingest_key = ?2 WHERE id = ?1", parameters![id, &new_key()])?;
            find(sql, id)?.ok_or(StoreError::NotFound)
        };
        let project = self.database.write(id, rotate).await;
        *self.keys.0.lock().await = None;
        project
    }

    /// Whether `key` lets a sender report to the project. False if there is no such project.
    pub async fn check_key(&self, id: ProjectId, key: &str) -> Result<bool> {
        let opens = |projects: &[Project]| {
            projects.iter().any(|project| project.id == id && is_same_key(&project.key, key))
        };
        let asked_at = Instant::now();
        let mut cache = self.keys.0.lock().await;
        if let Some((read_at, projects)) = &*cache {
            let reply = projects.as_deref().map(opens).map_err(StoreError::clone);
            let lifetime = if reply == Ok(true) { KEY_LIFETIME } else { REFUSAL_LIFETIME };
            if asked_at.saturating_duration_since(*read_at) < lifetime {
                return reply;
            }
        }
        let projects = self.projects().await;
        let (_, projects) = cache.insert((Instant::now(), projects));
        projects.as_deref().map(opens).map_err(StoreError::clone)
    }

    /// How many items of each kind were accepted and not stored, most first.
    pub async fn dropped(&self, project: ProjectId) -> Result<Vec<(String, u64)>> {
        const COUNTS: &str =
            "SELECT kind, item_count FROM dropped_items WHERE project = ?1 ORDER BY item_count DESC, kind";
        self.database.read(move |sql| sql.pairs(COUNTS, parameters![project])).await
    }
}

/// Takes the same time wherever the first difference is.
fn is_same_key(known: &str, given: &str) -> bool {
    let pairs = known.bytes().zip(given.bytes());
    let difference = pairs.fold(0, |sum, (left, right)| std::hint::black_box(sum | (left ^ right)));
    known.len() == given.len() && difference == 0
}

fn new_key() -> String {
    format!("{:032x}", rand::random::<u128>())
}

fn all(sql: &mut dyn Sql) -> Result<Vec<Project>> {
    let rows = sql.rows("SELECT id, name, ingest_key FROM projects ORDER BY id", &[])?;
    rows.into_iter()
        .map(|mut row| Ok(Project { id: row.take()?, name: row.take()?, key: row.take()? }))
        .collect()
}

pub(super) fn find(sql: &mut dyn Sql, id: ProjectId) -> Result<Option<Project>> {
    let found = sql.pairs("SELECT name, ingest_key FROM projects WHERE id = ?1", parameters![id])?.pop();
    Ok(found.map(|(name, key)| Project { id, name, key }))
}

fn create(sql: &mut dyn Sql, name: String) -> Result<Project> {
    let projects = all(sql)?;
    if projects.iter().any(|project| project.name == name) {
        return Err(StoreError::Invalid(format!("there is a project named {name:?} already")));
    }
    let id = projects.last().map_or(1, |last| last.id + 1);
    let key = new_key();
    sql.execute(
        "INSERT INTO projects (id, name, ingest_key) VALUES (?1, ?2, ?3)",
        parameters![id, &name, &key],
    )?;
    Ok(Project { id, name, key })
}

pub(super) fn create_default(sql: &mut dyn Sql) -> Result<()> {
    if all(sql)?.is_empty() {
        create(sql, "default".into())?;
    }
    Ok(())
}

/// Senders choose the kinds, so all beyond the first few count as `other`.
pub(super) fn count_dropped(sql: &mut dyn Sql, project: ProjectId, kind: &str, count: u64) -> Result<()> {
    let others: Option<u64> = sql.value(
        "SELECT COUNT(*) FROM dropped_items WHERE project = ?1 AND kind NOT IN (?2, 'other')",
        parameters![project, kind],
    )?;
    let kind = if others < Some(MAX_DROPPED_KINDS) { kind } else { "other" };
    sql.execute(
        "INSERT INTO dropped_items (project, kind, item_count) VALUES (?1, ?2, ?3)
         ON CONFLICT (project, kind) DO UPDATE SET item_count = dropped_items.item_count + excluded.item_count",
        // The cap keeps a sender's wild figure from overflowing the sum.
        parameters![project, kind, count.min(u32::MAX.into())],
    )
}
