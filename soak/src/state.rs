//! What `soak` keeps on disk: its memory between rounds, and the runs that wait for the inbox.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use serde::{Deserialize, Serialize};
use stumble_collector::WithPromotion;
use stumble_collector::client::{Client, RunReport};
use stumble_crawler::Knowledge;
use stumble_report::files;
use stumble_report::lines::LineCoverage;
use stumble_report::trace::successor;
use stumble_report::{Finding, Run};

use super::reach::Reach;
use super::search::Evidence;

/// How many runs wait for the inbox. Past that, the oldest that brought no news are dropped.
const MAX_WAITING: usize = 500;

/// The memory between rounds. Add fields, rename none.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    /// The commit of the last round that walked.
    pub walked: Option<String>,
    pub promoted: Option<String>,
    /// The findings that no replay has shown to be gone, by id.
    pub open: BTreeMap<String, Finding>,
    pub knowledge: Knowledge,
    /// The pages that worked on the last promoted commit.
    pub reach: Option<Reach>,
    /// The ids of the errors for which the server left a trace on the commit `walked`.
    pub traced: BTreeSet<String>,
    /// For an open finding that shows only now and then, how many replays must pass before it is gone.
    pub repeats: BTreeMap<String, usize>,
    /// A round that is not reported yet, because its bisections are not over.
    pub pending: Option<Round>,
}

/// What a round has come to.
#[derive(Clone, Serialize, Deserialize)]
pub struct Round {
    pub run: Run,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lines: Option<LineCoverage>,
    pub commit: Option<String>,
    /// The ids of the open findings that it has shown to be gone.
    pub gone: Vec<String>,
    /// The ids of the findings that are yet to be bisected, each with the tries so far.
    pub searches: Vec<(String, Evidence)>,
}

impl State {
    /// Keeps `finding` as open, and marks it as no news if it was already.
    pub fn remember(&mut self, finding: &mut Finding) {
        let earlier = self.open.get(&finding.id);
        finding.blame = finding.blame.take().or_else(|| earlier?.blame.clone());
        let is_repeat = earlier.is_some();
        if earlier.is_none_or(|earlier| earlier.reproduced != Some(true) || finding.reproduced == Some(true))
        {
            self.open.insert(finding.id.clone(), Finding { screenshot: None, ..finding.clone() });
        }
        finding.new &= !is_repeat;
    }

    /// Moves each open finding that `run` knows by a finer id to that id, with its blame.
    pub fn follow_ids(&mut self, run: &Run, gone: &[String]) {
        let is_unseen = |id: &&String| !gone.contains(id) && run.findings.iter().all(|seen| seen.id != **id);
        for id in self.open.keys().filter(is_unseen).cloned().collect::<Vec<_>>() {
            let unknown = run.findings.iter().filter(|seen| !self.open.contains_key(&seen.id));
            let Some(seen) = successor(&self.open[&id], unknown) else { continue };
            if let Some(earlier) = self.forget(&id) {
                let (id, stack, excerpt) = (seen.id.clone(), seen.stack.clone(), seen.excerpt.clone());
                self.open.insert(id.clone(), Finding { id, stack, excerpt, ..earlier });
            }
        }
    }

    pub fn forget(&mut self, id: &str) -> Option<Finding> {
        self.traced.remove(id);
        self.repeats.remove(id);
        self.open.remove(id)
    }
}

/// The folder of one `soak` process.
pub struct Folder {
    pub path: PathBuf,
    _lock: File,
}

impl Folder {
    pub fn open(path: PathBuf) -> Result<Self> {
        let create =
            || fs::create_dir_all(path.join("outbox")).and_then(|()| File::create(path.join("lock")));
        let lock = create().with_context(|| format!("cannot write in {}", path.display()))?;
        if lock.try_lock().is_err() {
            bail!("another `stumble soak` is using {}; give each its own --out", path.display());
        }
        Ok(Self { path, _lock: lock })
    }

    pub fn read_state(&self) -> Result<State> {
        let path = self.path.join("state.json");
        if !path.exists() {
            return Ok(State::default());
        }
        serde_json::from_str(&files::read_text(&path)?)
            .with_context(|| format!("{} is damaged; delete it to start anew", path.display()))
    }

    pub fn write_state(&self, state: &State) -> Result<()> {
        Ok(files::write(&self.path.join("state.json"), &serde_json::to_string(state)?)?)
    }

    /// Puts a run in the outbox.
    pub fn hold(&self, round: &WithPromotion<RunReport>) -> Result<()> {
        let report = &round.run;
        let is_news = !report.gone.is_empty() || report.findings.iter().any(|saved| saved.finding.new);
        let name =
            format!("{:020}-{}.json", report.time.as_nanosecond(), if is_news { "news" } else { "same" });
        files::write(&self.path.join("outbox").join(name), &serde_json::to_string(round)?)?;
        let waiting = self.waiting();
        let repeats = waiting.iter().filter(|path| path.to_string_lossy().ends_with("-same.json"));
        repeats.take(waiting.len().saturating_sub(MAX_WAITING)).try_for_each(fs::remove_file)?;
        Ok(())
    }

    /// Sends the waiting runs in their order, and stops at the first that the inbox does not take.
    pub async fn send_waiting(&self, client: &Client) -> Result<()> {
        for path in self.waiting() {
            let Ok(round) = read_report(&path) else {
                fs::rename(&path, path.with_extension("damaged"))?;
                bail!("{} is damaged, and was set aside", path.display());
            };
            client
                .send_round(&round.run, round.promotion.as_ref(), round.lines)
                .await
                .context("the findings wait on disk")?;
            fs::remove_file(&path)?;
        }
        Ok(())
    }

    fn waiting(&self) -> Vec<PathBuf> {
        let paths =
            fs::read_dir(self.path.join("outbox")).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut paths: Vec<_> =
            paths.filter(|path| path.extension().is_some_and(|it| it == "json")).collect();
        paths.sort();
        paths
    }
}

fn read_report(path: &Path) -> Result<WithPromotion<RunReport>> {
    Ok(serde_json::from_str(&files::read_text(path)?)?)
}
