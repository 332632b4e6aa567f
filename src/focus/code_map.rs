//! Which routes run which files and functions, as earlier runs saw it. Functions go by name, since lines move.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::{Deserialize, Serialize};
use stumble_coverage::Coverage;
use stumble_crawler::focus::Entrance;
use stumble_report::files::{self, FileError};

use super::attribution::Code;

const VERSION: u32 = 1;
/// How many routes are kept for one function or file, and how many of those in all.
const MAX_ROUTES_OF_PLACE: usize = 24;
const MAX_PLACES: usize = 50_000;
/// What stands in a function's place for the file as a whole.
const WHOLE_FILE: &str = "";

#[derive(Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct CodeMap {
    version: u32,
    routes: Vec<Route>,
    /// By file and function, the positions in `routes`.
    files: BTreeMap<String, BTreeMap<String, Vec<usize>>>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Route {
    pub name: String,
    pub entrances: Vec<Entrance>,
}

impl CodeMap {
    /// It is empty if the file is missing, damaged or of another version. The next run writes it anew.
    pub fn load(path: &Path) -> Self {
        let map = files::read_text(path).ok().and_then(|text| serde_json::from_str::<Self>(&text).ok());
        map.filter(|map| map.version == VERSION).unwrap_or_default()
    }

    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        files::write(path, serde_json::to_string(self).expect("it has only text as keys"))
    }

    /// What one run has seen of the routes that have `entrances`.
    pub fn of<'a>(
        seen: impl Iterator<Item = (&'a str, &'a Code)>,
        entrances: &BTreeMap<String, Vec<Entrance>>,
        coverage: &Coverage,
    ) -> Self {
        let mut map = Self { version: VERSION, ..Self::default() };
        for (name, code) in seen {
            let Some(entrances) = entrances.get(name).cloned() else { continue };
            for (path, lines) in code {
                let functions = lines.iter().filter_map(|line| coverage.files.get(path)?.function_at(*line));
                let names: BTreeSet<_> = functions.map(|it| it.name.as_str()).chain([WHOLE_FILE]).collect();
                let file = map.files.entry(path.to_string_lossy().into_owned()).or_default();
                for function in names {
                    file.entry(function.to_owned()).or_default().push(map.routes.len());
                }
            }
            map.routes.push(Route { name: name.to_owned(), entrances });
        }
        map
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    /// The routes that ran a function of `file`, or else anything in it.
    pub fn routes_of(&self, file: &Path, function: Option<&str>) -> impl Iterator<Item = &Route> {
        let functions = self.files.get(&*file.to_string_lossy());
        let positions = functions.and_then(|functions| functions.get(function.unwrap_or(WHOLE_FILE)));
        positions.into_iter().flatten().filter_map(|position| self.routes.get(*position))
    }

    /// Both within the limits. A short run sees little, so what it has not seen again stays as long as there is room.
    pub fn merged_with(&self, older: &Self) -> Self {
        let mut merged = Self { version: VERSION, ..Self::default() };
        let mut entrances = BTreeMap::new();
        for route in older.routes.iter().chain(&self.routes).filter(|route| !route.entrances.is_empty()) {
            entrances.insert(&route.name, &route.entrances);
        }
        let (mut positions, mut places) = (BTreeMap::new(), 0);
        for (file, functions) in self.files.iter().chain(&older.files) {
            for function in functions.keys() {
                if places == MAX_PLACES || merged.files.get(file).is_some_and(|it| it.contains_key(function))
                {
                    continue;
                }
                places += 1;
                let routes =
                    [self, older].into_iter().flat_map(|it| it.routes_of(Path::new(file), Some(function)));
                let mut own = Vec::new();
                for name in varied(routes.map(|route| &route.name)) {
                    own.push(*positions.entry(name).or_insert_with(|| {
                        let entrances = entrances.get(name).map(|it| (*it).clone()).unwrap_or_default();
                        merged.routes.push(Route { name: name.clone(), entrances });
                        merged.routes.len() - 1
                    }));
                }
                merged.files.entry(file.clone()).or_default().insert(function.clone(), own);
            }
        }
        merged
    }
}

