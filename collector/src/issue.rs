//! Projects, and the issues that their events are grouped into.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::Level;

/// A project's number, as in a DSN.
pub type ProjectId = i64;
/// An issue's number, unique over all projects.
pub type IssueId = i64;

/// One application's part of the inbox.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Project {
    /// Its number.
    pub id: ProjectId,
    /// Its name.
    pub name: String,
    /// The key that lets a sender report to it, and read nothing.
    pub key: String,
}

/// All events with one cause.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Issue {
    /// Its number.
    pub id: IssueId,
    /// Its project.
    pub project: ProjectId,
    /// Its first event's title.
    pub title: String,
    /// Its latest event's location.
    pub location: String,
    /// Its latest event's message, cut short.
    pub message: String,
    /// Its check.
    pub check: String,
    /// Its most severe event's level.
    pub level: Level,
    /// What is being done about it.
    pub state: State,
    /// How many events it has had, also those that retention has removed.
    pub count: u64,
    /// When its first event happened.
    pub first_seen: Timestamp,
    /// When its latest event happened.
    pub last_seen: Timestamp,
    /// The release of its first event that had one.
    pub first_release: Option<String>,
    /// The release of its latest event that had one.
    pub last_release: Option<String>,
    /// Whether a walk has steps to it.
    pub has_steps: bool,
    /// How it was last resolved. A regressed issue keeps this.
    pub resolution: Option<Resolution>,
}

/// What is being done about an issue.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    /// Nothing yet.
    Open,
    /// It is fixed, or will be with the next release.
    Resolved,
    /// It is counted, and troubles nobody.
    Ignored,
    /// It was resolved, and has come back.
    Regressed,
}

/// How an issue was resolved.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Resolution {
    /// When.
    pub time: Timestamp,
    /// Whether the fix comes only with the next release, so that the releases known now may still fail.
    pub in_next_release: bool,
    /// Why the fault came about.
    pub cause: Option<Cause>,
    /// How to prevent the next one.
    pub prevention: String,
}

/// Why a fault came about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Cause {
    /// Nobody thought of the case.
    Oversight,
    /// Someone knew, and the word did not get through.
    Communication,
    /// Nobody knew better.
    Knowledge,
    /// A slip of the hand.
    Typo,
}
