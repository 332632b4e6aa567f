//! A run that guards a commit: it tries what was found before, and ends at the first thing that is new.

use std::collections::HashSet;
use std::sync::atomic::Ordering;

use rand::SeedableRng;
use stumble_report::trace::coarser_ids;
use stumble_report::{Finding, Severity};

use super::ledger::Suspect;
use super::stage::Stage;
use super::trial::{Goal, Trial};
use crate::action::Trail;
use crate::base::{Random, locked};

/// The share of a run's time that the earlier findings may take.
const SHARE: f64 = 0.3;
/// A finding that only its route identifies has its lasting id once the routes are learned.
const STEPS_TO_LEARN_ROUTES: u64 = 500;

/// What earlier runs found.
#[derive(Debug, Clone, Default)]
pub struct Watchlist {
    /// Findings to replay before the walk, the most important first.
    pub earlier: Vec<Finding>,
    /// The ids of the findings that are not new.
    pub known: HashSet<String>,
    /// End the run at the first confirmed new finding that is at least this grave.
    pub stop_at: Option<Severity>,
}

impl Stage {
    /// Replays the earlier findings, and enters those that are still there.
    pub async fn replay_earlier(&self) {
        let mut random = Random::seed_from_u64(!self.settings.seed);
        for finding in self.settings.watchlist.earlier.iter().filter(|finding| !finding.steps.is_empty()) {
            if self.settings.duration.is_some() && self.progress() > SHARE {
                return;
            }
            let goal = Goal::again(finding);
            let trial = self.try_steps(&finding.steps, finding.signed_in, &goal, true, &mut random).await;
            let Ok(Trial::Met { steps, mut sighting }) = trial else { continue };
            if sighting.trace.is_none() && finding.trace.is_none() {
                sighting.id.clone_from(&finding.id);
            }
            if self.severity(&sighting).is_some() {
                let mut ledger = locked(&self.ledger);
                ledger.enter(Suspect::new((*sighting).clone(), Trail::of(&steps), finding.signed_in));
                ledger.confirm(&sighting.id, &sighting, &steps, finding.signed_in);
                ledger.close_investigation(&sighting.id, &self.site.http.secrets());
            }
            if self.stop_if_new(true) {
                return;
            }
        }
    }

    /// Ends the run if it has confirmed what it was to stop at, and tells whether it did.
    pub fn stop_if_new(&self, ids_are_final: bool) -> bool {
        let watchlist = &self.settings.watchlist;
        let Some(least) = watchlist.stop_at else { return false };
        let ids_are_final = ids_are_final
            || watchlist.known.is_empty()
            || self.steps.load(Ordering::Relaxed) >= STEPS_TO_LEARN_ROUTES;
        let has_new = locked(&self.ledger).settled().any(|entry| {
            // Whether a coarser id stands for this very crash is known only when the run has found all.
            let mut coarser = entry.sighting.trace.iter().flat_map(coarser_ids);
            !watchlist.known.contains(&entry.sighting.id)
                && !coarser.any(|id| watchlist.known.contains(&id))
                && (ids_are_final || entry.sighting.trace.is_some())
                && self.severity(&entry.sighting) >= Some(least)
                && self.entry_to_finding(entry).is_some_and(|finding| !watchlist.known.contains(&finding.id))
        });
        if has_new {
            self.control.stop();
        }
        has_new
    }
}
