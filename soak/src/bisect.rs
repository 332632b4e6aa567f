//! Takes the tries that a search asks for, on real commits.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use stumble_crawler::{Replayed, replay_on_older_version};
use stumble_report::format::terminal::printable;
use stumble_report::{Finding, stable_id};

use super::Host;
use super::failure::Stage;
use super::search::{Caution, Evidence, Next, Search, Verdict};
use super::workspace::Workspace;

/// The search for the commit that brought `finding` in.
pub struct Bisection<'a> {
    pub workspace: &'a Workspace,
    pub latest: &'a str,
    pub finding: &'a mut Finding,
    pub evidence: &'a mut Evidence,
}

impl Bisection<'_> {
    /// Takes one try, or else enters the result in the finding. Tells whether the search is over.
    pub async fn advance(self, repeats: &mut BTreeMap<String, usize>, host: &dyn Host) -> Result<bool> {
        let Self { workspace, latest, finding, evidence } = self;
        let tree = workspace.tree.as_ref().context("a bisection needs `repository`")?;
        let (history, stage) = (tree.history(latest).await?, Stage::of(finding));
        let search =
            Search::new(&history, evidence, if stage.is_some() { Caution::BUILD } else { Caution::REPLAY });
        match search.next() {
            Next::Try(commit) => {
                let verdict = match stage {
                    Some(stage) => try_stage(workspace, commit, stage).await,
                    None => try_replay(workspace, commit, finding).await,
                };
                evidence.push((commit.to_owned(), verdict));
                return Ok(false);
            }
            Next::Found(commit) => {
                finding.blame = Some(tree.blame(commit).await?);
                if stage.is_some() {
                    // The next author who breaks the build gets an issue of their own.
                    finding.id = stable_id([&finding.id, commit]);
                }
            }
            Next::GiveUp(reason) => {
                host.note(&printable(&format!("No commit is named for \"{}\": {reason}.", finding.message)));
            }
        }
        if stage.is_none() && search.failures > 0 {
            finding.reproduced = Some(true);
            if search.passes > 0 {
                let (failures, tries) = (search.failures, search.failures + search.passes);
                host.note(&printable(&format!(
                    "\"{}\" showed in {failures} of {tries} replays.",
                    finding.message
                )));
                repeats.insert(finding.id.clone(), search.final_repeats());
            }
        }
        Ok(true)
    }
}

async fn try_replay(workspace: &Workspace, commit: &str, finding: &Finding) -> Verdict {
    if workspace.prepare(Some(commit)).await.is_err() {
        return Verdict::Unknown;
    }
    match workspace
        .with_application(async |settings| {
            Ok(replay_on_older_version(settings, &workspace.plan.extras, finding).await?)
        })
        .await
    {
        // Another crash may hide this one, and its author is not the one to tell.
        Ok(Replayed::StillThere(again)) if is_another_crash(finding, &again) => Verdict::Unknown,
        Ok(Replayed::StillThere(_)) => Verdict::Bad,
        Ok(Replayed::Gone) => Verdict::Good,
        Ok(Replayed::Diverged { .. }) | Err(_) => Verdict::Unknown,
    }
}

fn is_another_crash(finding: &Finding, again: &Finding) -> bool {
    let kind = |finding: &Finding| Some(finding.stack.as_ref()?.exceptions.first()?.type_name.clone());
    kind(finding).zip(kind(again)).is_some_and(|(ours, theirs)| ours != theirs)
}

/// Whether the commit gets past `stage`. For a replay or a walk that failed, that is the application's start.
async fn try_stage(workspace: &Workspace, commit: &str, stage: Stage) -> Verdict {
    if stage <= Stage::Build {
        workspace.forget_build();
    }
    match workspace.prepare(Some(commit)).await.map_err(|error| error.downcast_ref::<Stage>().copied()) {
        Err(Some(failed)) if failed == stage => Verdict::Bad,
        Err(Some(failed)) if failed > stage => Verdict::Good,
        Err(_) => Verdict::Unknown,
        Ok(()) if stage > Stage::Reset && workspace.with_application(async |_| Ok(())).await.is_err() => {
            Verdict::Bad
        }
        Ok(()) => Verdict::Good,
    }
}
