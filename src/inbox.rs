//! `--inbox`: a run also goes to a running `stumble serve`.

use stumble_collector::client::{Client, RunReport};
use stumble_crawler::{Extras, Settings};
use stumble_report::Run;
use stumble_report::format::terminal::printable;
use stumble_report::lines::LineCount;

use crate::{outputs, terminal};

/// The inbox that runs report to.
#[derive(Debug, Clone)]
pub struct Inbox {
    pub client: Client,
    /// The version of the application, from `--release`.
    pub release: Option<String>,
}

impl Inbox {
    /// What the inbox gets of a run.
    pub fn report(&self, run: &Run, settings: &Settings, extras: &Extras) -> RunReport {
        RunReport::new(run.clone(), outputs::saved_findings(run, settings, extras), self.release.clone())
    }

    pub async fn deliver(&self, run: &Run, lines: Option<LineCount>, settings: &Settings, extras: &Extras) {
        self.send(&self.report(run, settings, extras), lines).await;
    }

    /// Sends a run, and says how that went. An inbox that is down does not change what the run found.
    pub async fn send(&self, report: &RunReport, lines: Option<LineCount>) {
        let line = match self.client.send_round(report, None, lines).await {
            Ok(()) => format!("Sent the run to the inbox at {}", self.client.dsn().inbox()),
            Err(error) => format!("warning: the run was not sent, and is reported only here: {error}"),
        };
        terminal::print_aside(&format!("{}\n", printable(&line)));
    }
}
