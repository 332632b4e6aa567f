//! One cause: how often it was met, who is suspected of it, and the best steps to it so far.

use std::collections::VecDeque;
use std::sync::Arc;

use stumble_report::Step;
use stumble_report::check::Family;

use crate::action::Pages;
use crate::execute::Occurrence;
use crate::triage::dependence::Dependence;
use crate::triage::suspect::{Likelihood, Suspect};

/// How often a cause is investigated, where the first time did not bring it back.
const MAX_INVESTIGATIONS: u32 = 3;
/// How many visitors are suspects for one report.
const MAX_SUSPECTS: usize = 12;
/// Steps this few are not worth a second search.
const SHORT_ENOUGH: usize = 2;
/// How many earlier writes stay in the steps of a tied cause that no trial showed again.
const KEPT_WRITES: usize = 4;
const MAX_TRACE_IDS: usize = 5;
/// How many requests a cause remembers having counted.
const MAX_RECENT_REQUESTS: usize = 64;

#[derive(Debug)]
pub struct Entry {
    pub occurrence: Occurrence,
    pub steps: Vec<Step>,
    pub signed_in: bool,
    pub reproduced: Option<bool>,
    pub dependence: Option<Dependence>,
    pub trace_ids: Vec<String>,
    pub screenshot: Option<Arc<str>>,
    pub count: u64,
    /// How many requests the server tied to it, and the latest of them. Its output may tell of the same.
    pub(super) tied_count: u64,
    tied_requests: VecDeque<String>,
    /// The serial of the latest report that was counted.
    last_counted: u64,
    /// Whether it was first seen without any request.
    is_unprompted: bool,
    /// How likely the suspect is whose steps stand in until some are confirmed.
    likelihood: Likelihood,
    investigations: u32,
    pub(super) is_under_investigation: bool,
    pub(super) suspects: Vec<Suspect>,
}

impl Entry {
    pub(super) fn new(suspect: &Suspect) -> Self {
        Self {
            occurrence: suspect.occurrence.clone(),
            steps: suspect.trail.condensed(0, Pages::Fresh),
            signed_in: suspect.signed_in,
            reproduced: None,
            dependence: None,
            trace_ids: Vec::new(),
            screenshot: None,
            count: 0,
            tied_count: 0,
            tied_requests: VecDeque::new(),
            last_counted: 0,
            is_unprompted: suspect.trail.moves.is_empty(),
            likelihood: suspect.likelihood(),
            investigations: 0,
            is_under_investigation: false,
            suspects: Vec::new(),
        }
    }

    pub fn is_confirmed(&self) -> bool {
        self.reproduced == Some(true)
    }

    /// Counts a suspect, and tells whether an investigation begins with it.
    pub(super) fn add(&mut self, suspect: Suspect) -> bool {
        let occurrence = &suspect.occurrence;
        self.screenshot = self.screenshot.take().or_else(|| occurrence.screenshot.clone());
        self.is_unprompted &= !occurrence.is_telling();
        self.count_occurrence(occurrence);
        if !self.is_confirmed() && !self.is_unprompted && suspect.likelihood() > self.likelihood {
            // The earlier suspects were likely innocent, so their investigations do not count.
            self.investigations = self.investigations.min(MAX_INVESTIGATIONS - 1);
            (self.occurrence, self.steps) = (occurrence.clone(), suspect.trail.condensed(0, Pages::Fresh));
            (self.signed_in, self.likelihood) = (suspect.signed_in, suspect.likelihood());
        }
        if self.is_under_investigation {
            if self.suspects.len() < MAX_SUSPECTS {
                self.suspects.push(suspect);
            }
            return false;
        }
        if self.investigations >= MAX_INVESTIGATIONS
            || suspect.trail.moves.is_empty()
            || !self.is_promising(&suspect)
        {
            return false;
        }
        self.investigations += 1;
        self.is_under_investigation = true;
        self.suspects = vec![suspect];
        true
    }

    /// Whether an investigation of `suspect` could tell more than is known.
    fn is_promising(&self, suspect: &Suspect) -> bool {
        let is_telling = suspect.occurrence.is_telling();
        if self.is_confirmed() {
            let may_be_shorter = || suspect.trail.condensed(0, Pages::Fresh).len() + 1 < self.steps.len();
            return self.steps.len() > SHORT_ENOUGH && is_telling && may_be_shorter();
        }
        (is_telling || self.tied_count == 0)
            && (self.investigations == 0 || !suspect.occurrence.took_too_long())
    }

