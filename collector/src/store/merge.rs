//! Makes one issue of several. The numbers of the others lead to it from then on.

use std::collections::BTreeMap;

use super::Store;
use super::database::{Sql, parameters};
use super::error::{Result, StoreError};
use super::issue_row::IssueRow;
use crate::{IssueId, ProjectId, State};

impl Store {
    /// Merges the issues into the one with the lowest number, which gets the most pressing of their states.
    pub async fn merge(&self, project: ProjectId, ids: &[IssueId]) -> Result<IssueId> {
        let ids = ids.to_vec();
        self.database.write(project, move |sql| merge(sql, project, &ids)).await
    }
}

fn merge(sql: &mut dyn Sql, project: ProjectId, ids: &[IssueId]) -> Result<IssueId> {
    let mut rows = BTreeMap::new();
    for id in ids {
        let row = IssueRow::require(sql, project, *id)?;
        rows.insert(row.issue.id, row);
    }
    let (id, mut survivor) =
        rows.pop_first().ok_or_else(|| StoreError::Invalid("choose the issues to merge".into()))?;
    for other in rows.into_values() {
        if urgency(&other) > urgency(&survivor) {
            survivor.issue.state = other.issue.state;
            if other.issue.resolution.is_some() {
                survivor.issue.resolution.clone_from(&other.issue.resolution);
                survivor.fixed_in = other.fixed_in;
            }
        }
        merge_into(sql, &mut survivor, other)?;
    }
    survivor.save_state(sql)?;
    Ok(id)
}

/// Merging must not hide a fault. Of two resolutions, the later holds.
fn urgency(row: &IssueRow) -> impl Ord + use<> {
    let rank = match row.issue.state {
        State::Ignored => 0,
        State::Resolved => 1,
        State::Open => 2,
        State::Regressed => 3,
    };
    (rank, row.issue.resolution.as_ref().map(|resolution| resolution.time))
}

/// Moves all that `other` has to the survivor, whose state stays.
pub(super) fn merge_into(sql: &mut dyn Sql, survivor: &mut IssueRow, other: IssueRow) -> Result<()> {
    const MOVES: [&str; 6] = [
        "UPDATE events SET issue = ?2 WHERE issue = ?1",
        "UPDATE fingerprints SET issue = ?2 WHERE issue = ?1",
        "INSERT INTO issue_days (issue, day, event_count) SELECT ?2, day, event_count FROM issue_days WHERE issue = ?1
         ON CONFLICT (issue, day) DO UPDATE SET event_count = issue_days.event_count + excluded.event_count",
        "INSERT INTO issue_releases (issue, release_name, event_count)
         SELECT ?2, release_name, event_count FROM issue_releases WHERE issue = ?1
         ON CONFLICT (issue, release_name) DO UPDATE SET event_count = issue_releases.event_count + excluded.event_count",
        "UPDATE merged_issues SET survivor = ?2 WHERE survivor = ?1",
        "INSERT INTO merged_issues (id, survivor) VALUES (?1, ?2)",
    ];
    const REMOVALS: [&str; 3] = [
        "DELETE FROM issue_days WHERE issue = ?1",
        "DELETE FROM issue_releases WHERE issue = ?1",
        "DELETE FROM issues WHERE id = ?1",
    ];
    for statement in MOVES {
        sql.execute(statement, parameters![other.issue.id, survivor.issue.id])?;
    }
    for statement in REMOVALS {
        sql.execute(statement, parameters![other.issue.id])?;
    }
    survivor.absorb(other);
    survivor.save(sql)
}

/// The number that the issue goes by now.
pub(super) fn survivor(sql: &mut dyn Sql, id: IssueId) -> Result<IssueId> {
    Ok(sql.value("SELECT survivor FROM merged_issues WHERE id = ?1", parameters![id])?.unwrap_or(id))
}
