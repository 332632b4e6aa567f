//! Files a batch of events in their issues, within one transaction.
//!
//! A flood is mostly one fault over and over, so issues and counters are kept here and written once a batch.

use std::collections::{BTreeMap, HashMap};

use super::database::{Sql, parameters};
use super::error::Result;
use super::issue_row::IssueRow;
use super::packing::{Packed, word};
use super::{merge, notifications, releases, states, time};
use crate::{IssueId, ProjectId, State};

pub(super) struct Filing<'a> {
    pub sql: &'a mut dyn Sql,
    pub project: ProjectId,
    fingerprints: HashMap<String, IssueId>,
    ordinals: HashMap<String, i64>,
    issues: BTreeMap<IssueId, IssueRow>,
    day_counts: BTreeMap<(IssueId, i64), i64>,
    release_counts: BTreeMap<(IssueId, String), i64>,
    /// Whether an issue that was handed out may have been merged away since.
    pub has_merged: bool,
}

impl<'a> Filing<'a> {
    pub(super) fn new(sql: &'a mut dyn Sql, project: ProjectId) -> Self {
        Self {
            sql,
            project,
            fingerprints: HashMap::new(),
            ordinals: HashMap::new(),
            issues: BTreeMap::new(),
            day_counts: BTreeMap::new(),
            release_counts: BTreeMap::new(),
            has_merged: false,
        }
    }

    pub(super) fn file(&mut self, event: &Packed) -> Result<IssueId> {
        if let Some((issue, _)) = self.receipt(&event.id)? {
            return Ok(issue);
        }
        let explained_by = self.issue_explaining(event)?;
        let mut known = match explained_by {
            Some(issue) => Some(issue),
            None => self.issue_of(&event.fingerprint)?,
        };
        if known.is_none() && event.has_trace {
            known = self.related_issue(event)?;
        }
        let issue = self.count(known, event)?;
        self.sql.execute(
            "INSERT INTO events (issue, happened_at, id, has_steps, has_trace, source, release_name, message, body)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9)",
            parameters![
                issue, event.time, &event.id, event.has_steps, event.has_trace, &word(event.source),
                event.release.as_deref(), &event.message, event.body.as_slice(),
            ],
        )?;
        self.sql.execute(
            "INSERT INTO receipts (project, id, issue, happened_at) VALUES (?1, ?2, ?3, ?4)",
            parameters![self.project, &event.id, issue, event.time],
        )?;
        if explained_by.is_none() {
            self.offer_to_join(event, issue)?;
        }
        Ok(issue)
    }

