//! A run: workers on tokio, and the budget that ends it.
//!
//! Each `worker` asks its explorer for a step, has the executor take it, and hands what came of it to the
//! explorer and to triage. This is the only place where those meet.

mod budget;
mod collapse;
mod completion;
mod control;
mod driver_share;
mod guidance;
mod journal;
mod lost_login;
mod openapi;
mod reach;
mod replay;
mod restore;
mod settings;
mod sitemaps;
mod start;
mod state;
mod summary;
mod watchlist;
mod worker;

use std::sync::Arc;

use stumble_report::Run;
use tokio::task::JoinSet;

pub use control::{Control, Progress};
pub use openapi::check_openapi_file;
pub use replay::{Replayed, replay, replay_on_older_version, replay_with};
pub use settings::{RunError, Settings};
pub use watchlist::Watchlist;

use crate::net::Extras;
use state::RunState;
use worker::Worker;

/// Walks the application until the budget is spent or `control` stops it.
pub async fn walk(settings: Settings, control: Control) -> Result<Run, RunError> {
    walk_with(settings, &Extras::default(), control).await
}

/// The same with further settings.
#[doc(hidden)]
pub async fn walk_with(settings: Settings, extras: &Extras, control: Control) -> Result<Run, RunError> {
    let run = Arc::new(RunState::new(settings, extras, control.clone())?);
    let ended = async {
        tokio::select! {
            () = control.stopped() => {}
            () = run.budget.expired() => {}
        }
    };
    tokio::pin!(ended);
    tokio::select! {
        ready = start::check(&run) => ready?,
        () = &mut ended => return Err(RunError::NoTime),
    }
    run.recall_knowledge();
    guidance::begin(&run);

    let mut workers = JoinSet::new();
    let walked = async {
        if watchlist::replay_earlier(&run).await {
            return;
        }
        sitemaps::discover(&run).await;
        for number in 0..run.settings.jobs.max(1) {
            workers.spawn(Worker::new(run.clone(), number).run());
        }
        while let Some(result) = workers.join_next().await {
            if let Err(error) = result {
                std::panic::resume_unwind(error.into_panic());
            }
        }
    };
    tokio::select! {
        () = walked => {}
        () = restore::time_to_begin(&run) => {}
        () = &mut ended => {}
    }
    workers.shutdown().await;
    restore::at_end(&run).await;
    run.hand_on_knowledge();
    guidance::end(&run);
    Ok(summary::finish(&run).await)
}
