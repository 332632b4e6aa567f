//! Resolving, ignoring and reopening issues, and when a resolved one has come back.

use super::database::{Sql, parameters};
use super::error::Result;
use super::issue_row::IssueRow;
use super::packing::release_name;
use super::time::nanoseconds;
use super::{Store, releases};
use crate::{IssueId, ProjectId, Resolution, RunRecord, State};

impl Store {
    /// Marks the issues as fixed, in the project's newest release or in the next. All or none: one that is
    /// not the project's gives `NotFound`.
    pub async fn resolve(&self, project: ProjectId, ids: &[IssueId], resolution: Resolution) -> Result<()> {
        self.change_states(project, ids, move |sql, row| {
            row.fixed_in = releases::newest_ordinal(sql, project)? + i64::from(resolution.in_next_release);
            row.issue.state = State::Resolved;
            row.issue.resolution = Some(resolution.clone());
            Ok(())
        })
        .await
    }

    /// Resolves the issues of findings that were gone in `run`, unless one has had an event since.
    pub(crate) async fn resolve_gone(
        &self,
        project: ProjectId,
        fingerprints: Vec<String>,
        run: &RunRecord,
    ) -> Result<()> {
        let (time, release) = (run.time, release_name(run.release.as_deref()));
        let resolve_all = move |sql: &mut dyn Sql| {
            for fingerprint in &fingerprints {
                let of_it = "SELECT issue FROM fingerprints WHERE project = ?1 AND fingerprint = ?2";
                let Some(id) = sql.value(of_it, parameters![project, fingerprint])? else { continue };
                let mut row = IssueRow::require(sql, project, id)?;
                let is_open = matches!(row.issue.state, State::Open | State::Regressed);
                if is_open && row.issue.has_steps && row.issue.last_seen <= time {
                    row.fixed_in = match &release {
                        Some(release) => releases::sight(sql, project, release)?,
                        None => releases::newest_ordinal(sql, project)?,
                    };
                    row.issue.state = State::Resolved;
                    row.issue.resolution = Some(Resolution { time, ..Resolution::default() });
                    row.save_state(sql)?;
                }
            }
            Ok(())
        };
        self.database.write(project, resolve_all).await
    }

    /// Goes on counting the issues' events, and never brings them up again.
    pub async fn ignore(&self, project: ProjectId, ids: &[IssueId]) -> Result<()> {
        self.set_state(project, ids, State::Ignored).await
    }

    /// Makes the issues open again. They keep the note of how they were last resolved.
    pub async fn reopen(&self, project: ProjectId, ids: &[IssueId]) -> Result<()> {
        self.set_state(project, ids, State::Open).await
    }

    async fn set_state(&self, project: ProjectId, ids: &[IssueId], state: State) -> Result<()> {
        self.change_states(project, ids, move |_, row| {
            row.issue.state = state;
            Ok(())
        })
        .await
    }

    async fn change_states(
        &self,
        project: ProjectId,
        ids: &[IssueId],
        change: impl Fn(&mut dyn Sql, &mut IssueRow) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let ids = ids.to_vec();
        let change_all = move |sql: &mut dyn Sql| {
            ids.into_iter().try_for_each(|id| {
                let mut row = IssueRow::require(sql, project, id)?;
                change(sql, &mut row)?;
                row.save_state(sql)
            })
        };
        self.database.write(project, change_all).await
    }
}

/// Whether an event at `time`, from the release with this ordinal, shows that the fix did not hold.
pub(super) fn regresses(row: &IssueRow, time: i64, ordinal: Option<i64>) -> bool {
    let (State::Resolved, Some(resolution)) = (row.issue.state, &row.issue.resolution) else {
        return false;
    };
    let should_be_fixed = match ordinal {
        Some(ordinal) => ordinal >= row.fixed_in,
        // Where other events do name their release, this one is no sign that the next is out.
        None => !(resolution.in_next_release && row.issue.last_release.is_some()),
    };
    should_be_fixed && time > nanoseconds(resolution.time)
}
