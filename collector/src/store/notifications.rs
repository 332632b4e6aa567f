//! The notifications that wait to be sent.
//!
//! One is queued in the transaction that opens or regresses its issue, so a restart loses none. A server
//! claims one before it sends it, so two servers do not both send it.

use std::time::Duration;

use stumble_report::Blame;

use super::database::{Sql, parameters};
use super::error::Result;
use super::issue_row::IssueRow;
use super::packing::Packed;
use super::{Store, events, merge, overview, time};
use crate::{Issue, IssueId, Level, ProjectId, Promotion};

const HOUR: i64 = time::DAY / 24;
const HALF_DAY: i64 = time::DAY / 2;
/// Longer than a try can take. One that is never settled is repeated after it.
const CLAIM: i64 = HOUR / 30;
/// A failed try is repeated after as long as the notification has waited already, within these bounds.
const MIN_RETRY: i64 = HOUR / 720;
const MAX_RETRY: i64 = HOUR;
/// How long a notification is kept once it is sent, or while no server sends any.
const LIFETIME: i64 = 2 * time::DAY;
/// A notification that has failed for this long is given up.
const FAILING_LIFETIME: i64 = 30 * time::DAY;
const MAX_DIGEST_ISSUES: usize = 30;

/// Something to tell people.
#[derive(Debug)]
pub(crate) struct Notification {
    pub id: i64,
    pub created_at: i64,
    /// How long it had waited when it was claimed.
    pub age: Duration,
    pub news: News,
    pub is_mailed: bool,
    pub is_posted: bool,
}

#[derive(Debug)]
pub(crate) enum News {
    Issue {
        issue: Box<Issue>,
        has_regressed: bool,
        blame: Option<Blame>,
        /// The last lines of a command that failed.
        output: Option<String>,
    },
    /// The half day that has just ended: how many issues were new, regressed and resolved, and the newest that are active.
    Digest { counts: [u64; 3], issues: Vec<Issue>, promotions: Vec<(String, Promotion)> },
}

/// Warnings wait for the digest.
pub(super) fn queue(
    sql: &mut dyn Sql,
    project: ProjectId,
    kind: &str,
    issue: IssueId,
    event: &Packed,
) -> Result<()> {
    if event.level < Level::Error {
        return Ok(());
    }
    let blame = event.blame.as_ref().map(serde_json::to_string).transpose()?;
    sql.execute(
        "INSERT INTO notices (project, kind, subject, blame, created_at) VALUES (?1, ?2, ?3, ?4, ?5)",
        parameters![project, kind, issue, blame.as_deref(), time::now()],
    )
}

impl Store {
    /// Claims the project's next notification. Those past `max_per_hour` are left to the digest.
    pub(crate) async fn claim_notification(
        &self,
        project: ProjectId,
        max_per_hour: u64,
    ) -> Result<Option<Notification>> {
        self.database
            .write(project, move |sql: &mut dyn Sql| claim(sql, project, max_per_hour, time::now()))
            .await
    }

    /// Notes on which ways the notification needs no further try, and when the others get theirs.
    pub(crate) async fn settle_notification(
        &self,
        project: ProjectId,
        notification: &Notification,
    ) -> Result<()> {
        let (id, is_mailed, is_posted) = (notification.id, notification.is_mailed, notification.is_posted);
        let now = time::now();
        let retry_at = now + (now - notification.created_at).clamp(MIN_RETRY, MAX_RETRY);
        let settle = move |sql: &mut dyn Sql| {
            sql.execute(
                "UPDATE notices SET is_mailed = ?2, is_posted = ?3, claimed_until = ?4 WHERE id = ?1",
                parameters![id, is_mailed, is_posted, retry_at],
            )
        };
        self.database.write(project, settle).await
    }
}

