//! Reading issues: the list with its filters, and what one issue's page shows besides events.
//!
//! Pages continue from the last row's sort key, so a late page costs no more than the first.

use std::collections::{BTreeSet, HashMap};

use super::database::{Parameter, Sql, parameters};
use super::error::{Result, StoreError};
use super::issue_row::{COLUMNS, IssueRow, fold_case};
use super::packing::word;
use super::time::{last_days, nanoseconds};
use super::{Store, merge, releases};
use crate::{Issue, IssueId, ProjectId, State};

const STATES: [State; 4] = [State::Open, State::Regressed, State::Resolved, State::Ignored];
const MAX_RELEASES: usize = 100;
/// Every query for trends names this many issues, so that one prepared statement serves them all.
const TRENDS_AT_ONCE: usize = 50;

/// Which issues to list.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Query {
    /// Text that the title, the location or the message must hold, in any case. No character is special.
    pub search: String,
    /// The states to show; all if empty.
    pub states: Vec<State>,
    /// Only issues of this check.
    pub check: Option<String>,
    /// Only issues with an event in this release.
    pub release: Option<String>,
    /// The order.
    pub sort: Sort,
    /// The `next` of the page before, which had the same order.
    pub after: Option<String>,
    /// The size of a page: 50 if 0, and 1,000 at most.
    pub limit: usize,
}

/// The order of the list.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Sort {
    /// The latest event first.
    #[default]
    LastSeen,
    /// The newest issue first.
    FirstSeen,
    /// The most events first.
    Count,
}

/// One page of the list.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct IssuePage {
    /// Its issues.
    pub issues: Vec<Issue>,
    /// Where the next page starts, if there is one. It needs no escaping in a URL.
    pub next: Option<String>,
}

/// What a project's list can be filtered by.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Facets {
    /// All four states, each with its number of issues.
    pub states: Vec<(State, u64)>,
    /// The checks that have issues, by name.
    pub checks: Vec<String>,
    /// The last hundred releases, newest first.
    pub releases: Vec<String>,
}

impl Store {
    /// One page of a project's issues.
    pub async fn issues(&self, project: ProjectId, query: &Query) -> Result<IssuePage> {
        let query = query.clone();
        self.database.read(move |sql| page(sql, project, &query)).await
    }

    /// What the project's list can be filtered by.
    pub async fn facets(&self, project: ProjectId) -> Result<Facets> {
        self.database.read(move |sql| facets(sql, project)).await
    }

    /// For each issue, its events on each of the last `days` UTC days, oldest first and ending today.
    pub async fn trends(&self, ids: &[IssueId], days: usize) -> Result<Vec<Vec<u64>>> {
        let ids = ids.to_vec();
        self.database.read(move |sql| trends(sql, &ids, days)).await
    }

    /// One issue, or the one that it was merged into.
    pub async fn issue(&self, project: ProjectId, id: IssueId) -> Result<Option<Issue>> {
        let row = self.database.read(move |sql| IssueRow::find(sql, project, id)).await?;
        Ok(row.map(|row| row.issue))
    }

    /// The issue's events in each of its last hundred releases, newest first.
    pub async fn issue_releases(&self, id: IssueId) -> Result<Vec<(String, u64)>> {
        const COUNTS: &str = "SELECT release_name, event_count FROM issue_releases WHERE issue = ?1
            ORDER BY (SELECT ordinal FROM releases
                      WHERE project = (SELECT project FROM issues WHERE id = ?1) AND name = release_name) DESC
            LIMIT ?2";
        let counts = move |sql: &mut dyn Sql| {
            let id = merge::survivor(sql, id)?;
            sql.pairs(COUNTS, parameters![id, MAX_RELEASES])
        };
        self.database.read(counts).await
    }

    /// The fingerprints that lead to the issue, each with the parts that it was made of.
    pub async fn groupings(&self, id: IssueId) -> Result<Vec<(String, Vec<String>)>> {
        const PARTS: &str =
            "SELECT fingerprint, parts FROM fingerprints WHERE issue = ?1 ORDER BY fingerprint";
        let groupings = move |sql: &mut dyn Sql| {
            let id = merge::survivor(sql, id)?;
            let rows = sql.pairs::<String, String>(PARTS, parameters![id])?;
            rows.into_iter()
                .map(|(fingerprint, parts)| Ok((fingerprint, serde_json::from_str(&parts)?)))
                .collect()
        };
        self.database.read(groupings).await
    }
}

impl Sort {
    fn column(self) -> &'static str {
        match self {
            Self::LastSeen => "last_seen",
            Self::FirstSeen => "first_seen",
            Self::Count => "event_count",
        }
    }

    fn cursor_after(self, issue: &Issue) -> String {
        let key = match self {
            Self::LastSeen => nanoseconds(issue.last_seen).to_string(),
            Self::FirstSeen => nanoseconds(issue.first_seen).to_string(),
            Self::Count => issue.count.to_string(),
        };
        format!("{}.{key}.{}", self.column(), issue.id)
    }

    fn read_cursor(self, cursor: &str) -> Option<(i64, IssueId)> {
        let (key, id) = cursor.strip_prefix(self.column())?.strip_prefix('.')?.split_once('.')?;
        Some((key.parse().ok()?, id.parse().ok()?))
    }
}

