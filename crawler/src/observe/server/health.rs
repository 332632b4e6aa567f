//! Whether the server is up, how late its reports come, its deaths, and what of its logs went unread.

use std::time::{Duration, Instant};

use stumble_report::GapKind;
use stumble_report::log::LogFollower;

use super::reports::POLL_INTERVAL;
use super::requests::Requests;
use super::tables::Tables;
use super::{Death, ServerFeed, ServerReport, ServerReports};
use crate::base::{Gaps, locked};

/// How long a server may live on after its last trace, while its SDK sends that off.
const DYING_TIMEOUT: Duration = Duration::from_millis(2500);

impl ServerReports {
    /// The channel from whoever started the server, if the run's caller did.
    pub fn feed(&self) -> Option<&ServerFeed> {
        self.feed.as_ref()
    }

    /// Waits while the server is being started.
    pub async fn until_up(&self) {
        if let Some(feed) = &self.feed {
            feed.settled().await;
        }
    }

    /// Why the server will not come back, if so.
    pub fn why_lost(&self) -> Option<String> {
        self.feed.as_ref()?.why_lost()
    }

    /// How long a report may trail its response.
    pub fn lag(&self) -> Duration {
        *locked(&self.lag)
    }

    pub fn note_lag(&self, at_least: Duration) {
        let mut lag = locked(&self.lag);
        *lag = at_least.max(*lag);
    }

    pub fn death_count(&self) -> u64 {
        self.feed.as_ref().map_or(0, |_| self.with(|state| state.death_count))
    }

    /// Whether there is a death that nobody has looked into.
    pub fn has_open_death(&self) -> bool {
        self.feed.is_some() && self.with(|state| !state.deaths.is_empty())
    }

    /// Notes that the server has outlived the latest crash in its output.
    pub fn forget_last_words(&self) {
        self.with(|state| state.last_words = None);
    }

    /// Takes the death after the `known` first, if one comes within `timeout`.
    pub async fn claim_death(&self, known: u64, timeout: Duration) -> Option<Death> {
        let began = Instant::now();
        let is_dying = || !timeout.is_zero() && self.with(|state| state.last_words.is_some());
        while self.death_count() == known
            && began.elapsed() < if is_dying() { DYING_TIMEOUT } else { timeout }
        {
            tokio::time::sleep(POLL_INTERVAL).await;
        }
        self.with(|state| state.deaths.pop_back_if(|death| death.serial > known))
    }

    /// The trace of the 5xx that the step `ticket` got at `route`, among those that usually go with a 4xx.
    pub fn refusal_behind_crash(&self, ticket: u64, route: &str) -> Option<ServerReport> {
        let trace =
            self.with(|state| state.refusals.behind_crash(ticket, route, state.requests.is_alone(ticket)))?;
        Some(ServerReport::tied(trace, &self.sources))
    }

    /// Adds the logs that never appeared, and those with errors that no parser read.
    pub fn add_gaps(&self, gaps: &mut Gaps) {
        self.with(|state| {
            let name = |log: &LogFollower| format!("the log {}", log.path().display());
            for log in state.logs.iter().filter(|log| !log.has_appeared()) {
                gaps.add(GapKind::Unchecked, name(log), "it never appeared, so no trace was read from it");
            }
            for (source, (reader, _)) in &state.readers {
                let Some(unread) = reader.unread() else { continue };
                let subject =
                    state.logs.get(*source).map_or_else(|| "the application's output".to_owned(), name);
                gaps.add(GapKind::Unchecked, subject, format!("it holds {unread}"));
            }
        });
    }

    /// Looks at the decision tables, if the run has any.
    pub fn with_tables<T>(&self, look: impl FnOnce(&mut Tables, &Requests) -> T) -> Option<T> {
        if !self.has_tables {
            return None;
        }
        self.with(|state| Some(look(state.tables.as_mut()?, &state.requests)))
    }
}
