//! Sends traces and runs to an inbox.
//!
//! Everything sent has an id that stays the same over retries, so a response that is lost on its way back
//! counts nothing twice.

mod dsn;

use std::error::Error;
use std::time::Duration;

use jiff::Timestamp;
use reqwest::{StatusCode, header};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use stumble_report::lines::LineCount;
use stumble_report::replay::SavedFinding;
use stumble_report::{Run, StackTrace};

pub use self::dsn::{Dsn, DsnError};
use crate::Promotion;
use crate::ingest::{RunPart, new_id};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const TIMEOUT: Duration = Duration::from_secs(15);
/// The pause before each retry.
const PAUSES: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(1)];
const MAX_RESPONSE_BYTES: usize = 16 * 1024;
/// The bytes of findings in one request, well within what an inbox takes.
const PART_SIZE: usize = 1024 * 1024;

/// A run as an inbox gets it. It can wait on disk: to send it twice counts once.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RunReport {
    /// What tells it from other runs.
    pub id: String,
    /// When it ended.
    pub time: Timestamp,
    /// The version of the application that was walked.
    pub release: Option<String>,
    /// What it did and left out.
    pub run: Run,
    /// Its findings, as their replay files.
    pub findings: Vec<SavedFinding>,
    /// The ids of earlier findings that a replay no longer shows.
    #[serde(default)]
    pub gone: Vec<String>,
}

impl RunReport {
    /// The report of a run that has just ended.
    pub fn new(run: Run, findings: Vec<SavedFinding>, release: Option<String>) -> Self {
        Self { id: new_id(), time: Timestamp::now(), release, run, findings, gone: Vec::new() }
    }
}

/// Why something was not delivered. It never holds the key.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "`inbox` is its URL, and `cause` says why")]
pub enum SendError {
    /// No response came.
    #[error("cannot reach the inbox at {inbox}: {cause}")]
    Unreachable { inbox: String, cause: String },
    /// It cannot take anything now.
    #[error("the inbox at {inbox} is unavailable: {cause}")]
    Unavailable { inbox: String, cause: String },
    /// It will answer the same next time: the key is wrong, say, or it is no inbox.
    #[error("the inbox at {inbox} refused: {cause}")]
    Refused { inbox: String, cause: String },
}

impl SendError {
    /// Whether it is of no use to send the same again later.
    pub fn is_permanent(&self) -> bool {
        matches!(self, Self::Refused { .. })
    }
}

/// Gives TLS its algorithms.
pub(crate) fn install_cryptography() {
    // An error only means that a provider is installed already.
    #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds with a C compiler alone")]
    let _ = rustls::crypto::ring::default_provider().install_default();
}

/// A sender to one project.
#[derive(Debug, Clone)]
pub struct Client {
    dsn: Dsn,
    /// It fails to build only for HTTPS on a system without certificates, which the first send reports.
    http: Result<reqwest::Client, String>,
}

impl Client {
    /// A sender that has not connected yet.
    pub fn new(dsn: Dsn) -> Self {
        install_cryptography();
        let mut builder = reqwest::Client::builder()
            .user_agent(concat!("stumble/", env!("CARGO_PKG_VERSION")))
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(TIMEOUT)
            .redirect(reqwest::redirect::Policy::none());
        if dsn.is_loopback() {
            builder = builder.no_proxy();
        }
        if dsn.inbox().scheme() == "http" {
            builder = builder.tls_certs_only([]);
        }
        Self { dsn, http: builder.build().map_err(|error| root_cause(&error)) }
    }

    /// Where it sends.
    pub fn dsn(&self) -> &Dsn {
        &self.dsn
    }

    /// Sends one trace. When this returns, the inbox has it on disk.
    pub async fn send_trace(&self, trace: &StackTrace, release: Option<&str>) -> Result<(), SendError> {
        self.post("report", &json!({"event_id": new_id(), "parsed": abridged(trace), "release": release}))
            .await
    }

    /// Sends a run and its findings.
    pub async fn send_run(&self, report: &RunReport) -> Result<(), SendError> {
        self.send_round(report, None, None).await
    }