pub(super) fn page_size(limit: usize) -> usize {
    if limit == 0 { 50 } else { limit.min(1000) }
}

pub(super) fn bad_cursor() -> StoreError {
    StoreError::Invalid("the position in the list is not one that an earlier page gave".into())
}

/// A statement's parameters, gathered while it is put together.
#[derive(Default)]
struct Bindings<'a>(Vec<Parameter<'a>>);

impl<'a> Bindings<'a> {
    /// The placeholder for the value.
    fn bind(&mut self, value: impl Into<Parameter<'a>>) -> String {
        self.0.push(value.into());
        format!("?{}", self.0.len())
    }
}

fn page(sql: &mut dyn Sql, project: ProjectId, query: &Query) -> Result<IssuePage> {
    let (key, limit, search) = (query.sort.column(), page_size(query.limit), fold_case(query.search.trim()));
    let mut bindings = Bindings::default();
    // `+ 0` rules an index out. A search may have to read every row, which is far quicker in the table's own order.
    let unindexed = if search.is_empty() { "" } else { " + 0" };
    let mut conditions = vec![format!("project{unindexed} = {}", bindings.bind(project))];
    if !query.states.is_empty() {
        let states = STATES.iter().filter(|state| query.states.contains(state));
        let states: Vec<String> = states.map(|state| format!("'{}'", word(state))).collect();
        conditions.push(format!("state || '' IN ({})", states.join(", ")));
    }
    if let Some(check) = &query.check {
        conditions.push(format!("check_name = {}", bindings.bind(check)));
    }
    if !search.is_empty() {
        conditions.push(format!(
            "{}(search_text, {}) > 0",
            sql.dialect().position_function(),
            bindings.bind(&search)
        ));
    }
    if let Some(release) = &query.release {
        let release = bindings.bind(release);
        conditions
            .push(format!("id + 0 IN (SELECT issue FROM issue_releases WHERE release_name = {release})"));
    }
    if let Some(cursor) = &query.after {
        let (last_key, last_id) = query.sort.read_cursor(cursor).ok_or_else(bad_cursor)?;
        conditions.push(format!("({key}, id) < ({}, {})", bindings.bind(last_key), bindings.bind(last_id)));
    }
    let order = format!("ORDER BY {key} DESC, id DESC");
    let statement = format!(
        "SELECT {COLUMNS} FROM issues WHERE id IN (SELECT id FROM issues WHERE {} {order} LIMIT {}) {order}",
        conditions.join(" AND "),
        bindings.bind(limit + 1),
    );
    let rows = sql.rows(&statement, &bindings.0)?;
    let has_more = rows.len() > limit;
    let issues = rows.into_iter().take(limit).map(|row| Ok(IssueRow::read(row)?.issue));
    let issues: Vec<Issue> = issues.collect::<Result<_>>()?;
    let next = issues.last().filter(|_| has_more).map(|last| query.sort.cursor_after(last));
    Ok(IssuePage { issues, next })
}

fn facets(sql: &mut dyn Sql, project: ProjectId) -> Result<Facets> {
    const KINDS: &str =
        "SELECT state, check_name, COUNT(*) FROM issues WHERE project = ?1 GROUP BY state, check_name";
    let mut counts: HashMap<String, u64> = HashMap::new();
    let mut checks = BTreeSet::new();
    for mut row in sql.rows(KINDS, parameters![project])? {
        let count = counts.entry(row.take()?).or_default();
        checks.insert(row.take::<String>()?);
        *count += row.take::<u64>()?;
    }
    Ok(Facets {
        states: STATES.map(|state| (state, counts.remove(&word(state)).unwrap_or(0))).into(),
        checks: checks.into_iter().collect(),
        releases: releases::newest(sql, project, MAX_RELEASES)?.into_iter().map(|(name, _)| name).collect(),
    })
}

fn trends(sql: &mut dyn Sql, ids: &[IssueId], days: usize) -> Result<Vec<Vec<u64>>> {
    let days = last_days(days);
    let mut counts: HashMap<(IssueId, i64), u64> = HashMap::new();
    for chunk in ids.chunks(TRENDS_AT_ONCE) {
        let mut bindings = Bindings::default();
        let issues: Vec<String> =
            chunk.iter().cycle().take(TRENDS_AT_ONCE).map(|id| bindings.bind(*id)).collect();
        let statement = format!(
            "SELECT issue, day, event_count FROM issue_days WHERE issue IN ({}) AND day >= {}",
            issues.join(", "),
            bindings.bind(days.start),
        );
        for mut row in sql.rows(&statement, &bindings.0)? {
            counts.insert((row.take()?, row.take()?), row.take()?);
        }
    }
    let trend =
        |id: &IssueId| days.clone().map(|day| counts.get(&(*id, day)).copied().unwrap_or(0)).collect();
    Ok(ids.iter().map(trend).collect())
}
