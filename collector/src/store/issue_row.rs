//! An issue as a row: how it is read and written, and how two of them add up.
//!
//! An event is counted by making it an issue of one event and adding that, so filing and merging cannot disagree.

use super::database::{Row, Sql, parameters};
use super::error::{Result, StoreError};
use super::packing::{Packed, from_word, word};
use super::time::{nanoseconds, timestamp};
use crate::{Issue, IssueId, Level, ProjectId, State};

pub(super) const COLUMNS: &str =
    "id, project, title, location, message, check_name, level, state, event_count,
    first_seen, last_seen, first_release, last_release, has_steps, resolution,
    described_at, first_release_at, last_release_at, has_reports, fixed_in";

/// By their numbers in the database.
const LEVELS: [Level; 5] = [Level::Debug, Level::Info, Level::Warning, Level::Error, Level::Fatal];

pub(super) fn level_number(level: Level) -> usize {
    LEVELS.iter().take_while(|lower| **lower < level).count()
}

#[derive(Debug, Clone)]
pub(super) struct IssueRow {
    pub issue: Issue,
    /// The time of the event that gave the location and the message.
    described_at: i64,
    first_release_at: Option<i64>,
    last_release_at: Option<i64>,
    /// Whether any event is more than a walk's symptom.
    pub has_reports: bool,
    /// The ordinal of the first release that should be free of the fault.
    pub fixed_in: i64,
}

impl IssueRow {
    /// The open issue, as yet without a number, of this event alone.
    pub(super) fn of_event(project: ProjectId, event: &Packed) -> Self {
        let release_at = event.release.as_ref().map(|_| event.time);
        Self {
            issue: Issue {
                id: 0,
                project,
                title: event.title.clone(),
                location: event.location.clone(),
                message: event.message.clone(),
                check: event.check.clone(),
                level: event.level,
                state: State::Open,
                count: 1,
                first_seen: timestamp(event.time),
                last_seen: timestamp(event.time),
                first_release: event.release.clone(),
                last_release: event.release.clone(),
                has_steps: event.has_steps,
                resolution: None,
            },
            described_at: event.time,
            first_release_at: release_at,
            last_release_at: release_at,
            has_reports: !event.is_symptom(),
            fixed_in: 0,
        }
    }

    /// Reads the [`COLUMNS`].
    pub(super) fn read(mut row: Row) -> Result<Self> {
        let level = |number: i64| usize::try_from(number).ok().and_then(|index| LEVELS.get(index).copied());
        Ok(Self {
            issue: Issue {
                id: row.take()?,
                project: row.take()?,
                title: row.take()?,
                location: row.take()?,
                message: row.take()?,
                check: row.take()?,
                level: level(row.take()?).unwrap_or_default(),
                state: from_word(row.take()?)?,
                count: row.take()?,
                first_seen: timestamp(row.take()?),
                last_seen: timestamp(row.take()?),
                first_release: row.take()?,
                last_release: row.take()?,
                has_steps: row.take()?,
                resolution: row.take::<Option<String>>()?.as_deref().map(serde_json::from_str).transpose()?,
            },
            described_at: row.take()?,
            first_release_at: row.take()?,
            last_release_at: row.take()?,
            has_reports: row.take()?,
            fixed_in: row.take()?,
        })
    }

    /// The issue, or the one that it was merged into.
    pub(super) fn find(sql: &mut dyn Sql, project: ProjectId, id: IssueId) -> Result<Option<Self>> {
        let statement = format!(
            "SELECT {COLUMNS} FROM issues WHERE id = COALESCE((SELECT survivor FROM merged_issues WHERE id = ?1), ?1)"
        );
        let row = sql.row(&statement, parameters![id])?.map(Self::read).transpose()?;
        Ok(row.filter(|row| row.issue.project == project))
    }

    pub(super) fn require(sql: &mut dyn Sql, project: ProjectId, id: IssueId) -> Result<Self> {
        Self::find(sql, project, id)?.ok_or(StoreError::NotFound)
    }