    /// Writes what is left, and brings the numbers of issues that were handed out up to date.
    pub(super) fn finish<'b>(mut self, filed: impl Iterator<Item = &'b mut IssueId>) -> Result<()> {
        self.flush()?;
        if self.has_merged {
            for issue in filed {
                *issue = merge::survivor(self.sql, *issue)?;
            }
        }
        Ok(())
    }

    /// The issue and the time of an event that was filed before.
    pub(super) fn receipt(&mut self, event_id: &str) -> Result<Option<(IssueId, i64)>> {
        const RECEIPT: &str = "SELECT issue, happened_at FROM receipts WHERE project = ?1 AND id = ?2";
        let receipt = self.sql.pairs(RECEIPT, parameters![self.project, event_id])?.pop();
        receipt.map(|(issue, time)| Ok((merge::survivor(self.sql, issue)?, time))).transpose()
    }

    pub(super) fn issue_of(&mut self, fingerprint: &str) -> Result<Option<IssueId>> {
        const ISSUE: &str = "SELECT issue FROM fingerprints WHERE project = ?1 AND fingerprint = ?2";
        if let Some(issue) = self.fingerprints.get(fingerprint) {
            return Ok(Some(*issue));
        }
        let issue = self.sql.value(ISSUE, parameters![self.project, fingerprint])?;
        self.fingerprints.extend(issue.map(|issue| (fingerprint.to_owned(), issue)));
        Ok(issue)
    }

    /// Sends later events with this one's fingerprint to the issue.
    pub(super) fn assign_fingerprint(&mut self, event: &Packed, issue: IssueId) -> Result<()> {
        self.fingerprints.insert(event.fingerprint.clone(), issue);
        self.sql.execute(
            "INSERT INTO fingerprints (project, fingerprint, issue, parts) VALUES (?1, ?2, ?3, ?4)",
            parameters![self.project, &event.fingerprint, issue, &serde_json::to_string(&event.grouping)?],
        )
    }

    /// Counts the event in its issue, or in a new one. This is the only place where an issue opens or regresses.
    pub(super) fn count(&mut self, known: Option<IssueId>, event: &Packed) -> Result<IssueId> {
        let ordinal = event.release.as_deref().map(|name| self.ordinal(name)).transpose()?;
        let mut alone = IssueRow::of_event(self.project, event);
        let row = if let Some(id) = known {
            let mut row = self.take_issue(id)?;
            if states::regresses(&row, event.time, ordinal) {
                row.issue.state = State::Regressed;
                row.save_state(self.sql)?;
                notifications::queue(self.sql, self.project, "regressed", id, event)?;
            }
            row.absorb(alone);
            row
        } else {
            alone.insert(self.sql)?;
            self.assign_fingerprint(event, alone.issue.id)?;
            notifications::queue(self.sql, self.project, "new", alone.issue.id, event)?;
            alone
        };
        let id = row.issue.id;
        self.issues.insert(id, row);
        self.adjust_counters(id, event, 1);
        Ok(id)
    }

    /// Takes back the count of an event that has moved to another issue.
    pub(super) fn uncount(&mut self, id: IssueId, event: &Packed) -> Result<()> {
        let mut row = self.take_issue(id)?;
        row.issue.count -= 1;
        let steps = "SELECT arrival FROM events WHERE issue = ?1 AND has_steps = 1 LIMIT 1";
        row.issue.has_steps = self.sql.row(steps, parameters![id])?.is_some();
        self.issues.insert(id, row);
        self.adjust_counters(id, event, -1);
        Ok(())
    }

    fn take_issue(&mut self, id: IssueId) -> Result<IssueRow> {
        self.issues.remove(&id).map_or_else(|| IssueRow::require(self.sql, self.project, id), Ok)
    }

    fn adjust_counters(&mut self, id: IssueId, event: &Packed, change: i64) {
        *self.day_counts.entry((id, time::day(event.time))).or_default() += change;
        if let Some(release) = &event.release {
            *self.release_counts.entry((id, release.clone())).or_default() += change;
        }
    }

    fn ordinal(&mut self, release: &str) -> Result<i64> {
        if let Some(ordinal) = self.ordinals.get(release) {
            return Ok(*ordinal);
        }
        let ordinal = releases::sight(self.sql, self.project, release)?;
        self.ordinals.insert(release.to_owned(), ordinal);
        Ok(ordinal)
    }

    /// Writes and forgets all that is kept here, so that the database may be changed directly.
    pub(super) fn flush(&mut self) -> Result<()> {
        self.fingerprints.clear();
        for row in std::mem::take(&mut self.issues).into_values() {
            row.save(self.sql)?;
        }
        for ((issue, day), count) in std::mem::take(&mut self.day_counts) {
            self.sql.execute(
                "INSERT INTO issue_days (issue, day, event_count) VALUES (?1, ?2, ?3)
                 ON CONFLICT (issue, day) DO UPDATE SET event_count = issue_days.event_count + excluded.event_count",
                parameters![issue, day, count],
            )?;
        }
        for ((issue, release), count) in std::mem::take(&mut self.release_counts) {
            self.sql.execute(
                "INSERT INTO issue_releases (issue, release_name, event_count) VALUES (?1, ?2, ?3)
                 ON CONFLICT (issue, release_name)
                 DO UPDATE SET event_count = issue_releases.event_count + excluded.event_count",
                parameters![issue, &release, count],
            )?;
            if count <= 0 {
                self.sql.execute(
                    "DELETE FROM issue_releases WHERE issue = ?1 AND event_count = 0",
                    parameters![issue],
                )?;
            }
        }
        Ok(())
    }
}
