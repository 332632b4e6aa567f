//! Reading an issue's events. They are ordered by their own time, and by arrival where that is the same.

use jiff::Timestamp;
use stumble_report::check::Family;

use super::database::{Row, Sql, parameters};
use super::error::Result;
use super::list::{bad_cursor, page_size};
use super::packing::{from_word, unpack};
use super::time::timestamp;
use super::{Store, merge};
use crate::{Event, IssueId, Source};

/// One line in the list of an issue's events.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct EventSummary {
    /// The event's id.
    pub id: String,
    /// When it happened.
    pub time: Timestamp,
    /// Its release.
    pub release: Option<String>,
    /// Which way it came.
    pub source: Source,
    /// Its message, cut short.
    pub message: String,
}

/// One page of an issue's events.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct EventPage {
    /// The events, latest first.
    pub events: Vec<EventSummary>,
    /// The `before` of the next page, if there is one: the id of this page's last event.
    pub next: Option<String>,
}

/// One of an issue's events.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Which {
    /// The latest.
    Latest,
    /// The earliest.
    First,
    /// The latest that has a replay file.
    LatestWithSteps,
    /// The latest that has a stack trace.
    LatestWithTrace,
    /// The one with this id.
    Id(String),
}

impl Store {
    /// The issue's events that retention has kept, latest first: those before the event `before`, 50 if `limit` is 0.
    pub async fn events(&self, id: IssueId, before: Option<&str>, limit: usize) -> Result<EventPage> {
        let before = before.map(str::to_owned);
        self.database.read(move |sql| page(sql, id, before.as_deref(), page_size(limit))).await
    }

    /// One of the issue's events, whole.
    pub async fn event(&self, id: IssueId, which: Which) -> Result<Option<Event>> {
        self.database.read(move |sql: &mut dyn Sql| event(sql, id, &which)).await
    }
}

fn event(sql: &mut dyn Sql, id: IssueId, which: &Which) -> Result<Option<Event>> {
    let issue = merge::survivor(sql, id)?;
    let arrival = arrival_of(sql, issue, which)?;
    let body: Option<Vec<u8>> =
        sql.value("SELECT body FROM events WHERE arrival = ?1", parameters![arrival])?;
    body.as_deref().map(unpack).transpose()
}

/// For an issue of `soak` itself, such as a broken build, the output that shows the cause.
pub(super) fn soak_output(sql: &mut dyn Sql, issue: &crate::Issue) -> Result<Option<String>> {
    if Family::of(&issue.check) != Some(Family::Soak) {
        return Ok(None);
    }
    Ok(event(sql, issue.id, &Which::Latest)?.and_then(|event| event.replay?.finding.trace))
}

/// The key of the event's row.
pub(super) fn arrival_of(sql: &mut dyn Sql, issue: IssueId, which: &Which) -> Result<Option<i64>> {
    let (condition, direction) = match which {
        Which::Latest => ("", "DESC"),
        Which::First => ("", "ASC"),
        Which::LatestWithSteps => ("AND has_steps = 1", "DESC"),
        Which::LatestWithTrace => ("AND has_trace = 1", "DESC"),
        Which::Id(id) => return Ok(position_of(sql, issue, id)?.and_then(|(_, arrival)| arrival)),
    };
    let statement = format!(
        "SELECT arrival FROM events WHERE issue = ?1 {condition} ORDER BY happened_at {direction}, arrival {direction} LIMIT 1"
    );
    sql.value(&statement, parameters![issue])
}

/// The event's time, and its arrival if the issue still has it. The receipt saves a second index of ids.
fn position_of(sql: &mut dyn Sql, issue: IssueId, event_id: &str) -> Result<Option<(i64, Option<i64>)>> {
    const POSITION: &str = "SELECT happened_at,
            (SELECT arrival FROM events WHERE issue = ?1 AND happened_at = receipts.happened_at AND id = ?2)
        FROM receipts WHERE project = (SELECT project FROM issues WHERE id = ?1) AND id = ?2";
    Ok(sql.pairs(POSITION, parameters![issue, event_id])?.pop())
}

fn page(sql: &mut dyn Sql, id: IssueId, before: Option<&str>, limit: usize) -> Result<EventPage> {
    let issue = merge::survivor(sql, id)?;
    let (time, arrival) = match before {
        Some(event_id) => position_of(sql, issue, event_id)?.ok_or_else(bad_cursor)?,
        None => (i64::MAX, Some(i64::MAX)),
    };
    let rows = sql.rows(
        "SELECT id, happened_at, release_name, source, message FROM events
         WHERE issue = ?1 AND (happened_at, arrival) < (?2, ?3) ORDER BY happened_at DESC, arrival DESC LIMIT ?4",
        parameters![issue, time, arrival.unwrap_or(0), limit + 1],
    )?;
    let has_more = rows.len() > limit;
    let events: Vec<EventSummary> = rows.into_iter().take(limit).map(summary).collect::<Result<_>>()?;
    let next = events.last().filter(|_| has_more).map(|last| last.id.clone());
    Ok(EventPage { events, next })
}

fn summary(mut row: Row) -> Result<EventSummary> {
    Ok(EventSummary {
        id: row.take()?,
        time: timestamp(row.take()?),
        release: row.take()?,
        source: from_word(row.take()?)?,
        message: row.take()?,
    })
}
