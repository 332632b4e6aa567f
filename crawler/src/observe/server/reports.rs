//! What the server says about itself, in the order it arrives.
//!
//! A log line names no request. So every visitor reads on from its own place after each step, and is a
//! suspect for all that arrived meanwhile. Trying each suspect alone then tells which it was. A report with
//! a trace id skips all that: it is tied to the one step that sent the id.

use std::collections::{BTreeMap, HashSet, VecDeque};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use stumble_report::StackTrace;
use stumble_report::log::{LogError, LogFollower, Rules};
use stumble_report::trace::{CrashSite, Sources, TraceKind, TraceReader};

use super::dedup::{Channel, Duplicates};
use super::feed::{Message, ServerFeed};
use super::refusals::Refusals;
use super::requests::{Requests, Sent};
use super::tables::Tables;
use crate::base::locked;

/// How long a report may trail its response, until the server shows that it takes longer.
const USUAL_LAG: Duration = Duration::from_millis(30);
/// A trace that has not grown for this long is complete.
const QUIET: Duration = Duration::from_millis(12);
/// The longest that a visitor waits for a trace to end.
const TRACE_TIMEOUT: Duration = Duration::from_millis(250);
pub const POLL_INTERVAL: Duration = Duration::from_millis(3);
/// How many reports are kept for visitors that have not read them yet.
const BACKLOG: usize = 2_000;
/// How long before the news of a death the trace of its cause may have been printed.
const LAST_WORDS: Duration = Duration::from_secs(3);

/// One report of the server.
#[derive(Debug)]
pub struct ServerReport {
    /// Its place in the order of arrival, from 1; none if it is tied to its step by a trace id.
    pub serial: Option<u64>,
    /// The id of its site.
    pub fingerprint: String,
    pub site: CrashSite,
    pub trace: StackTrace,
}

/// One death of the server.
#[derive(Debug)]
pub struct Death {
    /// Its place among the run's deaths, from 1.
    pub serial: u64,
    pub how: String,
    pub trace: Option<StackTrace>,
    pub site: Option<CrashSite>,
    pub last_output: String,
    /// The first step that began after it.
    pub ticket: u64,
}

#[derive(Debug)]
pub struct ServerReports {
    is_listening: bool,
    pub(super) has_tables: bool,
    pub(super) feed: Option<ServerFeed>,
    pub(super) lag: Mutex<Duration>,
    pub sources: Arc<Sources>,
    state: Mutex<State>,
}

#[derive(Debug, Default)]
pub struct State {
    pub requests: Requests,
    pub duplicates: Duplicates,
    pub(super) refusals: Refusals,
    pub tables: Option<Tables>,
    /// Reports that no visitor will read: late ones with their step, and those of a start with none.
    pub strays: Vec<(ServerReport, Option<Arc<Sent>>)>,
    /// Deaths that nobody has looked into.
    pub deaths: VecDeque<Death>,
    pub death_count: u64,
    /// The latest crash in the output, unless the server is known to have outlived it.
    pub last_words: Option<(Instant, StackTrace)>,
    /// The latest trace after which the runtime said that it exits. Whatever started it may print more.
    fatal: Option<(Instant, StackTrace)>,
    sources: Arc<Sources>,
    feed: Option<ServerFeed>,
    is_starting: bool,
    pub(super) logs: Vec<LogFollower>,
    /// One for each log, and after those for each stream of the feed.
    pub(super) readers: BTreeMap<usize, (TraceReader, Instant)>,
    arrived: VecDeque<Arc<ServerReport>>,
    latest: u64,
}

/// Marks a step as under way, until it has read its reports.
#[derive(Debug)]
pub struct Ticket<'a> {
    pub number: u64,
    reports: &'a ServerReports,
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        locked(&self.reports.state).requests.end(self.number);
    }
}

impl ServerReport {
    pub(super) fn tied(trace: StackTrace, sources: &Sources) -> Self {
        let site = CrashSite::in_sources(&trace, sources);
        Self { serial: None, fingerprint: site.id(), site, trace }
    }
}

