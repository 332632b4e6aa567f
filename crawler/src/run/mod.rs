//! A run: visitors on tokio, their findings, and the budget that ends it.
//!
//! Each visitor asks the explorer for a step, takes it on the shared [`stage::Stage`], and enters what
//! it saw in the ledger. The visitor who meets a fault first also investigates it, at once, while the
//! application is still in the state that showed it.

mod absence;
mod control;
mod death;
mod entrance;
mod investigate;
mod ledger;
mod reach;
mod report;
mod requests;
mod server_reports;
mod settings;
mod sighting;
mod stage;
mod step;
mod tables;
mod trial;
mod turns;
mod twins;
mod walker;
mod watchlist;
mod ways;

use std::sync::Arc;
use std::time::Instant;

use rand::SeedableRng;
use stumble_report::{Finding, Run};
use tokio::task::JoinSet;

pub use crate::observe::server::feed::ServerFeed;
pub use control::{Control, Progress};
pub use settings::{RunError, Settings};
pub use watchlist::Watchlist;

use crate::base::Random;
use crate::base::locked;
use stage::Stage;
use trial::{Goal, Trial};
use walker::Walker;

/// Walks the application until the budget is spent or `control` stops it.
pub async fn walk(settings: Settings, control: Control) -> Result<Run, RunError> {
    let started = Instant::now();
    let stage = Arc::new(Stage::new(settings, control.clone(), started)?);
    let deadline = stage.deadline();
    let ended = async {
        tokio::select! {
            () = control.stopped() => {}
            () = tokio::time::sleep_until(deadline.unwrap_or(started).into()), if deadline.is_some() => {}
        }
    };
    tokio::pin!(ended);

    tokio::select! {
        ready = stage.check_start() => ready?,
        () = &mut ended => return Err(RunError::NoTime),
    }
    if let Some(knowledge) = &stage.settings.knowledge {
        stage.recall(locked(knowledge).clone());
    }
    let mut walkers = JoinSet::new();
    let walked = async {
        stage.replay_earlier().await;
        if stage.stop_if_new(true) {
            return;
        }
        for number in 0..stage.settings.jobs.max(1) {
            walkers.spawn(Walker::new(stage.clone(), number).run());
        }
        while let Some(result) = walkers.join_next().await {
            if let Err(error) = result {
                std::panic::resume_unwind(error.into_panic());
            }
        }
    };
    tokio::select! {
        () = walked => {}
        () = &mut ended => {}
    }
    walkers.shutdown().await;
    if let Some(knowledge) = &stage.settings.knowledge {
        let folding = stage.site.routes().folding.clone();
        *locked(knowledge) = locked(&stage.explorer).http.knowledge(folding);
    }
    Ok(stage.finish().await)
}

/// What came of a replay.
#[derive(Debug)]
pub enum Replayed {
    /// The fault showed again, like this.
    StillThere(Box<Finding>),
    /// The steps went through, or their odd value was refused, and the fault did not show.
    Gone,
    /// The application is too different to tell.
    Diverged {
        /// The step that could not be taken, from 1.
        step: usize,
        /// How the application differed.
        reason: String,
    },
}

/// Takes the steps of `finding` again, as a new visitor.
pub async fn replay(settings: Settings, finding: &Finding) -> Result<Replayed, RunError> {
    replay_for(Goal::again(finding), settings, finding).await
}

/// The same on a version from before the finding, where a page that does not exist yet counts as gone.
#[doc(hidden)]
pub async fn replay_on_older_version(settings: Settings, finding: &Finding) -> Result<Replayed, RunError> {
    replay_for(Goal { is_older_version: true, ..Goal::again(finding) }, settings, finding).await
}

async fn replay_for(goal: Goal, settings: Settings, finding: &Finding) -> Result<Replayed, RunError> {
    let mut random = Random::seed_from_u64(settings.seed);
    // Even steps that need no browser may need one to sign in.
    let settings = Settings { in_browser: settings.browser.is_some(), ..settings };
    let stage = Stage::new(settings, Control::default(), Instant::now())?;
    if finding.steps.is_empty() {
        return Ok(Replayed::Diverged {
            step: 1,
            reason: "no request is known to cause this finding".to_owned(),
        });
    }
    if goal.is_violation()
        && stage.with_tables(|tables, _| tables.judge.patience(&goal.id)).flatten().is_none()
    {
        return Ok(Replayed::Diverged {
            step: 1,
            reason: "its row is not in the decision tables; give the run's --spec".to_owned(),
        });
    }
    let trial =
        Box::pin(stage.try_steps(&finding.steps, finding.signed_in, &goal, true, &mut random)).await?;
    Ok(match trial {
        Trial::Met { sighting, .. } => {
            let mut again = stage.to_finding(&sighting, &finding.steps, finding.signed_in);
            (again.count, again.reproduced) = (1, Some(true));
            again.id.clone_from(&finding.id);
            Replayed::StillThere(Box::new(again))
        }
        Trial::NotMet | Trial::Diverged { refused_odd: true, .. } => Replayed::Gone,
        Trial::Diverged { index, reason, .. } => {
            Replayed::Diverged { step: index + 1, reason: stage.site.http.secrets().scrub(&reason) }
        }
    })
}
