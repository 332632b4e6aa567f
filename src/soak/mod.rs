//! The run without end. A round is:
//!
//! ```text
//! fetch → build → replay the open findings → reset → walk → bisect what is new → inbox → promote
//! ```
//!
//! Whatever fails in a round is reported, and the next round tries again.

mod bisect;
mod script;
mod state;
mod tree;

use std::cell::RefCell;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use stumble_collector::client::RunReport;
use stumble_crawler::checks::Check;
use stumble_crawler::{Replayed, Settings};
use stumble_report::format::terminal::printable;
use stumble_report::{Finding, Gap, GapKind, Run, Severity, stable_id};
use tokio::sync::watch;

use crate::application::{Application, Launch};
use crate::baseline::{BaselineFile, today};
use crate::config::Soaking;
use crate::inbox::Inbox;
use crate::outputs::{Outputs, saved_findings};
use crate::{supervise, terminal};
use state::{Folder, State};
use tree::Tree;

/// The longest wait after a round that failed.
const PAUSE: Duration = Duration::from_mins(1);
/// How many new errors of one round are bisected. A first round on an old application has many.
const MOST_BISECTED: usize = 5;

/// A round that could not walk.
pub const FAILED: Check = Check {
    name: "soak/failed",
    severity: Severity::Error,
    explanation: "\
A round of `stumble soak` could not walk: the fetch, the build, the reset, the start or the login failed.

Nothing is tested until that is mended. The finding holds the end of the command's output, and the next round
that walks resolves it.",
    run: |_| Vec::new(),
};

pub struct Soak {
    plan: Soaking,
    settings: Settings,
    launch: Option<Launch>,
    outputs: Outputs,
    baseline: BaselineFile,
    inbox: Option<Inbox>,
    folder: Folder,
    tree: Option<Tree>,
    /// The commit that the tree has built.
    built: RefCell<Option<String>>,
    stopped: watch::Receiver<bool>,
}

impl Soak {
    pub async fn new(
        config: &crate::config::Config,
        mut settings: Settings,
        stopped: watch::Receiver<bool>,
    ) -> Result<Self> {
        let (plan, outputs, mut launch) = (config.soaking()?, config.outputs()?, config.launch()?);
        let (baseline, inbox) = (config.baseline()?, config.inbox()?);
        baseline.read()?;
        outputs.prepare()?;
        let folder = Folder::open(outputs.folder.join("soak"))?;
        let mut tree = None;
        if let Some(repository) = &plan.repository {
            let launch =
                launch.as_mut().context("`repository` needs `app`, the command that starts each commit")?;
            let own =
                tree.insert(Tree::open(folder.path.join("tree"), repository, plan.branch.clone()).await?);
            launch.folder = Some(own.folder.clone());
            settings.logs = settings.logs.iter().map(|log| own.folder.join(log)).collect();
        }
        Ok(Self {
            plan,
            settings,
            launch,
            outputs,
            baseline,
            inbox,
            folder,
            tree,
            built: RefCell::default(),
            stopped,
        })
    }

    /// Runs rounds until a signal comes, or as many as the user asked for.
    pub async fn run(&self) -> Result<()> {
        let mut state = self.folder.read_state()?;
        for round in 0..self.plan.rounds.unwrap_or(u64::MAX) {
            let seed = self.settings.seed.wrapping_add(round);
            let (mut commit, mut gone) = (None, Vec::new());
            let walked = Box::pin(self.round(seed, &mut state, &mut commit, &mut gone)).await;
            let has_failed = walked.is_err();
            if !(has_failed && *self.stopped.borrow()) {
                let run = walked.unwrap_or_else(|error| self.failed_run(seed, &error));
                warn(self.report(run, commit, gone, &mut state).await);
            }
            if has_failed && self.plan.rounds != Some(round + 1) {
                let pause = tokio::time::sleep(self.settings.duration.unwrap_or(PAUSE).min(PAUSE));
                let _ = self
                    .unless_stopped(async {
                        pause.await;
                        Ok(())
                    })
                    .await;
            }
            if *self.stopped.borrow() {
                break;
            }
        }
        Ok(())
    }

