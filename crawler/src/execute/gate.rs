//! Steps run side by side, until an investigation needs the server to itself.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use tokio::sync::{Mutex, MutexGuard, RwLock, RwLockReadGuard, RwLockWriteGuard};

use crate::observe::ServerReports;

/// How long an investigation waits for the steps under way. One that hangs must not stall the run.
pub const DRAIN_TIMEOUT: Duration = Duration::from_millis(1500);

#[derive(Debug, Default)]
pub struct Gate {
    /// Keeps new steps out, also where the wait for the old ones was given up.
    entrance: Mutex<()>,
    steps: RwLock<()>,
    /// The serial of the latest report that came while an investigation had the server.
    accounted_for: AtomicU64,
}

/// Counts a step as under way, until its visitor has entered what it saw.
pub type SharedGuard<'a> = RwLockReadGuard<'a, ()>;

/// Holds the other visitors back.
#[derive(Debug)]
pub struct ExclusiveGuard<'a> {
    gate: &'a Gate,
    reports: &'a ServerReports,
    _steps: Option<RwLockWriteGuard<'a, ()>>,
    _entrance: MutexGuard<'a, ()>,
}

/// Held while a walk's step is under way.
#[derive(Debug)]
pub enum Turn<'a> {
    Shared { _guard: SharedGuard<'a> },
    Alone { _guard: ExclusiveGuard<'a> },
}

impl Drop for ExclusiveGuard<'_> {
    /// Keeps the reports so far from being blamed on the visitors that waited.
    fn drop(&mut self) {
        self.gate.accounted_for.store(self.reports.place(), Ordering::SeqCst);
    }
}

impl Gate {
    pub async fn shared(&self, reports: &ServerReports) -> SharedGuard<'_> {
        let _entrance = self.entrance.lock().await;
        reports.until_up().await;
        self.steps.read().await
    }

    pub async fn exclusive<'a>(
        &'a self,
        reports: &'a ServerReports,
        timeout: Duration,
    ) -> ExclusiveGuard<'a> {
        let entrance = self.entrance.lock().await;
        let steps = tokio::time::timeout(timeout, self.steps.write()).await.ok();
        ExclusiveGuard { gate: self, reports, _steps: steps, _entrance: entrance }
    }

    pub fn accounted_for(&self) -> u64 {
        self.accounted_for.load(Ordering::SeqCst)
    }
}
