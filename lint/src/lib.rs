//! Finds broken references in templates and configuration, without running or building anything.
//!
//! ```text
//! tree of files → a reader for each framework → definitions and references → resolver → findings
//!                                             ↘ routes and their rules, for the walk
//! ```
//!
//! A reader never decides that a name is missing. It says what is defined, how complete that list is,
//! and what refers to it. A file is read and parsed when a reader first asks for it.

pub mod checks;
mod definitions;
mod frameworks;
mod path;
mod resolver;
mod servlet;
mod settings;
mod source;
mod syntax;
#[cfg(test)]
mod tests;
mod text_file;
mod tree;
mod vocabulary;
mod wiring;
mod word;

use std::path::Path;

use stumble_report::outline::Outline;
use stumble_report::{Finding, Gap};

pub use settings::{Demand, Files, Ranking, Rule, Settings};
pub use tree::LintError;
#[doc(hidden)]
pub use vocabulary::read_vocabulary;

/// What came of linting a folder.
#[derive(Debug, Default)]
pub struct Outcome {
    /// Each fault once, errors first, and then by file and line.
    pub findings: Vec<Finding>,
    /// How many files were read.
    pub files: u64,
    /// How many references were checked.
    pub references: u64,
    /// The references that could not be checked, by their kind.
    pub unchecked: Vec<Gap>,
    /// The routes that the source declares.
    pub outline: Outline,
}

/// Checks every application in `folder`.
pub fn lint(folder: &Path, settings: &Settings) -> Result<Outcome, LintError> {
    Ok(check(&tree::Tree::list(folder, &settings.exclude)?, settings))
}

/// The same for files in memory, each a path and a text.
#[cfg(feature = "fuzzing")]
pub fn lint_texts<'a>(files: impl Iterator<Item = (&'a str, &'a str)>) -> Outcome {
    let files: std::collections::BTreeMap<_, _> =
        files.map(|(name, text)| (path::join("", &name.replace("..", "")), text)).collect();
    let folders = files.keys().flat_map(|name| path::ancestors(name)).map(str::to_owned).collect();
    let sources = files
        .into_iter()
        .map(|(name, text)| source::Source::new(text_file::TextFile::of_text(name, text)).into());
    check(&tree::Tree::of(sources.collect(), folders), &Settings::default())
}

fn check(tree: &tree::Tree, settings: &Settings) -> Outcome {
    let wiring = wiring::Wiring::default();
    frameworks::read(tree, settings, &wiring);
    resolver::resolve(tree, wiring, settings)
}
