//! The part of a trial that is about a decision table. It has the server to itself, so every case that starts
//! is its own.

use std::time::{Duration, Instant};

use crate::execute::{ExclusiveGuard, Executor, Occurrence};
use crate::observe::ServerReports;

pub const POLL_INTERVAL: Duration = Duration::from_millis(15);

#[derive(Debug)]
pub struct TableTrial<'a> {
    reports: &'a ServerReports,
    first_ticket: u64,
    _exclusive: Option<ExclusiveGuard<'a>>,
}

impl Drop for TableTrial<'_> {
    fn drop(&mut self) {
        self.reports.with_tables(|tables, _| tables.is_trial = false);
    }
}

impl<'a> TableTrial<'a> {
    pub async fn begin(executor: &'a Executor, is_exclusive: bool) -> Self {
        let exclusive = if is_exclusive { None } else { Some(executor.exclusive().await) };
        let first_ticket = executor.reports.with_tables(|tables, requests| {
            tables.is_trial = true;
            requests.next_ticket()
        });
        Self { reports: &executor.reports, first_ticket: first_ticket.unwrap_or(0), _exclusive: exclusive }
    }

    /// Lets the others walk on, and waits until a case of the row `id` that the trial started fails, or none can.
    pub async fn verdict(self, id: &str) -> Option<Occurrence> {
        let reports = self.reports;
        tokio::time::sleep(reports.lag()).await;
        let (last_ticket, timeout) = reports
            .with_tables(|tables, requests| Some((requests.next_ticket(), tables.judge.patience(id)?)))??;
        let (tickets, end) = (self.first_ticket + 1..=last_ticket, Instant::now() + timeout);
        drop(self);
        loop {
            let (failed, is_open) = reports.with_tables(|tables, _| {
                (tables.failed_in_trial(id, &tickets), tables.is_open_in_trial(&tickets))
            })?;
            if failed.is_some() || !is_open || Instant::now() > end {
                return failed.map(Occurrence::of_violation);
            }
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }
}