    /// The same for a round of `soak`, or a run whose lines were measured.
    #[doc(hidden)]
    pub async fn send_round(
        &self,
        report: &RunReport,
        promotion: Option<&Promotion>,
        lines: Option<LineCount>,
    ) -> Result<(), SendError> {
        let mut part = RunPart {
            id: report.id.clone(),
            time: report.time,
            release: report.release.clone(),
            target: report.run.target.clone(),
            seed: report.run.seed,
            stats: report.run.stats,
            gaps: report.run.gaps.clone(),
            total_findings: report.run.findings.len().max(report.findings.len()) as u64,
            findings: Vec::new(),
            gone: report.gone.clone(),
            promotion: promotion.cloned(),
            lines,
        };
        let mut size = 0;
        for saved in &report.findings {
            let length = saved.to_json().len();
            if size > 0 && size + length > PART_SIZE {
                self.post("run", &json!(part)).await?;
                part.findings.clear();
                size = 0;
            }
            size += length;
            part.findings.push(saved.clone());
        }
        self.post("run", &json!(part)).await
    }

    async fn post(&self, route: &str, body: &Value) -> Result<(), SendError> {
        for pause in PAUSES {
            match self.attempt(route, body).await {
                Err(error) if !error.is_permanent() => tokio::time::sleep(pause).await,
                outcome => return outcome,
            }
        }
        self.attempt(route, body).await
    }

    async fn attempt(&self, route: &str, body: &Value) -> Result<(), SendError> {
        let inbox = self.dsn.inbox().to_string();
        let (status, response) = match self.exchange(route, body).await {
            Ok(answered) => answered,
            Err(cause) => return Err(SendError::Unreachable { inbox, cause }),
        };
        if status.is_success() && response["id"].is_string() {
            return Ok(());
        }
        let cause = match response["detail"].as_str() {
            Some(detail) => format!("{} ({})", detail.replace(self.dsn.key(), "…"), status.as_u16()),
            None => format!("the response ({status}) is not that of `stumble serve`; check the DSN"),
        };
        let may_pass = status.is_server_error() || matches!(status.as_u16(), 408 | 429);
        Err(if may_pass {
            SendError::Unavailable { inbox, cause }
        } else {
            SendError::Refused { inbox, cause }
        })
    }

    async fn exchange(&self, route: &str, body: &Value) -> Result<(StatusCode, Value), String> {
        let request = self.http.as_ref()?.post(self.dsn.route(route)).body(body.to_string());
        let request = request
            .header(header::CONTENT_TYPE, "application/json")
            .header("x-sentry-auth", format!("Sentry sentry_version=7, sentry_key={}", self.dsn.key()));
        let mut response = request.send().await.map_err(|error| root_cause(&error))?;
        let mut received = Vec::new();
        while received.len() < MAX_RESPONSE_BYTES
            && let Some(chunk) = response.chunk().await.map_err(|error| root_cause(&error))?
        {
            received.extend_from_slice(&chunk);
        }
        Ok((response.status(), serde_json::from_slice(&received).unwrap_or_default()))
    }
}

fn root_cause(error: &reqwest::Error) -> String {
    if error.is_timeout() {
        return "it did not answer in time".to_owned();
    }
    let causes = std::iter::successors(Some(error as &dyn Error), |&cause| cause.source());
    causes.last().map(ToString::to_string).unwrap_or_default()
}

/// The trace of an endless recursion, cut to fit one event. What groups it is at the inner end, and stays.
fn abridged(trace: &StackTrace) -> StackTrace {
    const MAX_TEXT_BYTES: usize = 96 * 1024;
    const MAX_MESSAGE_BYTES: usize = 4 * 1024;
    const MAX_CAUSES: usize = 16;
    const MAX_FRAMES: usize = 800;
    let mut trace = trace.clone();
    if trace.text.len() > MAX_TEXT_BYTES {
        let start = trace.text.floor_char_boundary(MAX_TEXT_BYTES / 2);
        let end = trace.text.floor_char_boundary(trace.text.len() - MAX_TEXT_BYTES / 2);
        trace.text.replace_range(start..end, "\n…\n");
    }
    trace.exceptions.truncate(MAX_CAUSES);
    let mut room = MAX_FRAMES;
    for exception in &mut trace.exceptions {
        exception.message.truncate(exception.message.floor_char_boundary(MAX_MESSAGE_BYTES));
        exception.frames.drain(..exception.frames.len().saturating_sub(room));
        room -= exception.frames.len();
    }
    trace
}
