//! The search for the first bad commit, for a fault that may show only now and then.
//!
//! One failure proves a commit bad, but a pass proves little. So the search first measures how often the latest
//! commit fails, and calls a commit good after so many passes in a row that a bad one would hardly have had them.
//! Only the verdict on the suspect's parents decides who is named, so they get many more, and if one fails after
//! all, the search goes on from there. Last, the suspect must fail once more: its failure may have been an outage.
//!
//! The next step follows from the tries so far and from nothing else, so a search can go on after a restart.

mod history;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub use history::History;

const MAX_TRIES: usize = 250;
/// How many commits that cannot be judged one search puts up with.
const MAX_SKIPPED: usize = 8;
/// After this many passes of the latest commit without one failure, the fault does not show on a fresh start.
const MAX_FIRST_PASSES: usize = 12;

const NOT_SHOWN: &str = "it does not show often enough on a fresh start";
const UNJUDGED: &str = "commits that cannot be judged leave a doubt";
const TOO_OLD: &str = "it is as old as the history that was searched";

/// What one try of a commit showed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Bad,
    Good,
    /// The commit does not run, or the steps do not fit it.
    Unknown,
}

/// The tries of one search, in their order.
pub type Evidence = Vec<(String, Verdict)>;

#[derive(Debug, PartialEq, Eq)]
pub enum Next<'a> {
    Try(&'a str),
    Found(&'a str),
    /// Better no name than a wrong one.
    GiveUp(&'static str),
}

/// How much proof a search wants.
#[derive(Debug, Clone, Copy)]
pub struct Caution {
    /// The latest commit is tried until it has failed this often, unless it first passes `max_passes` times.
    min_failures: usize,
    max_passes: usize,
    /// The chance that a bad commit is taken for good on the way, and as a parent of the commit that is named.
    search_risk: f64,
    final_risk: f64,
}

impl Caution {
    pub const REPLAY: Self = Self { min_failures: 5, max_passes: 40, search_risk: 0.05, final_risk: 0.0001 };
    /// Builds are slow, and one that passes at the second try is nobody's fault.
    pub const BUILD: Self = Self { min_failures: 3, max_passes: 1, search_risk: 0.25, final_risk: 0.02 };
}

#[derive(Clone, Copy, Default)]
struct Tally {
    failures: usize,
    passes: usize,
    passes_in_a_row: usize,
    is_skipped: bool,
    /// Places in the evidence.
    last_failure: usize,
    last_pass: usize,
}

pub struct Search<'a> {
    history: &'a History,
    tallies: Vec<Tally>,
    caution: Caution,
    tries: usize,
    /// How often the commits that are known to be bad have failed and passed.
    pub failures: usize,
    pub passes: usize,
}

impl<'a> Search<'a> {
    pub fn new(history: &'a History, evidence: &Evidence, caution: Caution) -> Self {
        let mut tallies = vec![Tally::default(); history.ids.len()];
        for (place, (id, verdict)) in evidence.iter().enumerate() {
            let Some(commit) = history.ids.iter().position(|known| known == id) else { continue };
            let tally = &mut tallies[commit];
            match verdict {
                Verdict::Bad => {
                    tally.failures += 1;
                    (tally.last_failure, tally.passes_in_a_row) = (place, 0);
                }
                Verdict::Good => {
                    tally.passes += 1;
                    tally.passes_in_a_row += 1;
                    tally.last_pass = place;
                }
                Verdict::Unknown => tally.is_skipped = true,
            }
        }
        let bad = || tallies.iter().filter(|tally| tally.failures > 0);
        let (failures, passes) = (bad().map(|it| it.failures).sum(), bad().map(|it| it.passes).sum());
        Self { history, tallies, caution, tries: evidence.len(), failures, passes }
    }

    pub fn next(&self) -> Next<'a> {
        let Some(latest) = self.tallies.first() else { return Next::GiveUp(TOO_OLD) };
        if latest.failures < self.caution.min_failures {
            let is_hopeless = latest.is_skipped
                || latest.passes >= self.caution.max_passes
                || (latest.failures == 0 && latest.passes >= MAX_FIRST_PASSES);
            return if is_hopeless { Next::GiveUp(NOT_SHOWN) } else { self.try_commit(0) };
        }
        if self.tries >= MAX_TRIES {
            return Next::GiveUp(NOT_SHOWN);
        }
        if self.tallies.iter().filter(|tally| tally.is_skipped).count() > MAX_SKIPPED {
            return Next::GiveUp(UNJUDGED);
        }

        let bad = self.tallies.iter().rposition(|tally| tally.failures > 0).unwrap_or(0);
        let (is_later, repeats) = (self.history.descendants(bad), self.repeats(self.caution.search_risk));
        let is_cleared = self.history.ancestry(|commit| {
            let tally = &self.tallies[commit];
            !is_later[commit] && tally.failures == 0 && tally.passes >= repeats
        });
        let is_before = self.history.ancestry(|commit| commit == bad);
        let (cleared, suspects): (Vec<_>, Vec<_>) = (bad + 1..self.tallies.len())
            .filter(|commit| is_before[*commit])
            .partition(|commit| is_cleared[*commit]);
        if cleared.is_empty() {
            return self.look_back(bad);
        }
        if suspects.is_empty() {
            return self.make_sure(bad);
        }
        let open = suspects.iter().enumerate().filter(|(_, commit)| !self.tallies[**commit].is_skipped);
        let middle = open.min_by_key(|(place, _)| place.abs_diff(suspects.len() / 2));
        middle.map_or(Next::GiveUp(UNJUDGED), |(_, commit)| self.try_commit(*commit))
    }

    /// How many passes in a row show that a commit does not have the fault.
    pub fn final_repeats(&self) -> usize {
        self.repeats(self.caution.final_risk)
    }

    /// How many passes in a row a bad commit has with a chance below `risk`. The chance of each is Laplace's
    /// rule of succession, which allows for a rate that was measured with few tries.
    fn repeats(&self, risk: f64) -> usize {
        let (mut chance, mut repeats) = (1.0, 0);
        while chance > risk && repeats < MAX_TRIES {
            let passes = self.passes + repeats;
            chance *= (passes + 1) as f64 / (passes + self.failures + 2) as f64;
            repeats += 1;
        }
        repeats
    }

    /// Looks for a good commit, twice as far back for each that was bad or could not be judged.
    fn look_back(&self, bad: usize) -> Next<'a> {
        let older = self.history.first_parents(bad);
        if older.is_empty() {
            return Next::GiveUp(TOO_OLD);
        }
        let misses = self.tallies[1..].iter().filter(|tally| tally.failures > 0 || tally.is_skipped).count();
        let distance = 1_usize << misses.min(16);
        let open = older.iter().enumerate().filter(|(_, commit)| !self.tallies[**commit].is_skipped);
        let nearest = open.min_by_key(|(place, _)| (place + 1).abs_diff(distance));
        nearest.map_or(Next::GiveUp(UNJUDGED), |(_, commit)| self.try_commit(*commit))
    }

    fn make_sure(&self, suspect: usize) -> Next<'a> {
        let (repeats, mut last_pass) = (self.final_repeats(), 0);
        for parent in &self.history.parents[suspect] {
            let Some(parent) = *parent else { return Next::GiveUp(TOO_OLD) };
            let tally = &self.tallies[parent];
            if tally.passes < repeats {
                return if tally.is_skipped { Next::GiveUp(UNJUDGED) } else { self.try_commit(parent) };
            }
            last_pass = last_pass.max(tally.last_pass);
        }
        let tally = &self.tallies[suspect];
        if tally.last_failure > last_pass {
            Next::Found(&self.history.ids[suspect])
        } else if tally.is_skipped || tally.passes_in_a_row >= self.caution.max_passes {
            Next::GiveUp(NOT_SHOWN)
        } else {
            self.try_commit(suspect)
        }
    }

    fn try_commit(&self, commit: usize) -> Next<'a> {
        Next::Try(&self.history.ids[commit])
    }
}
