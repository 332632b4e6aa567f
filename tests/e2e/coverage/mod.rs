//! Line coverage: the agents in real frameworks, and `--coverage` from the command line to the dashboard.

mod agents;
mod commands;
mod unchanged;

use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::installed;
use crate::stumble::Stumble;

const PYTHON_PACKAGES: &[&str] = &["flask==3.1.3", "coverage==7.18.0", "gunicorn==27.0.1"];
const NODE_PACKAGES: &[&str] = &[
    "ejs@7.0.2",
    "esbuild@0.28.2",
    "express@5.3.0",
    "nodemon@3.1.14",
    "pyodide@0.28.3",
    "tsx@4.23.16",
    "typescript@5.9.3",
];

fn apps() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/e2e/coverage/apps")
}

/// A copy of one of the `apps`, with its packages.
fn project(name: &str) -> Stumble {
    let stumble = Stumble::new();
    installed::run(Command::new("cp").arg("-R").arg(apps().join(name).join(".")).arg(stumble.path("")));
    symlink(node_modules(), stumble.path("node_modules")).unwrap();
    stumble.write(".gitignore", "/dist\n");
    stumble
}

fn node_modules() -> PathBuf {
    installed::node("coverage-node", NODE_PACKAGES)
}

/// A `PATH` with the installed programs first.
fn path() -> OsString {
    let own = [installed::python("coverage-python", PYTHON_PACKAGES), node_modules().join(".bin")];
    let usual = std::env::var_os("PATH").unwrap();
    std::env::join_paths(own.into_iter().chain(std::env::split_paths(&usual))).unwrap()
}

/// Checks each line of `files` that ends in the word `ran` or `missed` against an LCOV file.
#[track_caller]
fn assert_marked(lcov: &str, root: &Path, files: &[&str]) {
    for file in files {
        let path = root.canonicalize().unwrap().join(file);
        let section = lcov.split("end_of_record").find(|it| it.contains(&format!("SF:{}\n", path.display())));
        let section = section.unwrap_or_else(|| panic!("{file} is missing from:\n{lcov}"));
        let text = fs::read_to_string(path).unwrap();
        let marks = text.lines().zip(1..).filter_map(|(line, number)| match line.rsplit_once(' ')?.1 {
            "ran" => Some(format!("\nDA:{number},1\n")),
            "missed" => Some(format!("\nDA:{number},0\n")),
            _ => None,
        });
        let (found, missing): (Vec<_>, Vec<_>) = marks.partition(|mark| section.contains(mark));
        assert!(!found.is_empty() && missing.is_empty(), "{missing:?} in:{section}");
    }
}
