//! `smoke` begins with the change, and every measured run learns which routes run which code.
//!
//! ```text
//! diff → change ← what has run ← Measurement → requests → attribution ← the run's steps
//!          ↑ ↓ routes in focus                                ↓ each route's code
//!       code_map ←───────────────── at the end ───────────────┘
//! ```
//!
//! `declared` finds the source's routes near the change, which takes no coverage. Only this file has I/O, beside
//! the code map's loading and saving.

mod attribution;
mod change;
mod code_map;
pub mod declared;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use stumble_coverage::{Coverage, Measurement, News};
use stumble_crawler::focus::{Entrance, FocusRoute, SentRequest, Traced, Tracer};
use stumble_report::files::FileError;
use stumble_report::lines::ChangeCoverage;
use stumble_scratch::diff::Diff;

use attribution::Attribution;
use change::Change;
use code_map::CodeMap;

/// A measurement, while the run asks it what each step ran.
pub struct CodeTracer {
    map_file: PathBuf,
    state: Mutex<State>,
}

struct State {
    /// None once the run is over.
    measurement: Option<Measurement>,
    attribution: Attribution,
    change: Change,
    lines_run: u64,
    entrances: BTreeMap<String, Vec<Entrance>>,
}

impl CodeTracer {
    /// `folder` is the measured one, by the name that it has in the repository.
    pub fn new(measurement: Measurement, diff: Option<&Diff>, folder: &Path, map_file: PathBuf) -> Self {
        let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
        let mut change = diff.map(|diff| Change::new(diff, &folder)).unwrap_or_default();
        change.update(|_| true, |path| measurement.file(path));
        let state = State {
            measurement: Some(measurement),
            attribution: Attribution::default(),
            change,
            lines_run: 0,
            entrances: BTreeMap::new(),
        };
        Self { map_file, state: Mutex::new(state) }
    }

    /// The routes that earlier runs saw reach the change.
    pub fn recall(&self) -> Vec<FocusRoute> {
        let change = &mut self.state().change;
        if change.is_empty() { Vec::new() } else { change.recall(&CodeMap::load(&self.map_file)) }
    }

    pub fn take_measurement(&self) -> Option<Measurement> {
        self.state().measurement.take()
    }

    /// Adds what this run has seen to the code map.
    pub fn remember(&self, coverage: &Coverage) -> Result<(), FileError> {
        let state = self.state();
        let seen = CodeMap::of(state.attribution.routes(), &state.entrances, coverage);
        if seen.is_empty() {
            return Ok(());
        }
        seen.merged_with(&CodeMap::load(&self.map_file)).save(&self.map_file)
    }

    /// None without a change.
    pub fn change_coverage(&self, coverage: &Coverage) -> Option<ChangeCoverage> {
        let change = &self.state().change;
        (!change.is_empty()).then(|| change.coverage(coverage))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Tracer for CodeTracer {
    fn note_step(&self, requests: &[SentRequest<'_>]) -> Vec<FocusRoute> {
        let State { measurement: Some(measurement), attribution, change, lines_run, .. } = &mut *self.state()
        else {
            return Vec::new();
        };
        let News { lines, requests: reported } = measurement.news();
        *lines_run += lines.values().map(|lines| lines.len() as u64).sum::<u64>();
        let has_news =
            |path: &Path| lines.contains_key(path) || reported.iter().any(|it| it.files.contains_key(path));
        change.update(has_news, |path| measurement.file(path));
        let mut routes = attribution.note_step(reported, requests);
        if change.is_empty() {
            return Vec::new();
        }
        routes.extend(requests.first().map(|first| first.route.to_owned()));
        let mut near = Vec::new();
        for route in routes {
            let is_this_steps = requests.iter().any(|request| request.route == route);
            let nearness =
                attribution.code_of(&route).and_then(|code| change.note_route(&route, code, is_this_steps));
            near.extend(nearness.map(|nearness| FocusRoute { route, nearness, entrances: Vec::new() }));
        }
        near
    }

    fn traced(&self) -> Traced {
        let State { change, lines_run, .. } = &*self.state();
        Traced {
            lines: *lines_run,
            changed_lines: change.lines_run(),
            is_change_covered: change.is_covered(),
        }
    }

    fn note_end(&self, entrances_to: &dyn Fn(&str) -> Option<Vec<Entrance>>) {
        let State { measurement, attribution, entrances, .. } = &mut *self.state();
        attribution.finish(measurement.as_mut().map(|it| it.news().requests).unwrap_or_default());
        let routes = attribution.routes().map(|(route, _)| route);
        *entrances = routes.filter_map(|route| Some((route.to_owned(), entrances_to(route)?))).collect();
    }
}