pub(super) fn claim(
    sql: &mut dyn Sql,
    project: ProjectId,
    max_per_hour: u64,
    now: i64,
) -> Result<Option<Notification>> {
    sql.execute(
        "DELETE FROM notices WHERE project = ?1 AND created_at < ?2
         AND (created_at < ?3 OR begun_at IS NULL OR (is_mailed = 1 AND is_posted = 1))",
        parameters![project, now - LIFETIME, now - FAILING_LIFETIME],
    )?;
    let half_day = now.div_euclid(HALF_DAY);
    let queued = "SELECT id FROM notices WHERE project = ?1 AND created_at >= ?2 AND kind = 'digest'";
    if sql.row(queued, parameters![project, half_day * HALF_DAY])?.is_none() {
        let queue = "INSERT INTO notices (project, kind, subject, created_at) VALUES (?1, 'digest', ?2, ?3)";
        sql.execute(queue, parameters![project, half_day - 1, now])?;
    }
    let begun = "SELECT COUNT(*) FROM notices WHERE project = ?1 AND begun_at > ?2 AND kind <> 'digest'";
    if sql.value::<u64>(begun, parameters![project, now - HOUR])?.unwrap_or(0) >= max_per_hour {
        sql.execute(
            "UPDATE notices SET is_mailed = 1, is_posted = 1
             WHERE project = ?1 AND (is_mailed = 0 OR is_posted = 0) AND begun_at IS NULL AND kind <> 'digest'",
            parameters![project],
        )?;
    }

    let next = "SELECT id, kind, subject, blame, created_at, is_mailed, is_posted FROM notices
                WHERE project = ?1 AND (is_mailed = 0 OR is_posted = 0) AND claimed_until < ?2 ORDER BY id LIMIT 1";
    let Some(mut row) = sql.row(next, parameters![project, now])? else { return Ok(None) };
    let (id, kind, subject, blame): (i64, String, i64, Option<String>) =
        (row.take()?, row.take()?, row.take()?, row.take()?);
    let claim = "UPDATE notices SET claimed_until = ?2, begun_at = COALESCE(begun_at, ?3) WHERE id = ?1";
    sql.execute(claim, parameters![id, now + CLAIM, now])?;
    let news = if kind == "digest" {
        digest(sql, project, subject * HALF_DAY)?
    } else {
        let survivor = merge::survivor(sql, subject)?;
        let issue = Box::new(IssueRow::require(sql, project, survivor)?.issue);
        News::Issue {
            output: events::soak_output(sql, &issue)?,
            issue,
            has_regressed: kind == "regressed",
            blame: blame.as_deref().map(serde_json::from_str).transpose()?,
        }
    };
    let created_at: i64 = row.take()?;
    let age = Duration::from_nanos((now - created_at).try_into().unwrap_or(0));
    Ok(Some(Notification { id, created_at, age, news, is_mailed: row.take()?, is_posted: row.take()? }))
}

fn digest(sql: &mut dyn Sql, project: ProjectId, start: i64) -> Result<News> {
    let queries = [
        "SELECT COUNT(*) FROM issues WHERE project = ?1 AND first_seen >= ?2 AND first_seen < ?3",
        "SELECT COUNT(*) FROM notices WHERE project = ?1 AND created_at >= ?2 AND created_at < ?3 AND kind = 'regressed'",
        "SELECT COUNT(*) FROM issues WHERE project = ?1 AND resolved_at >= ?2 AND resolved_at < ?3",
    ];
    let mut counts = [0; 3];
    for (count, query) in counts.iter_mut().zip(queries) {
        *count = sql.value(query, parameters![project, start, start + HALF_DAY])?.unwrap_or(0);
    }
    let newest = "SELECT id FROM issues WHERE project = ?1 AND last_seen >= ?2 AND first_seen < ?3
                   AND state IN ('open', 'regressed') ORDER BY first_seen DESC LIMIT ?4";
    let ids: Vec<IssueId> =
        sql.column(newest, parameters![project, start, start + HALF_DAY, MAX_DIGEST_ISSUES])?;
    let issues =
        ids.into_iter().map(|id| Ok(IssueRow::require(sql, project, id)?.issue)).collect::<Result<_>>()?;
    let promotions = overview::promotions(sql, project, start..start + HALF_DAY)?;
    Ok(News::Digest { counts, issues, promotions })
}
