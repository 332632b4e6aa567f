//! The lists of steps that might bring a cause back, from the cheapest to the surest.

use stumble_report::Step;
use url::Url;

use super::ledger::Suspect;
use crate::action::Pages;
use crate::explore::Origins;
use crate::triage::{self, Grounding};

/// How many earlier writes a way includes.
const EARLIER_WRITES: [usize; 4] = [0, 1, 4, 30];

/// Steps to try, and the index of the suspect whose they are.
pub type Way = (usize, Vec<Step>);

/// The cheap ways of all suspects come before the long ways of any. `suspects` are in order of likelihood.
pub fn ways(suspects: &[Suspect], site: &Url, origins: &Origins) -> Vec<Way> {
    // Where an answer showed the cause, those who merely walked at the same time are hardly suspects.
    let telling = suspects.iter().filter(|suspect| suspect.sighting.is_telling()).count();
    let likely = if telling > 0 { &suspects[..telling] } else { suspects };

    let mut ways = Vec::new();
    let mut add = |suspect: usize, steps: Vec<Step>, grounding: Grounding| {
        let way = (suspect, triage::grounded(steps, grounding, site, origins));
        if !way.1.is_empty() && !ways.iter().any(|(_, steps)| *steps == way.1) {
            ways.push(way);
        }
    };
    for (index, suspect) in suspects.iter().enumerate() {
        if let Some(steps) = after_typing(suspect, origins) {
            add(index, steps, Grounding::Bare);
        }
    }
    for writes in EARLIER_WRITES {
        let grounding = if writes == 0 { Grounding::Bare } else { Grounding::Prepared };
        for pages in [Pages::Fresh, Pages::AsTheyWere] {
            for (index, suspect) in likely.iter().enumerate() {
                add(index, suspect.trail.condensed(writes, pages), grounding);
            }
        }
        if writes == 0 {
            // A script's state is lost when an address is opened, and nowhere else.
            for (index, suspect) in likely.iter().enumerate().filter(|(_, it)| it.sighting.in_browser()) {
                add(index, suspect.trail.since_last_opened(), grounding);
            }
        }
        if writes > 0 {
            continue;
        }
        for (index, suspect) in suspects.iter().enumerate() {
            add(index, suspect.trail.condensed(0, Pages::Fresh), grounding);
            if suspect.sighting.report.is_some() && telling == 0 {
                // A report may arrive only after the next step has begun.
                add(index, suspect.trail.before_last().condensed(0, Pages::Fresh), grounding);
            }
        }
    }
    if let Some(likeliest) = suspects.first() {
        add(0, likeliest.trail.steps(), Grounding::Prepared);
        // Ids that count from 1 in each session look like another visitor's, and need no recipe.
        let own = likeliest.trail.steps();
        if ways.iter().all(|(_, steps)| *steps != own) {
            ways.push((0, own));
        }
    }
    ways
}

/// For typed text that came back wrong: the write that typed it, by whichever visitor, then the page.
fn after_typing(suspect: &Suspect, origins: &Origins) -> Option<Vec<Step>> {
    if suspect.trail.moves.last().is_some_and(|last| suspect.sighting.was_typed_by(&last.step)) {
        return None;
    }
    let typing = origins
        .writes()
        .find(|steps| steps.last().is_some_and(|step| suspect.sighting.was_typed_by(step)))?;
    Some([typing, suspect.trail.condensed(0, Pages::Fresh).as_slice()].concat())
}

/// For a page that was healthy and now fails for everyone: the likeliest write, then the page.
pub fn after_culprit(suspect: &Suspect, page: &[Step], site: &Url, origins: &Origins) -> Vec<Step> {
    let mut trail = suspect.trail.clone();
    let last_write = trail.moves.iter().rposition(|taken| taken.writes);
    trail.moves.truncate(last_write.map_or(0, |index| index + 1));
    let own_write = last_write.map(|_| trail.condensed(0, Pages::Fresh));
    triage::grounded(
        triage::with_culprit(page, own_write.as_deref(), site, origins),
        Grounding::Bare,
        site,
        origins,
    )
}
