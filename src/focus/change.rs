//! The change beside what has run: the places that it touches, the routes that reach them, and the lines that did not.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use stumble_coverage::{Coverage, File};
use stumble_crawler::focus::{FocusRoute, Nearness};
use stumble_report::compiled;
use stumble_report::lines::{ChangeCoverage, LineCount, MissedLine};
use stumble_scratch::diff::{ChangedFile, Diff};

use super::attribution::Code;
use super::code_map::CodeMap;

/// How many routes come into focus for one file, and for one function unless a changed line of it has yet to run.
const MAX_ROUTES_OF_FILE: usize = 8;
const MAX_ROUTES_OF_FUNCTION: usize = 24;
/// No agent tells which request ran a line. It was one of the next few in that function to end.
const SUSPECTED_STEPS: u32 = 3;

#[derive(Debug, Default)]
pub struct Change {
    files: Vec<WatchedFile>,
    /// What the run has been told.
    told: HashMap<String, Nearness>,
}

#[derive(Debug)]
struct WatchedFile {
    diff: ChangedFile,
    /// Its path in the measured folder, if it lies there.
    measured: Option<PathBuf>,
    /// None while its lines are unknown, as a template's stay.
    lines: Option<File>,
    /// By the name of a function. What lies outside all functions has none.
    places: BTreeMap<Option<String>, Place>,
}

#[derive(Debug, Default)]
struct Place {
    changed: LineCount,
    is_reached: bool,
    routes: BTreeSet<String>,
    /// How many more steps may be the one that has just run a changed line.
    suspects: u32,
}

