//! The finding store: each cause once, under whichever ids it was met.

mod entry;
#[cfg(test)]
mod tests;

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;
use stumble_report::Step;
use stumble_report::trace::CrashSite;

pub use entry::Entry;

use super::Suspect;
use super::dependence::Dependence;
use super::findings::scrubbed_trace;
use crate::execute::Occurrence;
use crate::net::Secrets;

/// How many causes a run keeps.
pub const MAX_FINDINGS: usize = 2_000;

#[derive(Debug, Default)]
pub struct FindingStore {
    entries: IndexMap<String, Entry>,
    /// Crashes that were also seen without their trace, by the id that they had then.
    aliases: HashMap<String, String>,
    /// How many occurrences did not fit.
    pub dropped: u64,
}

impl FindingStore {
    /// Counts a suspect's occurrence, and tells whether the caller should now investigate its cause.
    pub fn enter(&mut self, suspect: Suspect) -> bool {
        let occurrence = &suspect.occurrence;
        // Other visitors read the same report, and cannot tell its route.
        if let Some(unrouted) = occurrence.site.as_ref().and_then(CrashSite::id_without_route) {
            self.explain(&unrouted, &occurrence.id);
        }
        if let Some(entry) = self.aliases.get(&occurrence.id).and_then(|id| self.entries.get_mut(id)) {
            entry.count_alias(occurrence);
            return false;
        }
        if self.entries.len() >= MAX_FINDINGS && !self.has(&occurrence.id) {
            self.dropped += 1;
            return false;
        }
        self.entries.entry(occurrence.id.clone()).or_insert_with(|| Entry::new(&suspect)).add(suspect)
    }

    /// Takes the suspects for a cause under investigation, the likeliest first.
    pub(super) fn take_suspects(&mut self, id: &str) -> Vec<Suspect> {
        let mut suspects =
            self.entries.get_mut(id).map(|entry| std::mem::take(&mut entry.suspects)).unwrap_or_default();
        suspects.sort_by_key(|suspect| std::cmp::Reverse(suspect.likelihood()));
        suspects
    }

    /// Notes that `steps` showed the cause, unless fewer are known to.
    pub fn confirm(&mut self, id: &str, occurrence: &Occurrence, steps: &[Step], signed_in: bool) {
        if let Some(entry) = self.entries.get_mut(id) {
            entry.confirm(occurrence, steps, signed_in);
        }
    }

    /// Notes that a trial showed a cause after all, whose report came when the trial had stopped waiting.
    pub(super) fn confirm_late(&mut self, occurrence: &Occurrence, steps: &[Step], signed_in: bool) {
        if let Some(entry) = self.entries.get_mut(&occurrence.id).filter(|entry| !entry.is_confirmed()) {
            entry.confirm(occurrence, steps, signed_in);
        }
    }

    /// Notes what `steps` may need beyond a fresh database, if they are the cause's best.
    pub(super) fn note_dependence(&mut self, id: &str, steps: &[Step], dependence: Option<Dependence>) {
        if let Some(entry) = self.entries.get_mut(id).filter(|entry| entry.steps == steps) {
            entry.dependence = dependence;
        }
    }

    /// Replaces confirmed steps by longer ones, which a fresh database needs.
    pub(super) fn lengthen(&mut self, id: &str, steps: Vec<Step>) {
        if let Some(entry) = self.entries.get_mut(id) {
            if steps != entry.steps {
                entry.dependence = Some(Dependence::UntriedWrite);
            }
            entry.steps = steps;
        }
    }

    pub(super) fn give_up(&mut self, id: &str, suspect: &Suspect, steps: Vec<Step>) {
        if let Some(entry) = self.entries.get_mut(id) {
            entry.give_up(suspect, steps);
        }
    }

    /// Notes that the crash which is `bare` without a trace has the trace `cause`.
    pub(super) fn explain(&mut self, bare: &str, cause: &str) {
        if self.aliases.len() < MAX_FINDINGS {
            self.aliases.entry(bare.to_owned()).or_insert_with(|| cause.to_owned());
        }
    }

    /// Gives a crash the id of its trace, which came too late for the first occurrence.
    pub(super) fn identify(&mut self, old: &str, new: &str) {
        if let Some(entry) = self.entries.shift_remove(old) {
            self.aliases.insert(old.to_owned(), new.to_owned());
            self.entries.entry(new.to_owned()).or_insert(entry);
        }
    }

    /// Masks secrets now, since a long run forgets its early cookies. A confirmed death is filed apart, so that
    /// the next with the same exit status is a new case.
    pub fn close_investigation(&mut self, id: &str, secrets: &Secrets) {
        let Some(entry) = self.entries.get_mut(id) else { return };
        let occurrence = &mut entry.occurrence;
        occurrence.message = secrets.scrub(&occurrence.message);
        occurrence.trace = occurrence.trace.as_ref().map(|trace| scrubbed_trace(trace, secrets));
        occurrence.excerpt.take_if(|excerpt| secrets.scrub(&excerpt.text) != excerpt.text);
        entry.is_under_investigation = false;
        entry.suspects.clear();
        if entry.occurrence.is_death()
            && entry.is_confirmed()
            && let Some(entry) = self.entries.shift_remove(id)
        {
            self.entries.entry(format!("death {}", entry.occurrence.death_id(true))).or_insert(entry);
        }
    }

    /// The causes that are confirmed, and shrunk as far as they will be.
    pub fn settled(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values().filter(|entry| entry.is_confirmed() && !entry.is_under_investigation)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn has(&self, id: &str) -> bool {
        self.entries.contains_key(id)
    }

    pub(super) fn has_screenshot(&self, id: &str) -> bool {
        self.aliases.contains_key(id) || self.entries.get(id).is_some_and(|entry| entry.screenshot.is_some())
    }

    pub(super) fn set_screenshot(&mut self, id: &str, screenshot: Option<Arc<str>>) {
        if let Some(entry) = self.entries.get_mut(id) {
            entry.screenshot = screenshot;
        }
    }

    /// Each cause once. `duplicates` are pairs of ids of one cause, of which the second stays.
    pub fn take_entries(&mut self, duplicates: Vec<(String, String)>) -> Vec<Entry> {
        let mut entries = std::mem::take(&mut self.entries);
        let mut aliases: Vec<_> = self.aliases.drain().collect();
        aliases.sort();
        let mut last_words = Vec::new();
        for (key, entry) in &mut entries {
            entry.count = entry.count.max(entry.tied_count);
            if entry.occurrence.is_death() {
                entry.occurrence.id = entry.occurrence.death_id(entry.is_confirmed());
                last_words.extend(entry.occurrence.site.as_ref().map(|site| (site.id(), key.clone())));
            }
        }
        for (from, to) in aliases.into_iter().chain(duplicates).chain(last_words) {
            if entries.contains_key(&to)
                && let Some(other) = entries.shift_remove(&from)
                && let Some(entry) = entries.get_mut(&to)
            {
                entry.absorb(other);
            }
        }
        entries.into_values().collect()
    }
}
