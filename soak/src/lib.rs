//! The run without end. A round is:
//!
//! ```text
//! fetch → build → replay the open findings → reset → walk → bisect what is new → promote or hold → inbox
//! ```
//!
//! Whatever fails in a round is reported, and the next round tries again. `search` and `promotion` decide, and
//! have no I/O. The command line is behind [`Plan`] and [`Host`].
//!
//! `round` takes the parts in their order. `workspace` puts the application at a commit, with `tree` for git and
//! `script` for the user's commands. `state` is all that outlives the process, so a restart goes on where it ended.
//!
//! Only the `stumble` program uses this crate, and its items may change in any release.

#![doc(hidden)]

mod baseline;
mod bisect;
mod checks;
mod failure;
mod git;
mod promotion;
mod reach;
mod round;
mod script;
mod search;
mod state;
mod submodules;
mod tree;
mod workspace;

use std::path::{Path, PathBuf};
use std::pin::Pin;
use std::time::Duration;

use anyhow::{Result, anyhow};
use stumble_collector::client::{Client, RunReport};
use stumble_collector::{Promotion, WithPromotion};
use stumble_crawler::{Extras, Settings};
use stumble_report::Run;
use stumble_report::baseline::Baseline;
use stumble_report::format::terminal::printable;
use stumble_report::lines::LineCoverage;
use stumble_report::replay::SavedFinding;
use stumble_supervisor::Launch;
use tokio::sync::watch;

pub use checks::CHECKS;
use state::{Folder, Round, State};
use workspace::Workspace;

/// The longest wait after a round that failed.
const MAX_PAUSE: Duration = Duration::from_mins(1);

/// The settings that only `soak` has.
pub struct Soaking {
    /// A path or a URL for `git fetch`.
    pub repository: Option<String>,
    pub branch: String,
    pub build: Option<String>,
    pub reset: Option<String>,
    pub promote: Option<String>,
    pub rounds: Option<u64>,
}

/// What the user asked for.
pub struct Plan {
    pub soaking: Soaking,
    pub settings: Settings,
    pub extras: Extras,
    pub launch: Option<Launch>,
    /// Where the user's commands run without a repository. It is never a scratch copy.
    pub project: PathBuf,
    /// Where the state, the work tree and the logs are kept.
    pub folder: PathBuf,
    /// The baseline on this machine, which stands in where the branch has none.
    pub baseline: PathBuf,
    pub inbox: Option<Client>,
    /// The version of the application, where there is no commit to name.
    pub release: Option<String>,
}

/// A walk under way. It ends with the run, and its lines if they were measured.
pub type Walk<'a> = Pin<Box<dyn Future<Output = Result<(Run, Option<LineCoverage>)>> + 'a>>;

/// What `soak` needs of the program around it.
pub trait Host {
    /// Shows a result.
    fn say(&self, line: &str);
    /// Shows progress.
    fn note(&self, line: &str);
    fn warn(&self, error: &anyhow::Error);
    /// Without a file, nothing is known.
    fn read_baseline(&self, path: &Path) -> Result<Baseline>;
    /// Walks until the budget is spent or a signal comes.
    fn walk<'a>(&self, settings: Settings, launch: Option<&'a Launch>) -> Walk<'a>;
    /// Shows the run and writes its reports. Returns its replay files.
    fn deliver(&self, run: &Run, lines: Option<&LineCoverage>, settings: &Settings) -> Vec<SavedFinding>;
}

/// One `soak` process, which holds the lock on its folder.
pub struct Soak {
    workspace: Workspace,
    folder: Folder,
    host: Box<dyn Host>,
    stopped: watch::Receiver<bool>,
}

impl Soak {
    pub async fn new(plan: Plan, host: Box<dyn Host>, stopped: watch::Receiver<bool>) -> Result<Self> {
        let folder = Folder::open(plan.folder.clone())?;
        Ok(Self { workspace: Workspace::open(plan).await?, folder, host, stopped })
    }

    /// Runs rounds until a signal comes, or as many as the user asked for.
    pub async fn run(&self) -> Result<()> {
        let plan = &self.workspace.plan;
        let mut state = self.folder.read_state()?;
        if let Some(round) = state.pending.take() {
            self.host.note("The last round goes on with its bisection.");
            self.finish(round, &Baseline::default(), &mut state).await;
        }
        for number in 0..plan.soaking.rounds.unwrap_or(u64::MAX) {
            if self.is_stopped() {
                break;
            }
            let seed = plan.settings.seed.wrapping_add(number);
            let Some((round, baseline)) = Box::pin(self.begin(seed, &mut state)).await else { break };
            let has_failed = round.run.findings.iter().any(|finding| failure::Stage::of(finding).is_some());
            self.finish(round, &baseline, &mut state).await;
            if has_failed && plan.soaking.rounds != Some(number + 1) {
                let pause = async {
                    tokio::time::sleep(plan.settings.duration.unwrap_or(MAX_PAUSE).min(MAX_PAUSE)).await;
                    Ok(())
                };
                let _ = self.unless_stopped(pause).await;
            }
        }
        Ok(())
    }

    /// Everything after the walk. The inbox tells people of an issue once, so it waits for the bisections.
    async fn finish(&self, mut round: Round, baseline: &Baseline, state: &mut State) {
        Box::pin(self.bisect(&mut round, state)).await;
        if !round.searches.is_empty() {
            self.host.deliver(&round.run, round.lines.as_ref(), &self.workspace.plan.settings);
            self.say_outcome(&round, &Promotion::Held { reason: "its bisection is not over".to_owned() });
            self.host.note("The next start finishes the bisection, and sends this round to the inbox.");
            return;
        }
        state.pending = None;
        let promotion = Box::pin(self.conclude(&mut round, baseline, state)).await;
        if let Err(error) = self.report(round, promotion, state).await {
            self.host.warn(&error);
        }
    }

    async fn report(&self, round: Round, promotion: Promotion, state: &State) -> Result<()> {
        let plan = &self.workspace.plan;
        let saved = self.host.deliver(&round.run, round.lines.as_ref(), &plan.settings);
        self.say_outcome(&round, &promotion);
        if plan.inbox.is_some() {
            let report = RunReport::new(round.run, saved, round.commit.or_else(|| plan.release.clone()));
            let run = RunReport { gone: round.gone, ..report };
            let lines = round.lines.and_then(|coverage| coverage.lines);
            self.folder.hold(&WithPromotion { run, promotion: Some(promotion), lines })?;
        }
        self.folder.write_state(state)?;
        match &plan.inbox {
            Some(inbox) => self.folder.send_waiting(inbox).await,
            None => Ok(()),
        }
    }

    fn say_outcome(&self, round: &Round, promotion: &Promotion) {
        let name =
            round.commit.as_ref().map_or_else(|| "This round".to_owned(), |id| format!("Commit {id:.12}"));
        self.host.say(&printable(&format!("{name}: {promotion}")));
    }

    fn is_stopped(&self) -> bool {
        *self.stopped.borrow()
    }

    async fn unless_stopped<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let mut stopped = self.stopped.clone();
        tokio::select! {
            biased;
            _ = stopped.wait_for(|stopped| *stopped) => Err(anyhow!("stopped by a signal")),
            outcome = Box::pin(work) => outcome,
        }
    }
}
