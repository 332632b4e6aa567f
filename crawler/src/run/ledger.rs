//! Each cause once, with the best steps to it so far.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use indexmap::IndexMap;
use stumble_report::Step;
use stumble_report::trace::CrashSite;

use super::sighting::Sighting;
use crate::action::{Pages, Trail};
use crate::net::Secrets;

/// How often a cause is investigated, where the first time did not bring it back.
const MOST_INVESTIGATIONS: u32 = 3;
/// How many visitors are suspects for one report.
const MOST_SUSPECTS: usize = 12;
/// How many causes a run keeps.
pub const MOST_FINDINGS: usize = 2_000;
/// Steps this few are not worth a second search.
const SHORT_ENOUGH: usize = 2;
/// How many earlier writes stay in the steps of a tied cause that no trial showed again.
const KEPT_WRITES: usize = 4;
/// How many trace ids a finding keeps.
const MOST_TRACE_IDS: usize = 5;
/// How many requests a cause remembers having counted.
const RECENT_REQUESTS: usize = 64;

/// Whether a suspect is tied, showed the fault, was given odd input, and was not healthy before.
type Likelihood = (bool, bool, bool, bool);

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
    pub fn new(sighting: Sighting, trail: Trail, signed_in: bool) -> Self {
        Self { sighting, trail, signed_in, was_healthy: false }
    }

    /// Higher for the likelier cause of a report.
    pub fn likelihood(&self) -> Likelihood {
        let made_up = self.sighting.scene.as_ref().is_some_and(|scene| scene.made_up);
        let typed_it =
            self.trail.moves.iter().rev().take(8).any(|taken| self.sighting.was_typed_by(&taken.step));
        let broke_off =
            self.sighting.is_death() && self.sighting.scene.as_ref().is_some_and(|it| it.status.is_none());
        (
            self.sighting.is_tied,
            self.sighting.shows_in_answer() || broke_off,
            made_up || typed_it,
            !self.was_healthy,
        )
    }
}

#[derive(Debug)]
pub struct Entry {
    pub sighting: Sighting,
    pub steps: Vec<Step>,
    pub signed_in: bool,
    pub reproduced: Option<bool>,
    pub count: u64,
    pub trace_ids: Vec<String>,
    pub screenshot: Option<Arc<str>>,
    /// How many requests the server tied to it, and the latest of them. Its output may tell of the same.
    tied_count: u64,
    tied_requests: VecDeque<String>,
    /// Whether it was first seen without any request.
    is_unprompted: bool,
    /// The serial of the latest report that was counted.
    counted: u64,
    /// How likely the suspect is whose steps stand in until some are confirmed.
    likelihood: Likelihood,
    investigations: u32,
    is_under_investigation: bool,
    suspects: Vec<Suspect>,
}

impl Entry {
    fn count_tied(&mut self, sighting: &Sighting) {
        if let Some(id) = sighting.trace_id().filter(|id| !self.tied_requests.contains(id)) {
            self.tied_count += 1;
            self.tied_requests.truncate(RECENT_REQUESTS);
            self.tied_requests.push_front(id.clone());
        }
    }

    fn note_trace_id(&mut self, id: Option<&String>) {
        let is_wanted = |id: &&String| self.trace_ids.len() < MOST_TRACE_IDS && !self.trace_ids.contains(id);
        self.trace_ids.extend(id.filter(is_wanted).cloned());
    }

