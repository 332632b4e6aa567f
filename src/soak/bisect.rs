//! The search for the commit that brought a finding in.

use anyhow::Result;
use stumble_crawler::Replayed;
use stumble_report::{Blame, Finding};

use super::Soak;
use super::tree::Tree;

/// How far back a good commit is looked for.
const OLDEST: usize = 257;
/// How many commits that do not build or start one search puts up with.
const MOST_SKIPPED: usize = 8;

impl Soak {
    /// None where the finding is older than the search, or where commits that do not run leave a doubt:
    /// better no name than a wrong one.
    pub(super) async fn first_bad_commit(
        &self,
        tree: &Tree,
        latest: &str,
        finding: &Finding,
    ) -> Result<Option<Blame>> {
        // What does not show on a fresh start would look good on every commit.
        if self.shows_at(latest, finding).await != Some(true) {
            return Ok(None);
        }
        let history = tree.history(latest, OLDEST).await?;
        let (mut bad, mut good, mut skipped) = (latest.to_owned(), Vec::new(), Vec::new());
        let doubling = std::iter::successors(Some(1), |back| Some(back * 2))
            .take_while(|back| *back < history.len() - 1);
        let mut older = doubling
            .chain((history.len() > 1).then_some(history.len() - 1))
            .map(|back| history[back].clone());
        while skipped.len() <= MOST_SKIPPED {
            let next = if good.is_empty() {
                older.next()
            } else {
                let candidates = tree.candidates(&bad, &good).await?;
                if candidates.is_empty() {
                    return tree.blame(&bad).await.map(Some);
                }
                candidates.into_iter().find(|commit| !skipped.contains(commit))
            };
            let Some(commit) = next else { break };
            match self.shows_at(&commit, finding).await {
                Some(true) => bad = commit,
                Some(false) => good.push(commit),
                None => skipped.push(commit),
            }
        }
        Ok(None)
    }

    /// None if the commit does not run. One that lacks the finding's page or form does not have its fault.
    async fn shows_at(&self, commit: &str, finding: &Finding) -> Option<bool> {
        self.prepare(Some(commit)).await.ok()?;
        let replayed = self.replay(&[finding]).await.ok()?.pop()?;
        Some(matches!(replayed, Replayed::StillThere(_)))
    }
}
