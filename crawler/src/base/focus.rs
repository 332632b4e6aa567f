//! What a caller that knows the application's code tells a run, and hears from it. Both sides speak of routes, so
//! the run knows nothing of files or lines.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

/// The routes to begin with, and whether to end before the budget does.
#[derive(Clone, Default)]
pub struct Guidance {
    /// Those that earlier runs saw reach the change, the likeliest first.
    pub remembered: Vec<FocusRoute>,
    /// The vocabulary's routes near the change, by index.
    pub declared: Vec<usize>,
    pub stops_when_done: bool,
    pub tracer: Option<Arc<dyn Tracer>>,
}

/// A route that gets its values before the others do.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FocusRoute {
    pub route: String,
    pub nearness: Nearness,
    pub entrances: Vec<Entrance>,
}

/// What a route shares with the change, the weakest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Nearness {
    File,
    /// The source has it near a changed line.
    Declared,
    Function,
    Line,
}

/// How a later run gets to a route.
// It is stored, so its fields keep their names.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Entrance {
    /// The forms to submit first, in their order.
    pub writes: Vec<EarlierWrite>,
    /// The page to open then. None if the last write's response has the route's form.
    pub page: Option<String>,
    pub is_anonymous: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct EarlierWrite {
    /// The page with the form. None if it answers the write before.
    pub page: Option<String>,
    pub route: String,
    /// Which of the form's buttons, from 0.
    pub button: usize,
}

/// One request of a step.
#[derive(Debug, Clone, Copy)]
pub struct SentRequest<'a> {
    pub route: &'a str,
    pub method: &'a str,
    /// The path and the query, unmasked.
    pub target: &'a str,
}

/// What has run so far.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Traced {
    pub lines: u64,
    pub changed_lines: u64,
    /// Whether there is a change, and the walk has reached every part of it.
    pub is_change_covered: bool,
}

/// Sees which code the application runs.
pub trait Tracer: Send + Sync {
    /// Hears of a step that is over. Returns the routes that have turned out to reach the change.
    fn note_step(&self, requests: &[SentRequest<'_>]) -> Vec<FocusRoute>;

    fn traced(&self) -> Traced;

    /// Hears that the run is over. `entrances_to` has none for a route that must not be stored.
    fn note_end(&self, entrances_to: &dyn Fn(&str) -> Option<Vec<Entrance>>);
}