/// The first few, each once, with reads and writes in turn. A run meets most pages before any of their forms.
fn varied<'a>(routes: impl Iterator<Item = &'a String>) -> Vec<&'a String> {
    let (mut seen, mut counts, mut ranked) = (BTreeSet::new(), [0_usize; 2], Vec::new());
    for route in routes.filter(|route| seen.insert(*route)) {
        let count = &mut counts[usize::from(route.starts_with("GET "))];
        *count += 1;
        ranked.push((*count, route));
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    ranked.into_iter().map(|(_, route)| route).take(MAX_ROUTES_OF_PLACE).collect()
}

#[cfg(test)]
pub mod tests {
    use stumble_coverage::{File, Function, Statement};

    use super::*;

    /// `import`, then `show` in lines 3 to 6 with a comment in 4, and `split` in 8 to 11 with one statement in 9 and 10.
    pub fn views(ran: &[u32]) -> File {
        let statement = |(first, last)| Statement { lines: first..=last, ran: ran.contains(&first) };
        let function = |name: &str, lines| Function { name: name.into(), lines, was_entered: true };
        File {
            statements: [(1, 1), (3, 3), (5, 5), (6, 6), (8, 8), (9, 10), (11, 11)].map(statement).into(),
            functions: vec![function("show", 3..=6), function("split", 8..=11)],
        }
    }

    /// Each route has entered the function of `views.py` at its line.
    pub fn map_of(routes: &[(&str, u32)]) -> CodeMap {
        let code: Vec<Code> =
            routes.iter().map(|(_, line)| [("views.py".into(), [*line].into())].into()).collect();
        let stored = routes.iter().filter(|(route, _)| !route.contains("secret"));
        let entrances = stored.map(|(route, _)| ((*route).to_owned(), Vec::new())).collect();
        let coverage = Coverage { files: [("views.py".into(), views(&[]))].into(), problems: Vec::new() };
        CodeMap::of(routes.iter().map(|(route, _)| *route).zip(&code), &entrances, &coverage)
    }

    fn names(map: &CodeMap, function: Option<&str>) -> Vec<String> {
        map.routes_of(Path::new("views.py"), function).map(|route| route.name.clone()).collect()
    }

    #[test]
    fn a_short_run_adds_to_what_a_long_one_saw() {
        let older = map_of(&[("GET /a", 3), ("POST /b", 8), ("GET /secret", 3)]);
        let merged = map_of(&[("GET /c", 3), ("GET /a", 3)]).merged_with(&older);
        assert_eq!(names(&merged, Some("show")), ["GET /c", "GET /a"]);
        assert_eq!(names(&merged, Some("split")), ["POST /b"]);
        assert_eq!(names(&merged, None), ["GET /c", "POST /b", "GET /a"]);
    }

    #[test]
    fn a_function_that_all_routes_run_keeps_a_few_and_its_writes_among_them() {
        let all: Vec<_> = (0..100).map(|number| format!("GET /{number}")).chain(["POST /".into()]).collect();
        let map = map_of(&all.iter().map(|route| (route.as_str(), 3)).collect::<Vec<_>>());
        let map = map.merged_with(&CodeMap::default());
        assert_eq!(
            (map.routes.len(), names(&map, Some("show"))[1].as_str()),
            (MAX_ROUTES_OF_PLACE, "POST /")
        );
    }

    #[test]
    fn a_damaged_or_later_file_counts_as_none() {
        let folder = tempfile::tempdir().unwrap();
        let (path, map) = (folder.path().join("map.json"), map_of(&[("GET /a", 3)]));
        map.save(&path).unwrap();
        assert_eq!(CodeMap::load(&path), map);
        let text = std::fs::read_to_string(&path).unwrap();
        for other in [&text[..20], "", &text.replace(":1,", ":2,"), &text.replace("[0]", "[7]")] {
            std::fs::write(&path, other).unwrap();
            assert_eq!(names(&CodeMap::load(&path), None), [""; 0], "{other}");
        }
    }
}
