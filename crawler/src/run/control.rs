//! The handle through which a caller watches and stops a run.

use std::sync::{Arc, Mutex};

use stumble_report::Stats;
use tokio::sync::watch;

use crate::base::locked;

/// How far a run has come.
#[derive(Debug, Clone, Copy, Default)]
pub struct Progress {
    /// What it has done.
    pub stats: Stats,
    /// How many findings it has.
    pub findings: usize,
}

/// Watches and stops a run. Its clones are all the same handle.
#[derive(Debug, Clone, Default)]
pub struct Control {
    stop: watch::Sender<bool>,
    progress: Arc<Mutex<Progress>>,
    logins: Arc<Mutex<Option<String>>>,
    api: Arc<Mutex<Option<String>>>,
    stop_reason: Arc<Mutex<Option<&'static str>>>,
}

impl Control {
    /// Ends the run at once, with what it has found so far.
    pub fn stop(&self) {
        self.stop.send_replace(true);
    }

    /// How far the run had come a moment ago.
    pub fn progress(&self) -> Progress {
        *locked(&self.progress)
    }

    /// How much of a run with a user was signed in, in words, once it is over.
    #[doc(hidden)]
    pub fn login_summary(&self) -> Option<String> {
        locked(&self.logins).clone()
    }

    /// Which OpenAPI document a run used and how much of it was reached, in words, once it is over.
    #[doc(hidden)]
    pub fn api_summary(&self) -> Option<String> {
        locked(&self.api).clone()
    }

    /// Why a run ended, in words, unless it was cut short.
    #[doc(hidden)]
    pub fn stop_reason(&self) -> Option<&'static str> {
        *locked(&self.stop_reason)
    }

    /// The first reason stands.
    pub(crate) fn publish_stop_reason(&self, reason: &'static str) {
        locked(&self.stop_reason).get_or_insert(reason);
    }

    pub(crate) fn publish_api_summary(&self, summary: String) {
        *locked(&self.api) = Some(summary);
    }

    pub(crate) fn publish_login_summary(&self, summary: String) {
        *locked(&self.logins) = Some(summary);
    }

    pub(crate) fn publish(&self, progress: Progress) {
        *locked(&self.progress) = progress;
    }

    pub(crate) fn is_stopped(&self) -> bool {
        *self.stop.borrow()
    }

    pub(crate) async fn stopped(&self) {
        // The sender is this very handle, so the channel cannot close.
        let _ = self.stop.subscribe().wait_for(|stopped| *stopped).await;
    }
}