    /// Takes in another telling of the same requests.
    fn absorb(&mut self, other: Self) {
        self.count = self.count.max(other.count);
        self.screenshot = self.screenshot.take().or_else(|| other.screenshot.clone());
        other.trace_ids.iter().for_each(|id| self.note_trace_id(Some(id)));
        let rank = |entry: &Self| (entry.reproduced == Some(true), entry.tied_count > 0);
        if rank(&other) > rank(self) && !self.sighting.is_death() {
            (self.steps, self.signed_in, self.reproduced) = (other.steps, other.signed_in, other.reproduced);
            self.sighting.scene = other.sighting.scene;
        }
        if other.sighting.check.name.starts_with("http/")
            && !self.sighting.is_telling()
            && !self.sighting.is_death()
        {
            self.sighting.promote(other.sighting.check);
        }
    }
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
        // Other visitors read the same report, and cannot tell its route.
        if let Some(unrouted) = sighting.site.as_ref().and_then(CrashSite::id_without_route) {
            self.explain(&unrouted, &sighting.id);
        }
        if let Some(entry) = self.aliases.get(&sighting.id).and_then(|id| self.entries.get_mut(id)) {
            if entry.tied_count > 0 {
                entry.count_tied(sighting);
            } else {
                entry.count += u64::from(entry.counted == 0);
            }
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
            trace_ids: Vec::new(),
            screenshot: None,
            tied_count: 0,
            tied_requests: VecDeque::new(),
            is_unprompted: suspect.trail.moves.is_empty(),
            counted: 0,
            likelihood: suspect.likelihood(),
            investigations: 0,
            is_under_investigation: false,
            suspects: Vec::new(),
        });
        entry.screenshot = entry.screenshot.take().or_else(|| sighting.screenshot.clone());
        entry.is_unprompted &= !sighting.is_telling();
        if entry.trace_ids.is_empty() && sighting.is_telling() || sighting.is_tied && entry.tied_count == 0 {
            entry.note_trace_id(sighting.trace_id());
        }
        if sighting.is_tied {
            entry.count_tied(sighting);
        }
        if entry.reproduced != Some(true) && !entry.is_unprompted && suspect.likelihood() > entry.likelihood {
            // The earlier suspects were likely innocent, so their investigations do not count.
            entry.investigations = entry.investigations.min(MOST_INVESTIGATIONS - 1);
            (entry.sighting, entry.steps) = (sighting.clone(), suspect.trail.condensed(0, Pages::Fresh));
            (entry.signed_in, entry.likelihood) = (suspect.signed_in, suspect.likelihood());
        }
        let is_news = sighting.report.map_or(!sighting.is_tied, |serial| serial > entry.counted);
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
                entry.steps.len() > SHORT_ENOUGH && sighting.is_telling() && may_be_shorter()
            }
            _ if entry.tied_count > 0 && !sighting.is_telling() => false,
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
            entry.note_trace_id(sighting.trace_id());
            entry.screenshot = sighting.screenshot.clone().or(entry.screenshot.take());
            // A trial cannot tell what the walk did before it, nor hear from an SDK that keeps quiet.
            if entry.sighting.is_doubtful || entry.sighting.is_tied && sighting.trace.is_none() {
                entry.sighting.scene.clone_from(&sighting.scene);
            } else {
                entry.sighting = Sighting { is_tied: entry.sighting.is_tied, ..sighting.clone() };
            }
            entry.steps = steps.to_vec();
            (entry.signed_in, entry.reproduced) = (signed_in, Some(true));
        }
    }

    /// Notes that a trial showed a cause after all, whose report came when the trial had stopped waiting.
    pub fn confirm_late(&mut self, sighting: &Sighting, steps: &[Step], signed_in: bool) {
        if self.entries.get(&sighting.id).is_some_and(|entry| entry.reproduced != Some(true)) {
            self.confirm(&sighting.id, sighting, steps, signed_in);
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
        let is_open = |entry: &&mut Entry| entry.reproduced != Some(true) && !entry.is_unprompted;
        let Some(entry) = self.entries.get_mut(id).filter(is_open) else { return };
        if suspect.sighting.is_tied {
            // An SDK may keep quiet about a repeat, so silence refutes nothing, and no step is known to be idle.
            (entry.sighting, entry.signed_in) = (suspect.sighting.clone(), suspect.signed_in);
            (entry.steps, entry.reproduced) = (suspect.trail.condensed(KEPT_WRITES, Pages::Fresh), None);
        } else if !entry.sighting.is_tied {
            (entry.sighting, entry.steps) = (suspect.sighting.clone(), steps);
            (entry.signed_in, entry.reproduced) = (suspect.signed_in, Some(false));
        }
    }

    /// Notes that the crash which is `bare` without a trace has the trace `cause`.
    pub fn explain(&mut self, bare: &str, cause: &str) {
        if self.aliases.len() < MOST_FINDINGS {
            self.aliases.entry(bare.to_owned()).or_insert_with(|| cause.to_owned());
        }
    }

    /// Files a confirmed death apart, so that the next with the same exit status is a new case.
    pub fn close_death(&mut self, id: &str) {
        if self.entries.get(id).is_some_and(|entry| entry.reproduced == Some(true))
            && let Some(entry) = self.entries.shift_remove(id)
        {
            self.entries.entry(format!("death {}", entry.sighting.death_id(true))).or_insert(entry);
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
            sighting
                .trace
                .iter_mut()
                .for_each(|trace| *trace = super::report::scrubbed_trace(trace, secrets));
            sighting.excerpt.take_if(|excerpt| secrets.scrub(&excerpt.text) != excerpt.text);
            entry.is_under_investigation = false;
            entry.suspects.clear();
        }
    }

    /// The causes that are confirmed, and shrunk as far as they will be.
    pub fn settled(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values().filter(|entry| entry.reproduced == Some(true) && !entry.is_under_investigation)
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn has_screenshot(&self, id: &str) -> bool {
        self.aliases.contains_key(id) || self.entries.get(id).is_some_and(|entry| entry.screenshot.is_some())
    }

    pub fn illustrate(&mut self, id: &str, screenshot: Option<Arc<str>>) {
        if let Some(entry) = self.entries.get_mut(id) {
            entry.screenshot = screenshot;
        }
    }

    pub fn has(&self, id: &str) -> bool {
        self.entries.contains_key(id)
    }

    /// Each cause once. `twins` are pairs of ids of one cause, of which the second stays.
    pub fn take_entries(&mut self, twins: Vec<(String, String)>) -> Vec<Entry> {
        let mut entries = std::mem::take(&mut self.entries);
        let mut aliases: Vec<_> = self.aliases.drain().collect();
        aliases.sort();
        let mut last_words = Vec::new();
        for (key, entry) in &mut entries {
            entry.count = entry.count.max(entry.tied_count);
            if entry.sighting.is_death() {
                entry.sighting.id = entry.sighting.death_id(entry.reproduced == Some(true));
                last_words.extend(entry.sighting.site.as_ref().map(|site| (site.id(), key.clone())));
            }
        }
        for (from, to) in aliases.into_iter().chain(twins).chain(last_words) {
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