impl ServerReports {
    pub fn follow(
        paths: &[PathBuf],
        feed: Option<ServerFeed>,
        rules: Option<&dyn Rules>,
    ) -> Result<Self, LogError> {
        let tables = rules.map(|rules| Tables::new(rules.judge(paths)));
        let logs = paths.iter().map(LogFollower::open).collect::<Result<_, _>>()?;
        let folder = feed.as_ref().and_then(|feed| feed.folder.clone()).unwrap_or_else(|| ".".into());
        let sources = Arc::new(Sources::in_folder(&folder));
        Ok(Self {
            sources: sources.clone(),
            has_tables: tables.is_some(),
            feed: feed.clone(),
            lag: Mutex::new(USUAL_LAG),
            is_listening: !paths.is_empty() || feed.is_some(),
            state: Mutex::new(State {
                logs,
                tables,
                is_starting: feed.is_some(),
                feed,
                sources,
                ..State::default()
            }),
        })
    }

    /// Whether the server has any way to report.
    pub fn is_listening(&self) -> bool {
        self.is_listening
    }

    /// The serial of the latest report that anyone has read.
    pub fn place(&self) -> u64 {
        locked(&self.state).latest
    }

    pub fn begin_step(&self) -> Ticket<'_> {
        Ticket { number: locked(&self.state).requests.begin(), reports: self }
    }

    /// Looks at the state, once it has all that has arrived.
    pub fn with<T>(&self, look: impl FnOnce(&mut State) -> T) -> T {
        let mut state = locked(&self.state);
        state.poll();
        look(&mut state)
    }

    /// The reports that name `trace_id`, and those after `place`, which it advances. It waits up to
    /// `timeout` for one that `is_awaited`.
    pub async fn read_on(
        &self,
        place: &mut u64,
        trace_id: &str,
        timeout: Duration,
        is_awaited: impl Fn(&ServerReport) -> bool,
    ) -> Vec<Arc<ServerReport>> {
        let began = Instant::now();
        let mut reports = Vec::new();
        if !self.is_listening {
            return reports;
        }
        loop {
            let is_mid_trace = self.with(|state| {
                let unread = state.arrived.partition_point(|report| report.serial <= Some(*place));
                reports.extend(state.arrived.range(unread..).cloned());
                let tied = state.requests.claim(trace_id).into_iter();
                reports.extend(tied.map(|trace| Arc::new(ServerReport::tied(trace, &self.sources))));
                *place = state.latest;
                state.readers.values().any(|(reader, _)| reader.is_mid_trace())
            });
            let waited = began.elapsed();
            let is_waiting = waited < timeout && !reports.iter().any(|report| is_awaited(report));
            if !(is_waiting || (is_mid_trace && waited < timeout + TRACE_TIMEOUT)) {
                break;
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
        reports
    }
}

impl State {
    fn poll(&mut self) {
        // One request can log the same warning thousands of times, from a loop.
        let mut seen = HashSet::new();
        for (at, message) in self.feed.as_ref().map(ServerFeed::drain).unwrap_or_default() {
            self.receive(message, at, &mut seen);
        }
        self.read_logs(&mut seen);
        self.flush(QUIET, &mut seen);
        self.tables.iter_mut().for_each(Tables::poll);
        for (trace, sent) in self.requests.unclaimed() {
            match sent {
                Some(sent) => self.strays.push((ServerReport::tied(trace, &self.sources), Some(sent))),
                None => self.announce(trace, &mut seen),
            }
        }
        self.arrived.drain(..self.arrived.len().saturating_sub(BACKLOG));
        self.strays.truncate(BACKLOG);
    }

    fn read_logs(&mut self, seen: &mut HashSet<String>) {
        for index in 0..self.logs.len() {
            let lines = self.logs[index].poll();
            self.read(index, &lines, Instant::now(), seen);
        }
    }

    fn receive(&mut self, message: Message, at: Instant, seen: &mut HashSet<String>) {
        match message {
            Message::Output { stream, lines } => self.read(self.logs.len() + stream, &lines, at, seen),
            Message::Report { trace, .. } if !is_fault(&trace) => {}
            Message::Report { trace, trace_id } => {
                self.duplicates.note(Channel::Reported, &trace, &self.sources, at);
                match trace_id.filter(|id| !self.is_starting || self.requests.find(id).is_some()) {
                    Some(trace_id) => self.requests.hold(trace, trace_id),
                    None => self.announce(trace, seen),
                }
            }
            Message::Died { how, last_output } => {
                self.read_logs(seen);
                self.flush(Duration::ZERO, seen);
                let mut traces = [self.fatal.take(), self.last_words.take()].into_iter().flatten();
                let last_words = traces.find(|(then, _)| at - *then < LAST_WORDS);
                self.death_count += 1;
                self.deaths.push_back(Death {
                    serial: self.death_count,
                    how,
                    site: last_words.as_ref().map(|(_, trace)| CrashSite::in_sources(trace, &self.sources)),
                    trace: last_words.map(|(_, trace)| trace),
                    last_output,
                    ticket: self.requests.next_ticket(),
                });
                self.is_starting = true;
            }
            Message::Up if self.is_starting => {
                self.flush(Duration::ZERO, seen);
                (self.is_starting, self.last_words, self.fatal) = (false, None, None);
            }
            Message::Up => {}
        }
    }

    fn read(&mut self, source: usize, lines: &[String], at: Instant, seen: &mut HashSet<String>) {
        if lines.is_empty() {
            return;
        }
        if let Some(tables) = &mut self.tables {
            tables.read(source.min(self.logs.len()), lines, at, self.requests.next_ticket());
        }
        let (reader, grew) = self.readers.entry(source).or_insert_with(|| (TraceReader::default(), at));
        *grew = at;
        // One request can log a hundred thousand deprecations, which are not worth parsing.
        let read = |line: &String| {
            if line.contains("] PHP Deprecated: ") { reader.flush() } else { reader.push_line(line) }
        };
        let traces: Vec<_> = lines.iter().flat_map(read).collect();
        if let Some(trace) = reader.take_fatal() {
            self.fatal = Some((at, trace));
        }
        for trace in traces {
            self.printed(trace, at, seen);
        }
    }

    /// Ends the traces that have not grown for `quiet`.
    fn flush(&mut self, quiet: Duration, seen: &mut HashSet<String>) {
        let mut traces = Vec::new();
        for (reader, grew) in self.readers.values_mut() {
            if reader.is_mid_trace() && grew.elapsed() >= quiet {
                traces.extend(reader.flush().into_iter().map(|trace| (trace, *grew)));
            }
        }
        for (trace, at) in traces {
            self.printed(trace, at, seen);
        }
    }

    fn printed(&mut self, trace: StackTrace, at: Instant, seen: &mut HashSet<String>) {
        if !is_fault(&trace) {
            if trace.kind != TraceKind::Deprecation {
                self.refusals.note(trace, self.requests.next_ticket());
            }
            return;
        }
        if self.feed.is_some() {
            self.duplicates.note(Channel::Printed, &trace, &self.sources, at);
            if trace.kind != TraceKind::Warning {
                self.last_words = Some((at, trace.clone()));
            }
        }
        self.announce(trace, seen);
    }

    /// Lays a report that names no request before all visitors.
    fn announce(&mut self, trace: StackTrace, seen: &mut HashSet<String>) {
        let mut report = ServerReport::tied(trace, &self.sources);
        if !seen.insert(report.fingerprint.clone()) {
            return;
        }
        self.latest += 1;
        report.serial = Some(self.latest);
        if self.is_starting {
            self.strays.push((report, None));
        } else {
            self.arrived.push_back(Arc::new(report));
        }
    }
}

fn is_fault(trace: &StackTrace) -> bool {
    trace.kind != TraceKind::Deprecation && !trace.is_routine()
}
