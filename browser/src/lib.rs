//! Chromium as the crawler's [`Browser`].
//!
//! ```text
//! crawler ─ Action → tab ─ connection ─ pipe → Chromium ─ agent/*.js in each page
//!    ↑ Relay ← interception ← context ←─ events ─┘
//! ```
//!
//! Each request is handed to the crawler's relay, so that one scope, one pace and one set of checks hold for
//! both drivers. What the browser sends itself must pass the `proxy`. The commands are chromiumoxide's.
//! They travel over a pipe and not its socket: no other user can connect, and the browser ends when
//! Stumble does, however that happens.

mod agent;
mod connection;
mod context;
mod events;
mod interception;
mod process;
mod proxy;
mod script_errors;
mod tab;

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use stumble_crawler::browser::{Browser, BrowserError, Pending, Relay, Tab};

use crate::process::Process;
use crate::tab::ChromiumTab;

/// A Chromium or Chrome that starts when it is first needed, and again after it has crashed or hung.
#[derive(Debug)]
pub struct Chromium {
    /// The program, if the user named one.
    program: Option<PathBuf>,
    process: tokio::sync::Mutex<Option<Arc<Process>>>,
}

impl Chromium {
    /// The browser `program`, or else one of those that are installed.
    pub fn new(program: Option<PathBuf>) -> Self {
        Self { program, process: tokio::sync::Mutex::default() }
    }

    async fn running(&self) -> Result<Arc<Process>, BrowserError> {
        let mut current = self.process.lock().await;
        current.take_if(|process| process.connection.is_closed());
        if let Some(process) = &*current {
            return Ok(process.clone());
        }
        Ok(current.insert(Arc::new(Process::start(self.program.as_deref()).await?)).clone())
    }

    async fn open_tab(&self, relay: Arc<Relay>) -> Result<Box<dyn Tab>, BrowserError> {
        let process = self.running().await?;
        match ChromiumTab::open(process.clone(), relay).await {
            Ok(tab) => Ok(Box::new(tab)),
            Err(error) => {
                process.kill();
                Err(BrowserError(format!("the browser opened no tab: {error}")))
            }
        }
    }
}

impl Browser for Chromium {
    fn open(&self, relay: Arc<Relay>) -> Pending<'_, Result<Box<dyn Tab>, BrowserError>> {
        Box::pin(async move {
            self.running().await?;
            match self.open_tab(relay.clone()).await {
                // That browser had died unnoticed, and the next is a new one.
                Err(_) => self.open_tab(relay).await,
                opened => opened,
            }
        })
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
