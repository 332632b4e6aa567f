//! One report or finding, in the one shape that the inbox stores whichever way it came.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use stumble_report::StackTrace;
use stumble_report::replay::SavedFinding;

/// One occurrence of a fault, already scrubbed of secrets. It is stored as JSON: add fields, rename none.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Event {
    /// 32 lower-case hex digits. The same id twice in one project counts once.
    pub id: String,
    /// When it happened, by the sender's clock, but never in the future.
    pub time: Timestamp,
    /// How severe the sender says it is.
    pub level: Level,
    /// Which way it came.
    pub source: Source,
    /// The check that it falls under, such as `server/exception`.
    pub check: String,
    /// What went wrong, in one line, such as `ZeroDivisionError in split_bill`.
    pub title: String,
    /// Where, such as `shop/orders.py:88` or a route; may be empty.
    pub location: String,
    /// The exception's or the log's message.
    pub message: String,
    /// What groups it. For a trace it is the crash site's id, which the walk uses as a finding's id.
    pub fingerprint: String,
    /// The parts that went into the fingerprint, in words.
    pub grouping: Vec<String>,
    /// The stack trace with its chain of causes.
    pub trace: Option<StackTrace>,
    /// The version of the application.
    pub release: Option<String>,
    /// Such as `production`.
    pub environment: Option<String>,
    /// The trace ids of the requests that it is about. They join a finding to a server's report.
    pub trace_ids: Vec<String>,
    /// The request that it happened in.
    pub request: Option<Request>,
    /// The sender's tags, with its runtime and SDK.
    pub tags: Vec<(String, String)>,
    /// For a walk's finding: its replay file, with the steps.
    pub replay: Option<SavedFinding>,
    /// The SDK's event as it came, as JSON text, so that nothing is lost that the fields above leave out.
    pub original: Option<String>,
}

/// How severe an event is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[expect(missing_docs, reason = "the names are those of Sentry's protocol")]
pub enum Level {
    Debug,
    Info,
    Warning,
    #[default]
    Error,
    Fatal,
}

/// Which way an event came.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    /// From a Sentry SDK.
    #[default]
    Sdk,
    /// As text or simple JSON, from `curl` or `stumble send`.
    Text,
    /// From a walk.
    Walk,
}

/// The request that an event happened in.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    /// Its method.
    pub method: String,
    /// Its URL, with the query.
    pub url: String,
    /// Its headers.
    pub headers: Vec<(String, String)>,
    /// Its body, as text.
    pub body: Option<String>,
}