    async fn round(
        &self,
        seed: u64,
        state: &mut State,
        commit: &mut Option<String>,
        gone: &mut Vec<String>,
    ) -> Result<Run> {
        if let Some(tree) = &self.tree {
            *commit = Some(self.unless_stopped(tree.fetch()).await.context("the fetch failed")?);
        }
        terminal::print_aside(&format!(
            "A round begins at {}.\n",
            commit.as_deref().unwrap_or("the running application")
        ));
        self.unless_stopped(self.prepare(commit.as_deref())).await?;
        // Without a repository there is no telling when the application has changed.
        if commit.is_none() || *commit != state.walked {
            *gone = self.unless_stopped(self.mended(state, commit.as_deref())).await?;
        }
        if *commit != state.walked {
            state.knowledge.forget_values();
        }

        let knowledge = Arc::new(Mutex::new(state.knowledge.clone()));
        let settings = Settings { seed, knowledge: Some(knowledge.clone()), ..self.settings.clone() };
        let mut run = supervise::walk(settings, self.launch.as_ref()).await.context("the walk failed")?;
        state.knowledge = std::mem::take(&mut knowledge.lock().unwrap_or_else(PoisonError::into_inner));
        state.walked.clone_from(commit);
        gone.retain(|id| run.findings.iter().all(|finding| finding.id != *id));
        gone.extend(
            state
                .open
                .values()
                .filter(|finding| finding.check == FAILED.name)
                .map(|finding| finding.id.clone()),
        );

        self.baseline.read()?.apply_where(&mut run, today(), |known| !crate::linted::is_from_lint(known));
        run.gaps.retain(|gap| gap.kind != GapKind::KnownNotSeen);
        if let (Some(tree), Some(commit)) = (&self.tree, commit) {
            let is_fresh = |finding: &&mut Finding| {
                is_sure_error(finding) && !state.open.get(&finding.id).is_some_and(is_sure_error)
            };
            for finding in run.findings.iter_mut().filter(is_fresh).take(MOST_BISECTED) {
                let blame = self.unless_stopped(self.first_bad_commit(tree, commit, finding)).await;
                finding.blame = blame.inspect_err(terminal::print_error).ok().flatten();
            }
        }
        Ok(run)
    }

    /// The ids of the open findings that a replay no longer shows.
    async fn mended(&self, state: &State, commit: Option<&str>) -> Result<Vec<String>> {
        let open: Vec<_> = state.open.values().filter(|finding| finding.reproduced == Some(true)).collect();
        if open.is_empty() {
            return Ok(Vec::new());
        }
        let replayed = self.replay(&open).await.context("the replay failed")?;
        self.prepare(commit).await?;
        let gone = open.iter().zip(replayed).filter(|(_, replayed)| matches!(replayed, Replayed::Gone));
        Ok(gone.map(|(finding, _)| finding.id.clone()).collect())
    }

    async fn report(
        &self,
        mut run: Run,
        commit: Option<String>,
        gone: Vec<String>,
        state: &mut State,
    ) -> Result<()> {
        for finding in gone.iter().filter_map(|id| state.open.remove(id)) {
            terminal::print(&format!("Gone: {}\n", printable(&finding.message)))?;
        }
        for finding in &mut run.findings {
            let earlier = state.open.get(&finding.id);
            finding.blame = finding.blame.take().or_else(|| earlier?.blame.clone());
            let is_repeat = earlier.is_some();
            if earlier
                .is_none_or(|earlier| earlier.reproduced != Some(true) || finding.reproduced == Some(true))
            {
                state.open.insert(finding.id.clone(), Finding { screenshot: None, ..finding.clone() });
            }
            finding.new &= !is_repeat;
        }
        if let Some(inbox) = &self.inbox {
            let release = commit.clone().or_else(|| inbox.release.clone());
            let report = RunReport::new(run.clone(), saved_findings(&run, &self.settings), release);
            self.folder.hold(&RunReport { gone, ..report })?;
        }
        self.folder.write_state(state)?;
        warn(self.outputs.deliver(&run, &self.settings));
        if let Some(inbox) = &self.inbox {
            warn(self.folder.send_waiting(&inbox.client).await);
        }

        let is_whole = run.gaps.iter().all(|gap| gap.kind != GapKind::EndedEarly);
        let is_clean = is_whole && !state.open.values().any(is_sure_error);
        if is_clean && (commit.is_none() || commit != state.promoted) {
            self.unless_stopped(self.script("promote", self.plan.promote.as_deref(), commit.as_deref()))
                .await?;
            state.promoted = commit;
            self.folder.write_state(state)?;
        }
        Ok(())
    }

