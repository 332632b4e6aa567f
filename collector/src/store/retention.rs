//! Removes old and surplus events, a few at a time so that reports keep flowing. Counts are never touched.
//!
//! What to remove is decided on a snapshot, without a lock. That is safe beside other writers and other pruning
//! processes, because new events and merges only ever make an event less worth keeping.

use std::time::Duration;

use super::Store;
use super::database::{Sql, WHOLE_DATABASE, parameters};
use super::error::{Result, warn};
use super::events::{Which, arrival_of};
use super::time::{DAY, now};
use crate::IssueId;

const BATCH: usize = 500;
const PAUSE: Duration = Duration::from_mins(10);
/// How long a report and a finding wait for each other.
const JOIN_WINDOW: i64 = 7 * DAY;
const ALWAYS_KEPT: [Which; 4] = [Which::First, Which::Latest, Which::LatestWithSteps, Which::LatestWithTrace];

/// Which events to keep, besides each issue's first, its latest, and its latest with steps and with a trace.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Retention {
    /// Older events are removed.
    pub days: u32,
    /// Only this many of an issue's latest events stay.
    pub events_per_issue: u32,
}

impl Default for Retention {
    fn default() -> Self {
        Self { days: 90, events_per_issue: 1000 }
    }
}

impl Store {
    /// Removes the events that are not to be kept, and says how many. New events reuse their space.
    pub async fn prune(&self, retention: &Retention) -> Result<u64> {
        let limits = Limits {
            oldest: now().saturating_sub(i64::from(retention.days).saturating_mul(DAY)),
            max_events: retention.events_per_issue.into(),
        };
        let mut removed = 0;
        let mut next = Some(0);
        while let Some(from) = next {
            let surplus;
            (surplus, next) = self.database.read(move |sql| limits.surplus_from(sql, from)).await?;
            if !surplus.is_empty() {
                removed += self.database.write(WHOLE_DATABASE, move |sql| remove(sql, &surplus)).await?;
            }
        }
        for table in ["reported_traces", "waiting_findings"] {
            while self.database.write(WHOLE_DATABASE, move |sql| forget_traces(sql, table)).await? {}
        }
        Ok(removed)
    }

    /// Prunes now and every ten minutes, for ever. A failure is told on standard error, and the next round tries again.
    pub async fn keep_pruning(self, retention: Retention) {
        loop {
            if let Err(error) = self.prune(&retention).await {
                warn("old events were not removed", &error);
            }
            tokio::time::sleep(PAUSE).await;
        }
    }
}

#[derive(Clone, Copy)]
struct Limits {
    oldest: i64,
    max_events: i64,
}

impl Limits {
    /// About a batch of events to remove from the issues numbered `from` and up, and the issue to go on with.
    fn surplus_from(self, sql: &mut dyn Sql, from: IssueId) -> Result<(Vec<i64>, Option<IssueId>)> {
        let issues: Vec<IssueId> = sql.column(
            "SELECT id FROM issues WHERE id >= ?1 AND event_count > 2 AND (event_count > ?2 OR first_seen < ?3)
             ORDER BY id LIMIT ?4",
            parameters![from, self.max_events, self.oldest, BATCH],
        )?;
        let mut surplus = Vec::new();
        for issue in &issues {
            surplus.extend(self.surplus_of(sql, *issue)?);
            if surplus.len() >= BATCH {
                return Ok((surplus, Some(*issue)));
            }
        }
        Ok((surplus, issues.last().map(|last| last + 1)))
    }

    /// All of the issue's events to remove, or at least a batch of them.
    fn surplus_of(self, sql: &mut dyn Sql, issue: IssueId) -> Result<Vec<i64>> {
        let latest_too_many: Option<(i64, i64)> = sql
            .pairs(
                "SELECT happened_at, arrival FROM events WHERE issue = ?1
                 ORDER BY happened_at DESC, arrival DESC LIMIT 1 OFFSET ?2",
                parameters![issue, self.max_events],
            )?
            .pop();
        let too_old = (self.oldest, 0);
        let (time, arrival) = latest_too_many.map_or(too_old, |position| position.max(too_old));
        let mut surplus: Vec<i64> = sql.column(
            "SELECT arrival FROM events WHERE issue = ?1 AND (happened_at, arrival) <= (?2, ?3)
             ORDER BY happened_at, arrival LIMIT ?4",
            parameters![issue, time, arrival, BATCH + ALWAYS_KEPT.len()],
        )?;
        for which in &ALWAYS_KEPT {
            if !surplus.is_empty() {
                let kept = arrival_of(sql, issue, which)?;
                surplus.retain(|arrival| Some(*arrival) != kept);
            }
        }
        Ok(surplus)
    }
}

fn remove(sql: &mut dyn Sql, arrivals: &[i64]) -> Result<u64> {
    let mut removed = 0;
    for arrival in arrivals {
        let row =
            sql.row("DELETE FROM events WHERE arrival = ?1 RETURNING arrival", parameters![*arrival])?;
        removed += u64::from(row.is_some());
    }
    Ok(removed)
}

/// Removes a batch of trace ids that nothing will join any more, and says whether there were any.
fn forget_traces(sql: &mut dyn Sql, table: &str) -> Result<bool> {
    let statement = format!(
        "DELETE FROM {table} WHERE arrival IN (SELECT arrival FROM {table} ORDER BY arrival LIMIT ?1) AND received_at < ?2
         RETURNING arrival"
    );
    Ok(sql.row(&statement, parameters![BATCH, now() - JOIN_WINDOW])?.is_some())
}
