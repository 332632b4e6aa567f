//! No module imports, directly or through others, from a sibling that imports from it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use regex::Regex;

/// A crate joins this list once its last cycle is gone.
const ACYCLIC_CRATES: [&str; 5] = ["browser", "dashboard", "lint", "probe", "spec"];

type ItemPath = Vec<String>;
/// The paths, from the crate's root, that each module names.
type Imports = BTreeMap<ItemPath, Vec<ItemPath>>;

/// Each path of a `use` tree such as `a::{b, c::{d, e}}`.
fn flatten(tree: &str) -> Vec<ItemPath> {
    let (mut paths, mut path, mut group_starts) = (Vec::new(), ItemPath::new(), Vec::new());
    for token in Regex::new(r"\bas \w+|\w+|[{},]").unwrap().find_iter(&format!("{tree},")) {
        match token.as_str() {
            "{" => group_starts.push(path.len()),
            end @ ("," | "}") => {
                let start = group_starts.last().copied().unwrap_or(0);
                if path.len() > start {
                    paths.push(path.clone());
                }
                if end == "}" {
                    group_starts.pop();
                }
                path.truncate(group_starts.last().copied().unwrap_or(0));
            }
            alias if alias.starts_with("as ") => {}
            name => path.push(name.to_owned()),
        }
    }
    paths
}

/// The paths that the code of `module` names outside its comments and tests.
fn paths_in(module: &[String], text: &str) -> Vec<ItemPath> {
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code = Regex::new(r"(?m)^\s*//.*$").unwrap().replace_all(code, "");
    let named = Regex::new(r"(?m)^\s*(?:pub\S* )?use ([^;]+);|\b((?:crate|super)(?:::\w+)+)").unwrap();
    let mut paths = Vec::new();
    for path in named.captures_iter(&code).flat_map(|found| flatten(found.extract::<1>().1[0])) {
        let mut absolute = module.to_vec();
        for name in path {
            match name.as_str() {
                "crate" => absolute.clear(),
                "super" => drop(absolute.pop()),
                "self" => {}
                _ => absolute.push(name),
            }
        }
        paths.push(absolute);
    }
    paths
}

fn read_modules(folder: &Path, parent: &[String], imports: &mut Imports) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let mut module = parent.to_vec();
        match name {
            "tests" => continue,
            "lib" | "mod" => {}
            _ => module.push(name.to_owned()),
        }
        if path.is_dir() {
            read_modules(&path, &module, imports);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let paths = paths_in(&module, &fs::read_to_string(&path).unwrap());
            imports.insert(module, paths);
        }
    }
}

/// The module that defines what `path` names, behind any re-exports.
fn defining_module<'a>(imports: &'a Imports, path: &'a [String]) -> &'a [String] {
    let length = (0..=path.len()).rfind(|length| imports.contains_key(&path[..*length])).unwrap();
    let (module, rest) = path.split_at(length);
    let is_origin = |other: &&ItemPath| other.last() == rest.first() && other[..] != path[..=length];
    let origin = rest.first().and_then(|_| imports[module].iter().find(is_origin));
    origin.map_or(module, |origin| defining_module(imports, origin))
}

/// The modules that lie on a cycle among siblings. A module counts with all that is below it.
fn modules_on_cycles(imports: &Imports) -> Vec<String> {
    let mut edges = BTreeSet::new();
    for (module, paths) in imports {
        for other in paths.iter().map(|path| defining_module(imports, path)) {
            if let Some(fork) = module.iter().zip(other).position(|(one, other)| one != other) {
                edges.insert((&module[..=fork], &other[..=fork]));
            }
        }
    }
    let reaches_itself = |start: &&ItemPath| {
        let (mut reached, mut open) = (BTreeSet::new(), vec![&start[..]]);
        while let Some(module) = open.pop() {
            let next = edges.iter().filter(|(from, _)| *from == module).map(|(_, to)| *to);
            open.extend(next.filter(|to| reached.insert(*to)));
        }
        reached.contains(&start[..])
    };
    imports.keys().filter(reaches_itself).map(|module| module.join("::")).collect()
}

#[test]
fn sibling_modules_form_no_cycle() {
    for name in ACYCLIC_CRATES {
        let mut imports = Imports::new();
        read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join(name).join("src"), &[], &mut imports);
        assert!(imports.len() > 3, "{name} has only {} modules", imports.len());
        assert_eq!(modules_on_cycles(&imports), [""; 0], "these modules of {name} import each other");
    }
}

#[test]
fn a_cycle_is_found_through_groups_children_and_re_exports() {
    let sources = [
        ("", "pub use c::C;"),
        ("a", "use crate::{d, b::{self, B as Other}};"),
        ("b", "use inner::B;"),
        ("b inner", "fn make() -> crate::C {}"),
        ("c", "use super::a::A;"),
        ("d", "// use crate::a::A;\nuse std::fs;"),
    ];
    let imports = sources.map(|(module, text)| {
        let module: ItemPath = module.split_whitespace().map(str::to_owned).collect();
        let paths = paths_in(&module, text);
        (module, paths)
    });
    assert_eq!(modules_on_cycles(&imports.into()), ["a", "b", "c"]);
}