    /// A round that could not walk is an issue like any other, until one can.
    fn failed_run(&self, seed: u64, error: &anyhow::Error) -> Run {
        let (message, detail) = (error.to_string(), format!("{error:#}"));
        let finding = Finding {
            id: stable_id([FAILED.name, &message]),
            check: FAILED.name.to_owned(),
            new: true,
            count: 1,
            message: message.clone(),
            trace: Some(detail.clone()),
            ..Finding::default()
        };
        Run {
            seed,
            findings: vec![finding],
            gaps: vec![Gap {
                kind: GapKind::EndedEarly,
                subject: "the round".to_owned(),
                reason: detail,
                count: 1,
            }],
            ..Run::of(self.settings.http.start.to_string())
        }
    }

    /// Has the commit built, and its data reset.
    async fn prepare(&self, commit: Option<&str>) -> Result<()> {
        let version = commit.unwrap_or_default();
        if self.built.take().is_none_or(|built| built != version) {
            if let Some((tree, commit)) = self.tree.as_ref().zip(commit) {
                tree.check_out(commit).await.context("the checkout failed")?;
            }
            self.script("build", self.plan.build.as_deref(), commit).await?;
        }
        self.built.replace(Some(version.to_owned()));
        self.script("reset", self.plan.reset.as_deref(), commit).await
    }

    async fn script(&self, name: &str, line: Option<&str>, commit: Option<&str>) -> Result<()> {
        let Some(line) = line else { return Ok(()) };
        let folder =
            self.launch.as_ref().and_then(|launch| launch.folder.as_deref()).unwrap_or(Path::new("."));
        let log = self.folder.path.join(format!("{name}.log"));
        script::run(line, folder, commit, &log).await.with_context(|| format!("the {name} command failed"))
    }

    /// Replays each finding on an application of its own, where `soak` starts the application.
    async fn replay(&self, findings: &[&Finding]) -> Result<Vec<Replayed>> {
        let mut verdicts = Vec::new();
        for finding in findings {
            let mut settings = Settings {
                rules: Vec::new(),
                journal: None,
                seed: crate::config::random_seed(),
                ..self.settings.clone()
            };
            let application = match &self.launch {
                Some(launch) => {
                    Some(Application::start(launch, &settings.http, std::future::pending()).await?)
                }
                None => None,
            };
            settings.server = application.as_ref().map(Application::feed);
            let replayed = Box::pin(stumble_crawler::replay(settings, finding)).await;
            if let Some(application) = application {
                application.stop().await;
            }
            verdicts.push(replayed?);
        }
        Ok(verdicts)
    }

    async fn unless_stopped<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let mut stopped = self.stopped.clone();
        tokio::select! {
            biased;
            _ = stopped.wait_for(|stopped| *stopped) => Err(anyhow!("stopped by a signal")),
            outcome = work => outcome,
        }
    }
}

/// Whether it is an error that came back when tried, and that the baseline does not know.
fn is_sure_error(finding: &Finding) -> bool {
    finding.new && finding.severity == Severity::Error && finding.reproduced == Some(true)
}

fn warn(outcome: Result<()>) {
    if let Err(error) = outcome {
        terminal::print_error(&error);
    }
}