    /// Every visitor reads the same report, which counts once.
    fn count_occurrence(&mut self, occurrence: &Occurrence) {
        if (self.trace_ids.is_empty() && occurrence.is_telling())
            || (occurrence.is_tied && self.tied_count == 0)
        {
            self.note_trace_id(occurrence.trace_id());
        }
        if occurrence.is_tied {
            self.count_tied(occurrence);
        }
        let is_new = occurrence.report.map_or(!occurrence.is_tied, |serial| serial > self.last_counted);
        self.count += u64::from(is_new);
        self.last_counted = self.last_counted.max(occurrence.report.unwrap_or(0));
    }

    /// Counts an occurrence that is known under another id, unless its report is counted already.
    pub(super) fn count_alias(&mut self, occurrence: &Occurrence) {
        if self.tied_count > 0 {
            self.count_tied(occurrence);
        } else if self.last_counted == 0 {
            self.count += 1;
        }
    }

    fn count_tied(&mut self, occurrence: &Occurrence) {
        if let Some(id) = occurrence.trace_id().filter(|id| !self.tied_requests.contains(id)) {
            self.tied_count += 1;
            self.tied_requests.truncate(MAX_RECENT_REQUESTS);
            self.tied_requests.push_front(id.clone());
        }
    }

    fn note_trace_id(&mut self, id: Option<&String>) {
        if let Some(id) = id.filter(|id| self.trace_ids.len() < MAX_TRACE_IDS && !self.trace_ids.contains(id))
        {
            self.trace_ids.push(id.clone());
        }
    }

    /// Notes that `steps` showed the cause, unless fewer are known to.
    pub(super) fn confirm(&mut self, occurrence: &Occurrence, steps: &[Step], signed_in: bool) {
        if self.is_confirmed() && steps.len() > self.steps.len() {
            return;
        }
        self.note_trace_id(occurrence.trace_id());
        self.screenshot = occurrence.screenshot.clone().or(self.screenshot.take());
        // A trial cannot tell what the walk did before it, nor hear from an SDK that keeps quiet.
        let is_explained = self.occurrence.is_bare_crash() && occurrence.trace.is_some();
        if (self.occurrence.is_doubtful && !is_explained)
            || (self.occurrence.is_tied && occurrence.trace.is_none())
        {
            self.occurrence.request.clone_from(&occurrence.request);
        } else {
            self.occurrence = Occurrence { is_tied: self.occurrence.is_tied, ..occurrence.clone() };
        }
        self.steps = steps.to_vec();
        (self.signed_in, self.reproduced) = (signed_in, Some(true));
    }

    /// Notes that nothing brought the cause back, and keeps the likeliest `steps` to it.
    pub(super) fn give_up(&mut self, suspect: &Suspect, steps: Vec<Step>) {
        if self.is_confirmed() || self.is_unprompted {
            return;
        }
        if suspect.occurrence.is_tied {
            // An SDK may keep quiet about a repeat, so silence refutes nothing, and no step is known to be idle.
            (self.occurrence, self.signed_in) = (suspect.occurrence.clone(), suspect.signed_in);
            (self.steps, self.reproduced) = (suspect.trail.condensed(KEPT_WRITES, Pages::Fresh), None);
        } else if !self.occurrence.is_tied {
            (self.occurrence, self.steps) = (suspect.occurrence.clone(), steps);
            (self.signed_in, self.reproduced) = (suspect.signed_in, Some(false));
        }
    }

    /// Takes in another telling of the same requests.
    pub(super) fn absorb(&mut self, other: Self) {
        self.count = self.count.max(other.count);
        self.screenshot = self.screenshot.take().or_else(|| other.screenshot.clone());
        other.trace_ids.iter().for_each(|id| self.note_trace_id(Some(id)));
        if self.occurrence.is_death() {
            return;
        }
        if other.occurrence.check.family == Family::Http && !self.occurrence.is_telling() {
            self.occurrence.promote(other.occurrence.check);
        }
        let rank = |entry: &Self| (entry.is_confirmed(), entry.tied_count > 0);
        if rank(&other) > rank(self) {
            (self.steps, self.signed_in, self.reproduced) = (other.steps, other.signed_in, other.reproduced);
            self.dependence = other.dependence;
            self.occurrence.request = other.occurrence.request;
        }
    }
}
