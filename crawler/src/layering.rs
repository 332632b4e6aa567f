//! Holds the crate's source against the rules in `docs/architecture.md`.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use stumble_report::compiled;

/// Each imports only from those before it.
const LAYERS: [&str; 15] = [
    "base", "lexicon", "page", "route", "net", "auth", "action", "values", "observe", "checks", "execute",
    "model", "explore", "triage", "run",
];

/// The path below `src` and the code of each file, without tests and comments.
fn sources() -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut folders, mut sources) = (vec![root.clone()], Vec::new());
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.strip_prefix(&root).unwrap().display().to_string();
            if path.is_dir() {
                folders.push(path);
            } else if name.contains('/')
                && !name.contains("tests")
                && !name.ends_with("properties.rs")
                && path.extension().is_some_and(|it| it == "rs")
            {
                let text = fs::read_to_string(path).unwrap();
                let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
                sources.push((name, compiled!(r"(?m)^\s*//.*$").replace_all(code, "").into_owned()));
            }
        }
    }
    assert!(sources.len() > 100, "only {} files", sources.len());
    sources
}

#[test]
fn each_folder_imports_only_from_those_above_it() {
    let rank = |name: &str| LAYERS.iter().position(|layer| *layer == name);
    let mut wrong = Vec::new();
    for (file, code) in sources() {
        let layer = file.split('/').next().unwrap();
        assert!(rank(layer).is_some(), "{layer} has no place in the order");
        let depth = file.matches('/').count() + usize::from(!file.ends_with("/mod.rs"));
        let to_root = "super::".repeat(depth);
        assert!(!code.contains("crate::{") && !code.contains(&to_root), "{file} hides what it imports");
        for found in compiled!(r"\bcrate::(\w+)").captures_iter(&code) {
            let is_apart = layer == "triage" && &found[1] == "explore";
            if &found[1] != "seeded"
                && (is_apart || rank(&found[1]).is_none_or(|other| Some(other) > rank(layer)))
            {
                wrong.push(format!("{file} imports {}", &found[1]));
            }
        }
    }
    assert_eq!(wrong, [""; 0]);
}

#[test]
fn no_type_has_methods_in_more_than_two_files() {
    let sources = sources();
    let mut files = BTreeMap::<&str, BTreeSet<&str>>::new();
    for (file, code) in &sources {
        for found in compiled!(r"(?m)^impl(?:<[^>]*>)? (\w+)(?:<[^>]*>)? \{").captures_iter(code) {
            files.entry(found.get(1).unwrap().as_str()).or_default().insert(file);
        }
    }
    // Several types may share a name.
    let definitions = |name: &str| {
        let defines =
            |code: &str| compiled!(r"\b(?:struct|enum) (\w+)").captures_iter(code).any(|it| &it[1] == name);
        sources.iter().filter(|(_, code)| defines(code)).count()
    };
    files.retain(|name, files| files.len() > definitions(name) + 1);
    assert!(files.is_empty(), "{files:?}");
}

#[test]
fn no_branch_reads_the_name_of_a_check() {
    let name = compiled!(r#"(?m)^.*"(?:http|html|form|server|script|render|contract|spec)/[a-z-]*".*$"#);
    for (file, code) in sources() {
        for line in name.find_iter(&code).map(|line| line.as_str().trim()) {
            assert!(file.starts_with("checks/") && line.starts_with("name: "), "{file}: {line}");
        }
    }
}
