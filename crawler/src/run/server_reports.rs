//! What the server says about itself, in the order it arrives.
//!
//! A log line names no request. So every visitor reads on from its own place after each step, and is a
//! suspect for all that arrived meanwhile. Trying each suspect alone then tells which it was.

use std::collections::{HashSet, VecDeque};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use stumble_report::StackTrace;
use stumble_report::log::{LogError, LogFollower};
use stumble_report::trace::{TraceKind, TraceReader};

use super::locked;

/// A trace that has not grown for this long is complete.
const QUIET: Duration = Duration::from_millis(12);
/// The longest that a visitor waits for a trace to end.
const LONGEST_TRACE: Duration = Duration::from_millis(250);
const POLL: Duration = Duration::from_millis(3);
/// How many reports are kept for visitors that have not read them yet.
const BACKLOG: usize = 2_000;

/// One report of the server.
#[derive(Debug)]
pub struct ServerReport {
    /// Its place in the order of arrival, from 1.
    pub serial: u64,
    pub fingerprint: String,
    pub trace: StackTrace,
}

#[derive(Debug)]
pub struct ServerReports {
    is_listening: bool,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
struct State {
    logs: Vec<Log>,
    arrived: VecDeque<Arc<ServerReport>>,
    latest: u64,
}

#[derive(Debug)]
struct Log {
    follower: LogFollower,
    reader: TraceReader,
    grew: Instant,
}

impl ServerReports {
    pub fn follow(paths: &[PathBuf]) -> Result<Self, LogError> {
        let open = |path: &PathBuf| {
            Ok(Log {
                follower: LogFollower::open(path)?,
                reader: TraceReader::default(),
                grew: Instant::now(),
            })
        };
        let logs = paths.iter().map(open).collect::<Result<_, LogError>>()?;
        Ok(Self { is_listening: !paths.is_empty(), state: Mutex::new(State { logs, ..State::default() }) })
    }

    /// Whether the server has any way to report.
    pub fn is_listening(&self) -> bool {
        self.is_listening
    }

    /// The serial of the latest report that anyone has read.
    pub fn place(&self) -> u64 {
        locked(&self.state).latest
    }

    /// The reports after `place`, which it advances. It waits up to `patience` for one that `is_awaited`.
    pub async fn read_on(
        &self,
        place: &mut u64,
        patience: Duration,
        is_awaited: impl Fn(&ServerReport) -> bool,
    ) -> Vec<Arc<ServerReport>> {
        let began = Instant::now();
        let mut reports = Vec::new();
        if !self.is_listening {
            return reports;
        }
        loop {
            let is_mid_trace = {
                let mut state = locked(&self.state);
                let is_mid_trace = state.poll();
                let unread = state.arrived.partition_point(|report| report.serial <= *place);
                reports.extend(state.arrived.range(unread..).cloned());
                *place = state.latest;
                is_mid_trace
            };
            let waited = began.elapsed();
            let is_waiting = waited < patience && !reports.iter().any(|report| is_awaited(report));
            if !(is_waiting || (is_mid_trace && waited < patience + LONGEST_TRACE)) {
                break;
            }
            tokio::time::sleep(POLL).await;
        }
        reports
    }
}

impl State {
    /// Reads what is new, and tells whether a trace is still being written.
    fn poll(&mut self) -> bool {
        let mut traces = Vec::new();
        for log in &mut self.logs {
            let lines = log.follower.poll();
            if !lines.is_empty() {
                log.grew = Instant::now();
            } else if log.reader.is_mid_trace() && log.grew.elapsed() >= QUIET {
                traces.extend(log.reader.flush());
            }
            traces.extend(lines.iter().flat_map(|line| log.reader.push_line(line)));
        }
        // One request can log the same warning thousands of times, from a loop.
        let mut seen = HashSet::new();
        for trace in
            traces.into_iter().filter(|trace| trace.kind != TraceKind::Deprecation && !trace.is_routine())
        {
            let fingerprint = trace.fingerprint();
            if seen.insert(fingerprint.clone()) {
                self.latest += 1;
                self.arrived.push_back(Arc::new(ServerReport { serial: self.latest, fingerprint, trace }));
            }
        }
        self.arrived.drain(..self.arrived.len().saturating_sub(BACKLOG));
        self.logs.iter().any(|log| log.reader.is_mid_trace())
    }
}
