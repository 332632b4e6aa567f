//! A project's progress: new and fixed issues, their causes, and the runs that looked for them.

use std::collections::HashMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use stumble_report::{Gap, Stats};

use super::database::{Sql, parameters};
use super::error::{Result, StoreError};
use super::list::page_size;
use super::packing::{from_word, release_name, require_key};
use super::time::{DAY, last_days, nanoseconds, timestamp};
use super::{Store, projects, releases};
use crate::{Cause, ProjectId, Promotion, WithPromotion};

const MAX_RELEASES: usize = 20;
/// How many rounds of `soak` a digest looks at, and how many lines it gives them.
const MAX_DIGEST_ROUNDS: usize = 2_000;
const MAX_DIGEST_PROMOTIONS: usize = 20;

/// One run of the walk. It is stored as JSON: add fields, rename none.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RunRecord {
    /// Chosen by the sender. The same id twice is one run.
    pub id: String,
    /// When it ran.
    pub time: Timestamp,
    /// The version of the application.
    pub release: Option<String>,
    /// Its start URL.
    pub target: String,
    /// Its seed.
    pub seed: u64,
    /// How much it did.
    pub stats: Stats,
    /// How many findings it had.
    pub findings: u64,
    /// What it left out.
    pub gaps: Vec<Gap>,
}

/// New and fixed issues. An issue counts as fixed while it stays resolved.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Overview {
    /// Every UTC day of the period, labelled like `2026-01-31`, oldest first and ending today.
    pub by_day: Vec<Tally>,
    /// The last twenty releases, whatever the period, newest first.
    pub by_release: Vec<Tally>,
    /// The causes given for issues resolved in the period, most frequent first.
    pub causes: Vec<(Cause, u64)>,
}

/// The issues of one day or release.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Tally {
    /// The day or the release.
    pub label: String,
    /// Issues first seen in it.
    pub new: u64,
    /// Issues fixed in it.
    pub fixed: u64,
}

impl Store {
    /// Notes a run, unless the project has one with its id.
    pub async fn record_run(&self, project: ProjectId, run: RunRecord) -> Result<()> {
        self.record_round(project, WithPromotion { run, promotion: None, lines: None }).await
    }

    pub(crate) async fn record_round(
        &self,
        project: ProjectId,
        round: WithPromotion<RunRecord>,
    ) -> Result<()> {
        let (json, run) = (serde_json::to_string(&round)?, round.run);
        require_key("a run's id", &run.id)?;
        if !run.stats.seconds.is_finite() {
            return Err(StoreError::Invalid("a run's seconds must be a number".into()));
        }
        let record = move |sql: &mut dyn Sql| {
            projects::find(sql, project)?.ok_or(StoreError::NotFound)?;
            if let Some(release) = release_name(run.release.as_deref()) {
                releases::sight(sql, project, &release)?;
            }
            sql.execute(
                "INSERT INTO runs (project, id, happened_at, record) VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO NOTHING",
                parameters![project, &run.id, nanoseconds(run.time), &json],
            )
        };
        self.database.write(project, record).await
    }

    /// The project's runs, latest first; 50 if `limit` is 0.
    pub async fn runs(&self, project: ProjectId, limit: usize) -> Result<Vec<RunRecord>> {
        Ok(self.rounds(project, limit).await?.into_iter().map(|round| round.run).collect())
    }

    /// The same, with what `soak` made of each commit.
    #[doc(hidden)]
    pub async fn rounds(&self, project: ProjectId, limit: usize) -> Result<Vec<WithPromotion<RunRecord>>> {
        const RUNS: &str =
            "SELECT record FROM runs WHERE project = ?1 ORDER BY happened_at DESC, id DESC LIMIT ?2";
        let records =
            move |sql: &mut dyn Sql| sql.column::<String>(RUNS, parameters![project, page_size(limit)]);
        let records = self.database.read(records).await?;
        records.iter().map(|record| Ok(serde_json::from_str(record)?)).collect()
    }

