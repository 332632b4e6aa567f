//! The lists of steps that might bring a cause back, from the cheapest to the surest.

use stumble_report::Step;

use super::Suspect;
use super::grounding::{Depth, Grounding};
use crate::action::{Pages, has_edge_case};

/// How many earlier writes the longer candidates include.
const EARLIER_WRITES: [usize; 3] = [1, 4, 30];
/// How many writes it takes to create a parent and a child, and to delete the parent.
const CHAIN_WRITES: usize = 3;

#[derive(Debug)]
pub struct Candidate {
    /// The index of the suspect whose steps they are.
    pub suspect: usize,
    pub steps: Vec<Step>,
}

/// The cheap candidates of all suspects come before the long ones of any. `suspects` are in order of likelihood.
pub fn candidates(suspects: &[Suspect], grounding: Grounding<'_>) -> Vec<Candidate> {
    // Where a response showed the cause, those who merely walked at the same time are hardly suspects.
    let telling = suspects.iter().filter(|suspect| suspect.occurrence.is_telling()).count();
    let likely = || if telling > 0 { &suspects[..telling] } else { suspects }.iter().enumerate();

    let mut candidates: Vec<Candidate> = Vec::new();
    let mut add = |suspect: usize, steps: Vec<Step>, depth: Option<Depth>| {
        let steps = match depth {
            Some(depth) => grounding.grounded(steps, depth),
            None => steps,
        };
        if !steps.is_empty() && candidates.iter().all(|known| known.steps != steps) {
            candidates.push(Candidate { suspect, steps });
        }
    };
    for (index, suspect) in suspects.iter().enumerate() {
        add(index, after_typing(suspect, grounding).unwrap_or_default(), Some(Depth::Bare));
    }
    for pages in [Pages::Fresh, Pages::AsTheyWere] {
        likely()
            .for_each(|(index, suspect)| add(index, suspect.trail.condensed(0, pages), Some(Depth::Bare)));
    }
    // A script's state is lost when a URL is opened, and nowhere else.
    for (index, suspect) in likely().filter(|(_, suspect)| suspect.occurrence.in_browser()) {
        add(index, suspect.trail.since_last_opened(), Some(Depth::Bare));
    }
    for (index, suspect) in suspects.iter().enumerate() {
        add(index, suspect.trail.condensed(0, Pages::Fresh), Some(Depth::Bare));
        if suspect.occurrence.report.is_some() && telling == 0 {
            // A report may arrive only after the next step has begun.
            add(index, suspect.trail.before_last().condensed(0, Pages::Fresh), Some(Depth::Bare));
        }
    }
    for writes in EARLIER_WRITES {
        for pages in [Pages::Fresh, Pages::AsTheyWere] {
            likely().for_each(|(index, suspect)| {
                add(index, suspect.trail.condensed(writes, pages), Some(Depth::Prepared));
            });
        }
    }
    if let Some(likeliest) = suspects.first() {
        // Another visitor may have brought the object into the state that fails.
        let own = likeliest.trail.condensed(0, Pages::Fresh);
        add(0, [grounding.changes_before(&own).concat(), own].concat(), Some(Depth::Bare));
        add(0, likeliest.trail.steps(), Some(Depth::Prepared));
        // Ids that count from 1 in each session look like another visitor's, and need no recipe.
        add(0, likeliest.trail.steps(), None);
    }
    candidates
}

/// For typed text that came back wrong: the write that typed it, by whichever visitor, then the page.
fn after_typing(suspect: &Suspect, grounding: Grounding<'_>) -> Option<Vec<Step>> {
    let occurrence = &suspect.occurrence;
    if suspect.trail.moves.last().is_some_and(|last| occurrence.was_typed_by(&last.step)) {
        return None;
    }
    let typing = grounding
        .objects
        .writes()
        .find(|steps| steps.last().is_some_and(|step| occurrence.was_typed_by(step)))?;
    Some([typing, suspect.trail.condensed(0, Pages::Fresh).as_slice()].concat())
}

/// For a page that was healthy and now fails for everyone: the likeliest write, then the page.
pub fn after_culprit(suspect: &Suspect, page: &[Step], grounding: Grounding<'_>) -> Vec<Step> {
    let mut trail = suspect.trail.clone();
    let last_write = trail.moves.iter().rposition(|taken| taken.writes);
    // A chain of calls reads what it has just written.
    if let Some(write) = last_write.filter(|index| index + CHAIN_WRITES >= trail.moves.len())
        && let step @ Step::Send { .. } = &trail.moves[write].step
    {
        let writes = if has_edge_case(step) { 1 } else { CHAIN_WRITES };
        return grounding.grounded(trail.condensed(writes, Pages::Fresh), Depth::Bare);
    }
    trail.moves.truncate(last_write.map_or(0, |index| index + 1));
    let own_write = last_write.map(|_| trail.condensed(0, Pages::Fresh));
    grounding.grounded(grounding.with_culprit(page, own_write.as_deref()), Depth::Bare)
}
