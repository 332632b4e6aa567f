//! The user's application as a child of this process: started, followed, restarted and always stopped.
//!
//! ```text
//! sh -c COMMAND ─ output ──────────→ app.log
//!       │            └─────────────→ ServerFeed → the run
//!       └ its SDK → a collector here ─↗
//! ```
//!
//! One task, the `supervisor`, owns the process `group`: it waits for the `port`, and restarts the application when
//! it dies. An [`Application`] is the handle to that task. `output` masks and keeps what is printed, and
//! [`environment`] keeps every child of Stumble away from the developer's repository and the team's Sentry.
//!
//! Only the `stumble` program uses this crate, and its items may change in any release.

#![doc(hidden)]

pub mod environment;
mod group;
mod output;
mod port;
mod supervisor;

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result};
use stumble_collector::{Event, Level, ingest};
use stumble_crawler::ServerFeed;
use stumble_crawler::driver::HttpSettings;
use stumble_report::trace::TraceKind;
use tokio::sync::oneshot;
use tokio::task::JoinSet;

pub use group::kill_all;
use supervisor::Supervisor;

/// How to start an application.
#[derive(Debug, Clone)]
pub struct Launch {
    /// A line for `sh`.
    pub command: String,
    /// Its current folder, if not this process's.
    pub folder: Option<PathBuf>,
    /// Variables beyond the inherited ones. They win over those that Stumble sets.
    pub environment: Vec<(OsString, OsString)>,
    /// How long it may take to answer.
    pub timeout: Duration,
    /// The file that keeps its output.
    pub log: PathBuf,
}

/// A running application. Dropping it kills the application, which [`Application::stop`] asks to end.
#[derive(Debug)]
pub struct Application {
    feed: ServerFeed,
    stop: oneshot::Sender<()>,
    supervisor: JoinSet<()>,
    _collector: JoinSet<()>,
}

impl Launch {
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_mins(1);
}

impl Application {
    /// Starts it and waits until `http.start` answers. If `cancelled` ends first, its error is the result.
    /// After any error, nothing of the application is left.
    pub async fn start(
        launch: &Launch,
        http: &HttpSettings,
        cancelled: impl Future<Output = anyhow::Error>,
    ) -> Result<Self> {
        let feed = ServerFeed::in_folder(launch.folder.clone());
        let mut listener = ingest::listen().await.context("cannot listen for the application's reports")?;
        let supervisor = Supervisor::new(launch.clone(), http, listener.dsn(), feed.clone())?;
        let (mut collector, reports) = (JoinSet::new(), feed.clone());
        collector.spawn(async move {
            let listener = &mut listener;
            while let Some(event) = listener.events.recv().await {
                pass_on(event, &reports);
            }
        });

        let group = supervisor.start(cancelled).await?;
        let (stop, stopped) = oneshot::channel();
        let mut tasks = JoinSet::new();
        tasks.spawn(supervisor.supervise(group, stopped));
        Ok(Self { feed, stop, supervisor: tasks, _collector: collector })
    }

    /// What one run's `Settings::server` is to be.
    pub fn feed(&self) -> ServerFeed {
        self.feed.clone()
    }

    /// Ends its whole process group, and returns once its port is free.
    pub async fn stop(self) {
        let _ = self.stop.send(());
        self.supervisor.join_all().await;
    }
}

/// A message without a trace is no finding, just as a log line that only says "error" is none.
fn pass_on(event: Event, feed: &ServerFeed) {
    let Some(mut trace) = event.trace.filter(|_| event.level >= Level::Warning) else { return };
    if event.level == Level::Warning && trace.kind == TraceKind::Exception {
        trace.kind = TraceKind::Warning;
    }
    feed.report(trace, event.trace_ids.into_iter().next());
}
