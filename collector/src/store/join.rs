//! Joins what a walk saw from outside (a symptom, with steps) to what the server reported (a cause), by trace id.
//!
//! Whichever comes first leaves its trace ids for the other. An issue of nothing but symptoms is merged into the
//! server's. Two issues with reports are never merged, because one route may hide two crashes: only the event moves.

use super::database::parameters;
use super::error::Result;
use super::filing::Filing;
use super::issue_row::{IssueRow, level_number};
use super::packing::{Packed, unpack};
use super::{merge, time};
use crate::{IssueId, Source};

impl Filing<'_> {
    /// For a symptom, the issue of the most severe report about one of its requests.
    pub(super) fn issue_explaining(&mut self, event: &Packed) -> Result<Option<IssueId>> {
        const REPORT: &str = "SELECT issue FROM reported_traces WHERE trace_id = ?1 AND project = ?2
            ORDER BY level DESC, arrival LIMIT 1";
        if !event.is_symptom() {
            return Ok(None);
        }
        for trace_id in &event.trace_ids {
            if let Some(issue) = self.sql.value(REPORT, parameters![trace_id, self.project])? {
                let cause = merge::survivor(self.sql, issue)?;
                match self.issue_of(&event.fingerprint)? {
                    None => self.assign_fingerprint(event, cause)?,
                    Some(earlier) if earlier != cause => {
                        self.merge_if_unexplained(earlier, cause)?;
                    }
                    Some(_) => {}
                }
                return Ok(Some(cause));
            }
        }
        Ok(None)
    }

    /// Leaves the trace ids of a newly filed event for its counterpart. A report takes in the symptoms that wait.
    pub(super) fn offer_to_join(&mut self, event: &Packed, issue: IssueId) -> Result<()> {
        const WAITING: &str = "SELECT event_id FROM waiting_findings WHERE trace_id = ?1 AND project = ?2";
        for trace_id in &event.trace_ids {
            if event.is_symptom() {
                self.sql.execute(
                    "INSERT INTO waiting_findings (project, trace_id, event_id, received_at) VALUES (?1, ?2, ?3, ?4)",
                    parameters![self.project, trace_id, &event.id, time::now()],
                )?;
            } else if event.source != Source::Walk {
                self.sql.execute(
                    "INSERT INTO reported_traces (project, trace_id, issue, level, received_at) VALUES (?1, ?2, ?3, ?4, ?5)",
                    parameters![self.project, trace_id, issue, level_number(event.level), time::now()],
                )?;
                for symptom in self.sql.column::<String>(WAITING, parameters![trace_id, self.project])? {
                    self.take_in(&symptom, issue)?;
                }
            }
        }
        Ok(())
    }

    fn take_in(&mut self, event_id: &str, cause: IssueId) -> Result<()> {
        self.sql.execute(
            "DELETE FROM waiting_findings WHERE event_id = ?1 AND project = ?2",
            parameters![event_id, self.project],
        )?;
        let Some((filed_in, time)) = self.receipt(event_id)? else {
            return Ok(());
        };
        if filed_in == cause || self.merge_if_unexplained(filed_in, cause)? {
            return Ok(());
        }
        let moved: Option<Vec<u8>> = self.sql.value(
            "UPDATE events SET issue = ?4 WHERE issue = ?1 AND happened_at = ?2 AND id = ?3 RETURNING body",
            parameters![filed_in, time, event_id, cause],
        )?;
        if let Some(body) = moved {
            let event = Packed::new(unpack(&body)?)?;
            self.uncount(filed_in, &event)?;
            self.count(Some(cause), &event)?;
            self.sql.execute(
                "UPDATE receipts SET issue = ?3 WHERE project = ?1 AND id = ?2",
                parameters![self.project, event_id, cause],
            )?;
        }
        Ok(())
    }

    /// Merges an issue into the cause's if it has nothing but symptoms, and says whether it did.
    fn merge_if_unexplained(&mut self, issue: IssueId, cause: IssueId) -> Result<bool> {
        self.flush()?;
        let symptoms = IssueRow::require(self.sql, self.project, issue)?;
        if symptoms.has_reports {
            return Ok(false);
        }
        let mut survivor = IssueRow::require(self.sql, self.project, cause)?;
        merge::merge_into(self.sql, &mut survivor, symptoms)?;
        self.has_merged = true;
        Ok(true)
    }
}