    /// Adds the other's events. The title, the check and the state stay.
    pub(super) fn absorb(&mut self, other: Self) {
        let (ours, theirs) = (&mut self.issue, other.issue);
        // A report says more than a symptom, however late that is.
        if (other.has_reports, other.described_at) >= (self.has_reports, self.described_at) {
            (ours.location, ours.message) = (theirs.location, theirs.message);
            self.described_at = other.described_at;
        }
        if other.first_release_at.is_some_and(|time| self.first_release_at.is_none_or(|first| time < first)) {
            (ours.first_release, self.first_release_at) = (theirs.first_release, other.first_release_at);
        }
        if other.last_release_at >= self.last_release_at {
            (ours.last_release, self.last_release_at) = (theirs.last_release, other.last_release_at);
        }
        ours.count += theirs.count;
        ours.level = ours.level.max(theirs.level);
        ours.first_seen = ours.first_seen.min(theirs.first_seen);
        ours.last_seen = ours.last_seen.max(theirs.last_seen);
        ours.has_steps |= theirs.has_steps;
        self.has_reports |= other.has_reports;
    }

    /// Gives the issue its number. [`Self::save`] writes the rest.
    pub(super) fn insert(&mut self, sql: &mut dyn Sql) -> Result<()> {
        let issue = &self.issue;
        let id = sql.value(
            "INSERT INTO issues (project, title, check_name, state, first_seen, last_seen)
             VALUES (?1, ?2, ?3, ?4, ?5, ?5) RETURNING id",
            parameters![
                issue.project,
                &issue.title,
                &issue.check,
                &word(issue.state),
                nanoseconds(issue.first_seen)
            ],
        )?;
        self.issue.id = id.ok_or_else(|| StoreError::Failed("a new issue got no number".into()))?;
        Ok(())
    }

    /// Writes what events change.
    pub(super) fn save(&self, sql: &mut dyn Sql) -> Result<()> {
        let issue = &self.issue;
        let search_text = fold_case(&format!("{}\n{}\n{}", issue.title, issue.location, issue.message));
        sql.execute(
            "UPDATE issues SET search_text = ?2, location = ?3, message = ?4, described_at = ?5, level = ?6,
                 event_count = ?7, last_seen = ?8, last_release = ?9, last_release_at = ?10, first_release_at = ?11,
                 has_steps = ?12, has_reports = ?13
             WHERE id = ?1",
            parameters![
                issue.id, &search_text, &issue.location, &issue.message, self.described_at, level_number(issue.level),
                issue.count, nanoseconds(issue.last_seen), issue.last_release.as_deref(), self.last_release_at,
                self.first_release_at, issue.has_steps, self.has_reports,
            ],
        )?;
        // These seldom change, and naming a column in an update rewrites its indexes.
        sql.execute(
            "UPDATE issues SET first_seen = ?2, first_release = ?3
             WHERE id = ?1 AND (first_seen <> ?2 OR first_release IS DISTINCT FROM ?3)",
            parameters![issue.id, nanoseconds(issue.first_seen), issue.first_release.as_deref()],
        )
    }

    /// Writes the state and the resolution.
    pub(super) fn save_state(&self, sql: &mut dyn Sql) -> Result<()> {
        let resolution = self.issue.resolution.as_ref();
        let json = resolution.map(serde_json::to_string).transpose()?;
        let resolved_at = resolution.map(|resolution| nanoseconds(resolution.time));
        let cause = resolution.and_then(|resolution| resolution.cause).map(word);
        sql.execute(
            "UPDATE issues SET state = ?2, resolution = ?3, resolved_at = ?4, cause = ?5, fixed_in = ?6 WHERE id = ?1",
            parameters![self.issue.id, &word(self.issue.state), json.as_deref(), resolved_at, cause.as_deref(), self.fixed_in],
        )
    }
}

/// Letter by letter, because `str::to_lowercase` spells a sigma by its place in the word.
pub(super) fn fold_case(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    text.chars().flat_map(char::to_uppercase).flat_map(char::to_lowercase).collect()
}