impl Change {
    pub fn new(diff: &Diff, measured_folder: &Path) -> Self {
        let watched = |file: &ChangedFile| WatchedFile {
            measured: diff.top.join(&file.path).strip_prefix(measured_folder).ok().map(Path::to_owned),
            diff: file.clone(),
            lines: None,
            places: [(None, Place::default())].into(),
        };
        let files = diff.files.iter().filter(|file| !is_never_served(&file.path)).map(watched).collect();
        Self { files, told: HashMap::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    /// Looks again at the files that have news.
    pub fn update(&mut self, has_news: impl Fn(&Path) -> bool, lines_of: impl Fn(&Path) -> Option<File>) {
        for file in &mut self.files {
            if let Some(lines) = file.measured.as_deref().filter(|path| has_news(path)).and_then(&lines_of) {
                file.update(lines);
            }
        }
    }

    /// The routes that ran a changed function, and then those that ran a file whose change has no such route.
    pub fn recall(&mut self, map: &CodeMap) -> Vec<FocusRoute> {
        let mut ranked = Vec::new();
        for WatchedFile { measured, places, .. } in &mut self.files {
            let Some(path) = measured.as_deref() else { continue };
            let is_whole = has_no_function(places);
            for (function, place) in places {
                let function =
                    function.as_deref().filter(|name| map.routes_of(path, Some(name)).next().is_some());
                let (nearness, most) = reach(function.is_some() || is_whole);
                for (rank, route) in map.routes_of(path, function).take(most).enumerate() {
                    place.routes.insert(route.name.clone());
                    ranked.push((Reverse(nearness), rank, route));
                }
            }
        }
        ranked.sort_by_key(|(nearness, rank, _)| (*nearness, *rank));
        ranked.retain(|(Reverse(nearness), _, route)| self.tell(&route.name, *nearness));
        let focused = ranked.into_iter().map(|(Reverse(nearness), _, route)| FocusRoute {
            route: route.name.clone(),
            nearness,
            entrances: route.entrances.clone(),
        });
        focused.collect()
    }

    /// Notes all `code` that a route has run. Tells how near it is, if that is news.
    pub fn note_route(&mut self, route: &str, code: &Code, has_just_run: bool) -> Option<Nearness> {
        let mut nearest = None;
        for WatchedFile { measured, lines, places, .. } in &mut self.files {
            let Some(entered) = measured.as_ref().and_then(|path| code.get(path)) else { continue };
            let functions = entered.iter().filter_map(|line| lines.as_ref()?.function_at(*line));
            let functions: BTreeSet<_> = functions.map(|function| &function.name).collect();
            let is_whole = has_no_function(places);
            for (function, place) in places {
                if function.as_ref().is_some_and(|name| !functions.contains(name)) {
                    continue;
                }
                // Of code whose lines are unknown, the changed ones may not have run.
                place.is_reached |= lines.is_some() || entered.is_empty();
                let (mut nearness, most) = reach(function.is_some() || is_whole);
                if has_just_run && function.is_some() && place.suspects > 0 {
                    place.suspects -= 1;
                    nearness = Nearness::Line;
                }
                let is_wanted = nearness == Nearness::Line
                    || place.routes.len() < most
                    || (function.is_some() && place.changed.run < place.changed.total)
                    || place.routes.contains(route);
                if is_wanted {
                    place.routes.insert(route.to_owned());
                    nearest = nearest.max(Some(nearness));
                }
            }
        }
        nearest.filter(|nearness| self.tell(route, *nearness))
    }

    fn tell(&mut self, route: &str, nearness: Nearness) -> bool {
        let is_news = self.told.get(route) < Some(&nearness);
        if is_news {
            self.told.insert(route.to_owned(), nearness);
        }
        is_news
    }

    pub fn lines_run(&self) -> u64 {
        self.places().map(|place| place.changed.run).sum()
    }

    /// Whether requests have reached every place, and run every changed line. No request reaches a list of
    /// packages or a deleted file, which may affect any route.
    pub fn is_covered(&self) -> bool {
        self.places().next().is_some()
            && self.places().all(|place| place.is_reached && place.changed.run == place.changed.total)
    }

    fn places(&self) -> impl Iterator<Item = &Place> {
        self.files.iter().flat_map(|file| file.places.values())
    }

    pub fn coverage(&self, coverage: &Coverage) -> ChangeCoverage {
        let mut change = ChangeCoverage::default();
        for file in self.files.iter().filter(|file| !file.diff.added.is_empty()) {
            let path = file.diff.path.to_string_lossy().into_owned();
            let Some(lines) = file.measured.as_ref().and_then(|path| coverage.files.get(path)) else {
                change.unmeasured.push(path);
                continue;
            };
            for (line, ran) in changed_statements(&file.diff, lines) {
                change.lines.total += 1;
                if ran {
                    change.lines.run += 1;
                } else {
                    change.never_ran.push(MissedLine { path: path.clone(), line });
                }
            }
        }
        change
    }
}

impl WatchedFile {
    fn update(&mut self, lines: File) {
        let function_at = |line: u32| lines.function_at(line).map(|function| function.name.clone());
        let mut counts: BTreeMap<_, LineCount> = BTreeMap::new();
        // A line such as `else:` is no statement, but changes what its function does.
        let in_functions = self.diff.added.iter().filter_map(|line| function_at(*line)).map(Some);
        for function in in_functions.chain(self.diff.cuts.iter().map(|line| function_at(*line))) {
            counts.entry(function).or_default();
        }
        for (line, ran) in changed_statements(&self.diff, &lines) {
            let count = counts.entry(function_at(line)).or_default();
            count.total += 1;
            count.run += u64::from(ran);
        }
        // A file that was only renamed is changed as a whole.
        if self.diff.added.is_empty() && self.diff.cuts.is_empty() {
            counts.entry(None).or_default();
        }
        self.places.retain(|function, _| counts.contains_key(function));
        for (function, count) in counts {
            let place = self.places.entry(function).or_default();
            if count.run > place.changed.run {
                place.suspects = SUSPECTED_STEPS;
            }
            place.changed = count;
        }
        self.lines = Some(lines);
    }
}

/// As with a template or a constant. An import beside a changed function says less about a file's other routes.
fn has_no_function(places: &BTreeMap<Option<String>, Place>) -> bool {
    places.keys().all(Option::is_none)
}

/// How near the routes are that run the very place, or else only its file, and how many of them count.
fn reach(is_exact: bool) -> (Nearness, usize) {
    if is_exact { (Nearness::Function, MAX_ROUTES_OF_FUNCTION) } else { (Nearness::File, MAX_ROUTES_OF_FILE) }
}

/// The first changed line of each statement that has one, and whether that statement ran.
fn changed_statements(diff: &ChangedFile, lines: &File) -> Vec<(u32, bool)> {
    let mut seen = BTreeSet::new();
    let statements = diff.added.iter().filter_map(|line| Some((*line, lines.statement_at(*line)?)));
    statements.filter(|(_, it)| seen.insert(*it.lines.start())).map(|(line, it)| (line, it.ran)).collect()
}

/// Tests, and the documents and settings that belong to the repository and not to the application.
fn is_never_served(path: &Path) -> bool {
    let of_repository = compiled!(
        r"^(?:\.github/|docs?/.*\.(?:md|rst|adoc)$)|(?:^|/)(?:\.gitignore|(?:README|CHANGELOG|LICENSE)(?:\.(?:md|rst|txt))?)$"
    );
    let path = path.to_string_lossy();
    of_repository.is_match(&path) || stumble_coverage::is_test(&path)
}

#[cfg(test)]
mod tests;
