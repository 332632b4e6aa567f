//! Each cause once, with the best steps to it so far.

use std::collections::HashMap;

use indexmap::IndexMap;
use stumble_report::Step;

use super::sighting::Sighting;
use crate::driver::Secrets;
use crate::visitor::{Pages, Trail};

/// How often a cause is investigated, where the first time did not bring it back.
const MOST_INVESTIGATIONS: u32 = 3;
/// How many visitors are suspects for one report.
const MOST_SUSPECTS: usize = 12;
/// How many causes a run keeps.
pub const MOST_FINDINGS: usize = 2_000;
/// Steps this few are not worth a second search.
const SHORT_ENOUGH: usize = 2;

/// A visitor whose last step may have been the cause.
#[derive(Debug, Clone)]
pub struct Suspect {
    pub sighting: Sighting,
    pub trail: Trail,
    pub signed_in: bool,
    /// Whether the address at fault had been healthy earlier in the run.
    pub was_healthy: bool,
}

impl Suspect {
    /// Higher for the likelier cause of a report.
    pub fn likelihood(&self) -> (bool, bool, bool) {
        let made_up = self.sighting.scene.as_ref().is_some_and(|scene| scene.made_up);
        let typed_it =
            self.trail.moves.iter().rev().take(8).any(|taken| self.sighting.was_typed_by(&taken.step));
        (self.sighting.shows_in_answer(), made_up || typed_it, !self.was_healthy)
    }
}

#[derive(Debug)]
pub struct Entry {
    pub sighting: Sighting,
    pub steps: Vec<Step>,
    pub signed_in: bool,
    pub reproduced: Option<bool>,
    pub count: u64,
    /// The serial of the latest report that was counted.
    counted: u64,
    /// How likely the suspect is whose steps stand in until some are confirmed.
    likelihood: (bool, bool, bool),
    investigations: u32,
    is_under_investigation: bool,
    suspects: Vec<Suspect>,
}

#[derive(Debug, Default)]
pub struct Ledger {
    entries: IndexMap<String, Entry>,
    /// Crashes that were first seen without their trace, by the id that they had then.
    aliases: HashMap<String, String>,
    /// How many sightings did not fit.
    pub dropped: u64,
}

impl Ledger {
    /// Counts a sighting, and tells whether the caller should now investigate its cause.
    pub fn enter(&mut self, suspect: Suspect) -> bool {
        let sighting = &suspect.sighting;
        if let Some(entry) = self.aliases.get(&sighting.id).and_then(|id| self.entries.get_mut(id)) {
            entry.count += u64::from(entry.counted == 0);
            return false;
        }
        if self.entries.len() >= MOST_FINDINGS && !self.entries.contains_key(&sighting.id) {
            self.dropped += 1;
            return false;
        }
        let entry = self.entries.entry(sighting.id.clone()).or_insert_with(|| Entry {
            sighting: sighting.clone(),
            steps: suspect.trail.condensed(0, Pages::Fresh),
            signed_in: suspect.signed_in,
            reproduced: None,
            count: 0,
            counted: 0,
            likelihood: suspect.likelihood(),
            investigations: 0,
            is_under_investigation: false,
            suspects: Vec::new(),
        });
        if entry.reproduced != Some(true) && suspect.likelihood() > entry.likelihood {
            // The earlier suspects were likely innocent, so their investigations do not count.
            entry.investigations = entry.investigations.min(MOST_INVESTIGATIONS - 1);
            (entry.sighting, entry.steps) = (sighting.clone(), suspect.trail.condensed(0, Pages::Fresh));
            (entry.signed_in, entry.likelihood) = (suspect.signed_in, suspect.likelihood());
        }
        let is_news = sighting.report.is_none_or(|serial| serial > entry.counted);
        entry.count += u64::from(is_news);
        entry.counted = entry.counted.max(sighting.report.unwrap_or(0));

        if entry.is_under_investigation {
            entry.suspects.extend((entry.suspects.len() < MOST_SUSPECTS).then_some(suspect));
            return false;
        }
        let is_promising = || match entry.reproduced {
            Some(true) => {
                let may_be_shorter =
                    || suspect.trail.condensed(0, Pages::Fresh).len() + 1 < entry.steps.len();
                entry.steps.len() > SHORT_ENOUGH && sighting.shows_in_answer() && may_be_shorter()
            }
            _ => entry.investigations == 0 || !sighting.scene.as_ref().is_some_and(|scene| scene.dragged),
        };
        if entry.investigations >= MOST_INVESTIGATIONS || suspect.trail.moves.is_empty() || !is_promising() {
            return false;
        }
        entry.investigations += 1;
        entry.is_under_investigation = true;
        entry.suspects = vec![suspect];
        true
    }

    /// The suspects for a cause under investigation, the likeliest first.
    pub fn suspects(&mut self, id: &str) -> Vec<Suspect> {
        let mut suspects =
            self.entries.get_mut(id).map(|entry| std::mem::take(&mut entry.suspects)).unwrap_or_default();
        suspects.sort_by_key(|suspect| std::cmp::Reverse(suspect.likelihood()));
        suspects
    }

    /// Notes that `steps` showed the cause, unless fewer are known to.
    pub fn confirm(&mut self, id: &str, sighting: &Sighting, steps: &[Step], signed_in: bool) {
        if let Some(entry) = self
            .entries
            .get_mut(id)
            .filter(|entry| entry.reproduced != Some(true) || steps.len() <= entry.steps.len())
        {
            // A trial cannot tell what the walk did before it.
            if !entry.sighting.is_doubtful {
                entry.sighting = sighting.clone();
            }
            entry.steps = steps.to_vec();
            (entry.signed_in, entry.reproduced) = (signed_in, Some(true));
        }
    }

    /// Replaces confirmed steps by longer ones, which a fresh database needs.
    pub fn lengthen(&mut self, id: &str, steps: Vec<Step>) {
        if let Some(entry) = self.entries.get_mut(id) {
            entry.steps = steps;
        }
    }

    /// Notes that nothing brought the cause back, and keeps the likeliest way to it.
    pub fn give_up(&mut self, id: &str, suspect: &Suspect, steps: Vec<Step>) {
        if let Some(entry) = self.entries.get_mut(id).filter(|entry| entry.reproduced != Some(true)) {
            (entry.sighting, entry.steps) = (suspect.sighting.clone(), steps);
            (entry.signed_in, entry.reproduced) = (suspect.signed_in, Some(false));
        }
    }

    /// Gives a crash the id of its trace, which came too late for the first sighting.
    pub fn identify(&mut self, old: &str, new: &str) {
        if let Some(entry) = self.entries.shift_remove(old) {
            self.aliases.insert(old.to_owned(), new.to_owned());
            self.entries.entry(new.to_owned()).or_insert(entry);
        }
    }

    /// Secrets are masked now, since a long run forgets its early cookies.
    pub fn close_investigation(&mut self, id: &str, secrets: &Secrets) {
        if let Some(entry) = self.entries.get_mut(id) {
            let sighting = &mut entry.sighting;
            sighting.message = secrets.scrub(&sighting.message);
            sighting.trace.iter_mut().for_each(|trace| trace.text = secrets.scrub(&trace.text));
            sighting.excerpt.take_if(|excerpt| secrets.scrub(&excerpt.text) != excerpt.text);
            entry.is_under_investigation = false;
            entry.suspects.clear();
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn take_entries(&mut self) -> Vec<Entry> {
        std::mem::take(&mut self.entries).into_values().collect()
    }
}
