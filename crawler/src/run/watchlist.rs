//! A run that guards a commit: it tries what was found before, and ends at the first thing that is new.

use std::collections::HashSet;

use rand::SeedableRng;
use stumble_report::trace::coarser_ids;
use stumble_report::{Finding, Severity};

use super::RunState;
use super::replay::try_saved;
use crate::action::Trail;
use crate::base::Random;
use crate::triage::{Suspect, Target, Trial};

/// The share of a run's time that the earlier findings may take.
const REPLAY_SHARE: f64 = 0.3;
/// A finding that only its route identifies has its lasting id once the routes are learned.
const STEPS_TO_LEARN_ROUTES: u64 = 500;

/// What earlier runs found.
#[derive(Debug, Clone, Default)]
pub struct Watchlist {
    /// Findings to replay before the walk, the most important first.
    pub earlier: Vec<Finding>,
    /// The ids of the findings that are not new.
    pub known: HashSet<String>,
    /// End the run at the first confirmed new finding that is at least this severe.
    pub stop_at: Option<Severity>,
}

/// Replays the earlier findings, and enters those that are still there. Tells whether that has ended the run.
pub(super) async fn replay_earlier(run: &RunState) -> bool {
    let mut random = Random::seed_from_u64(!run.settings.seed);
    for finding in run.settings.watchlist.earlier.iter().filter(|finding| !finding.steps.is_empty()) {
        if run.settings.duration.is_some() && run.budget.progress() > REPLAY_SHARE {
            break;
        }
        let tried = try_saved(run, finding, &Target::of_saved(finding), &mut random).await;
        let Ok((Trial::Met { steps, mut occurrence }, signed_in)) = tried else { continue };
        if occurrence.trace.is_none() && finding.trace.is_none() && occurrence.id_by_route().is_none() {
            occurrence.id.clone_from(&finding.id);
        }
        if run.triage.reporter().severity(&occurrence).is_some() {
            let mut store = run.triage.store();
            store.enter(Suspect::new((*occurrence).clone(), Trail::of(&steps), signed_in));
            store.confirm(&occurrence.id, &occurrence, &steps, signed_in);
            store.close_investigation(&occurrence.id, &run.executor.site.http.secrets());
        }
        if stop_if_new(run, true) {
            return true;
        }
    }
    false
}

/// Ends the run if it has confirmed what it was to stop at, and tells whether it did.
pub(super) fn stop_if_new(run: &RunState, ids_are_final: bool) -> bool {
    let Watchlist { known, stop_at: Some(least), .. } = &run.settings.watchlist else { return false };
    let ids_are_final = ids_are_final || known.is_empty() || run.budget.steps() >= STEPS_TO_LEARN_ROUTES;
    let reporter = run.triage.reporter();
    let has_new = run.triage.store().settled().any(|entry| {
        let occurrence = &entry.occurrence;
        // Whether a coarser id stands for this very crash is known only when the run has found all.
        !known.contains(&occurrence.id)
            && !occurrence.trace.iter().flat_map(coarser_ids).any(|id| known.contains(&id))
            && !occurrence.id_by_route().is_some_and(|id| known.contains(&id))
            && (ids_are_final || occurrence.trace.is_some())
            && reporter.severity(occurrence) >= Some(*least)
            && reporter.of_entry(entry).is_some_and(|finding| !known.contains(&finding.id))
    });
    if has_new {
        run.control.publish_stop_reason("it has confirmed a new finding");
        run.control.stop();
    }
    has_new
}
