//! Releases in the order in which a project first saw them. Their names may be hashes, so they say nothing of order.

use super::database::{Sql, parameters};
use super::error::Result;
use crate::ProjectId;

/// The release's ordinal; a new release gets the next one.
pub(super) fn sight(sql: &mut dyn Sql, project: ProjectId, name: &str) -> Result<i64> {
    const KNOWN: &str = "SELECT ordinal FROM releases WHERE project = ?1 AND name = ?2";
    if let Some(ordinal) = sql.value(KNOWN, parameters![project, name])? {
        return Ok(ordinal);
    }
    let ordinal = newest_ordinal(sql, project)? + 1;
    sql.execute(
        "INSERT INTO releases (project, name, ordinal) VALUES (?1, ?2, ?3)",
        parameters![project, name, ordinal],
    )?;
    Ok(ordinal)
}

/// 0 if the project has seen no release.
pub(super) fn newest_ordinal(sql: &mut dyn Sql, project: ProjectId) -> Result<i64> {
    Ok(newest(sql, project, 1)?.pop().map_or(0, |(_, ordinal)| ordinal))
}

/// Names and ordinals, newest first.
pub(super) fn newest(sql: &mut dyn Sql, project: ProjectId, limit: usize) -> Result<Vec<(String, i64)>> {
    sql.pairs(
        "SELECT name, ordinal FROM releases WHERE project = ?1 ORDER BY ordinal DESC LIMIT ?2",
        parameters![project, limit],
    )
}