    /// The project's progress over the last `days` days.
    pub async fn overview(&self, project: ProjectId, days: usize) -> Result<Overview> {
        let overview = move |sql: &mut dyn Sql| {
            let days = last_days(days);
            Ok(Overview {
                causes: causes(sql, project, days.start * DAY)?,
                by_day: by_day(sql, project, days)?,
                by_release: by_release(sql, project)?,
            })
        };
        self.database.read(overview).await
    }
}

/// The last word of `soak` on each release within `period`, the latest first. A run without a release goes
/// by its target.
pub(super) fn promotions(
    sql: &mut dyn Sql,
    project: ProjectId,
    period: std::ops::Range<i64>,
) -> Result<Vec<(String, Promotion)>> {
    let records: Vec<String> = sql.column(
        "SELECT record FROM runs WHERE project = ?1 AND happened_at >= ?2 AND happened_at < ?3
         ORDER BY happened_at DESC, id DESC LIMIT ?4",
        parameters![project, period.start, period.end, MAX_DIGEST_ROUNDS],
    )?;
    let mut promotions: Vec<(String, Promotion)> = Vec::new();
    for record in records {
        let WithPromotion::<RunRecord> { run, promotion, .. } = serde_json::from_str(&record)?;
        let name = run.release.unwrap_or(run.target);
        if let Some(promotion) = promotion.filter(|it| *it != Promotion::PromotedEarlier)
            && promotions.iter().all(|(known, _)| *known != name)
        {
            promotions.push((name, promotion));
        }
    }
    promotions.truncate(MAX_DIGEST_PROMOTIONS);
    Ok(promotions)
}

fn by_day(sql: &mut dyn Sql, project: ProjectId, days: std::ops::Range<i64>) -> Result<Vec<Tally>> {
    let mut counts = |statement| -> Result<HashMap<i64, u64>> {
        Ok(sql.pairs(statement, parameters![project, days.start * DAY, DAY])?.into_iter().collect())
    };
    let mut new = counts(
        "SELECT first_seen / ?3, COUNT(*) FROM issues WHERE project = ?1 AND first_seen >= ?2 GROUP BY 1",
    )?;
    let mut fixed = counts(
        "SELECT resolved_at / ?3, COUNT(*) FROM issues
         WHERE project = ?1 AND resolved_at >= ?2 AND state || '' = 'resolved' GROUP BY 1",
    )?;
    let tally = |day| Tally {
        label: timestamp(day * DAY).strftime("%Y-%m-%d").to_string(),
        new: new.remove(&day).unwrap_or(0),
        fixed: fixed.remove(&day).unwrap_or(0),
    };
    Ok(days.map(tally).collect())
}

fn by_release(sql: &mut dyn Sql, project: ProjectId) -> Result<Vec<Tally>> {
    const FIXED: &str = "SELECT fixed_in, COUNT(*) FROM issues
        WHERE project = ?1 AND resolved_at IS NOT NULL AND state || '' = 'resolved' GROUP BY fixed_in";
    const NEW: &str = "SELECT COUNT(*) FROM issues WHERE project = ?1 AND first_release = ?2";
    let mut fixed: HashMap<i64, u64> = sql.pairs(FIXED, parameters![project])?.into_iter().collect();
    let releases = releases::newest(sql, project, MAX_RELEASES)?;
    let tally = |(label, ordinal): (String, i64)| {
        let new = sql.value(NEW, parameters![project, &label])?.unwrap_or(0);
        Ok(Tally { label, new, fixed: fixed.remove(&ordinal).unwrap_or(0) })
    };
    releases.into_iter().map(tally).collect()
}

fn causes(sql: &mut dyn Sql, project: ProjectId, since: i64) -> Result<Vec<(Cause, u64)>> {
    let counts = sql.pairs(
        "SELECT cause, COUNT(*) FROM issues WHERE project = ?1 AND resolved_at >= ?2 AND cause IS NOT NULL
         GROUP BY cause ORDER BY 2 DESC, 1",
        parameters![project, since],
    )?;
    counts.into_iter().map(|(cause, count)| Ok((from_word(cause)?, count))).collect()
}
