//! The steps and the time that a run may take.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use super::Settings;

/// The part of the wall time that is kept for writing the report.
const WIND_DOWN: Duration = Duration::from_millis(150);
/// How long the end of a run waits for an SDK's last reports.
pub const LAST_REPORTS_TIMEOUT: Duration = Duration::from_millis(200);
/// A short run keeps back no more than one part in this many.
const MAX_KEPT_PART: u32 = 10;
/// In a run with a browser, walks without it get no more than one step in this many. They are much faster.
const MAX_HTTP_PART: u64 = 2;

#[derive(Debug)]
pub struct Budget {
    pub started: Instant,
    max_steps: Option<u64>,
    max_http_steps: Option<u64>,
    time_limit: Option<Duration>,
    has_sdk: bool,
    steps: AtomicU64,
    browser_steps: AtomicU64,
    is_closed: AtomicBool,
}

impl Budget {
    pub fn new(settings: &Settings) -> Self {
        Self {
            started: Instant::now(),
            max_steps: settings.steps,
            max_http_steps: settings.steps.filter(|_| settings.in_browser).map(|all| all / MAX_HTTP_PART),
            time_limit: settings.duration,
            has_sdk: settings.server.is_some(),
            steps: AtomicU64::new(0),
            browser_steps: AtomicU64::new(0),
            is_closed: AtomicBool::new(false),
        }
    }

    pub fn steps(&self) -> u64 {
        self.steps.load(Ordering::Relaxed)
    }

    pub fn browser_steps(&self) -> u64 {
        self.browser_steps.load(Ordering::Relaxed)
    }

    pub fn has_steps(&self) -> bool {
        !self.is_closed.load(Ordering::Relaxed) && self.max_steps.is_none_or(|max| self.steps() < max)
    }

    /// Gives up the steps that are left.
    pub fn close(&self) {
        self.is_closed.store(true, Ordering::Relaxed);
    }

    /// Whether the steps that are left are not all kept for the browser.
    pub fn has_http_steps(&self) -> bool {
        self.max_http_steps.is_none_or(|max| self.steps().saturating_sub(self.browser_steps()) < max)
    }

    /// Counts one step if any is left, and returns how many came before it.
    pub fn spend_step(&self, in_browser: bool) -> Option<u64> {
        if self.is_closed.load(Ordering::Relaxed) {
            return None;
        }
        let one_more = |steps: u64| self.max_steps.is_none_or(|max| steps < max).then_some(steps + 1);
        let before = self.steps.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_more).ok()?;
        self.browser_steps.fetch_add(in_browser.into(), Ordering::Relaxed);
        Some(before)
    }

    /// Takes back a step that never reached the server.
    pub fn refund_step(&self) {
        self.steps.fetch_sub(1, Ordering::Relaxed);
    }

    /// How much of it is spent, from 0 to 1.
    pub fn progress(&self) -> f64 {
        let steps = self.max_steps.map(|max| self.steps() as f64 / max as f64);
        let time = self.time_limit.map(|all| self.started.elapsed().div_duration_f64(all));
        steps.into_iter().chain(time).fold(0.0, f64::max)
    }

    /// The time that is left, if there is a limit.
    pub fn time_left(&self) -> Option<Duration> {
        self.time_limit.map(|all| all.saturating_sub(self.started.elapsed()))
    }

    /// How long to wait for reports once the walks are over.
    pub fn last_reports_timeout(&self) -> Duration {
        if self.has_sdk { self.kept(LAST_REPORTS_TIMEOUT) } else { Duration::ZERO }
    }

    /// Ends when the walks' time is over, and never without a time limit.
    pub async fn expired(&self) {
        let kept = self.kept(WIND_DOWN + self.last_reports_timeout());
        match self.time_limit.and_then(|all| self.started.checked_add(all.saturating_sub(kept))) {
            Some(deadline) => tokio::time::sleep_until(deadline.into()).await,
            None => std::future::pending().await,
        }
    }

    fn kept(&self, wanted: Duration) -> Duration {
        self.time_limit.map_or(wanted, |all| wanted.min(all / MAX_KEPT_PART))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_of_the_steps_are_kept_for_the_browser() {
        let http_steps = |in_browser| {
            let settings = Settings::new("http://localhost/".parse().unwrap());
            let budget = Budget::new(&Settings { steps: Some(10), in_browser, ..settings });
            budget.spend_step(in_browser);
            (0..20).take_while(|_| budget.has_http_steps() && budget.spend_step(false).is_some()).count()
        };
        assert_eq!((http_steps(true), http_steps(false)), (5, 9));
    }
}
