//! Reads what an application's code listens to, for the walk to try.
//!
//! ```text
//! tokens → symbols → routes ───────────────────────────────┐
//!                  ↘ inputs → comparisons → constants ── nearness → Vocabulary
//! ```
//!
//! No language is parsed, and all share the code that follows a value. A wrong guess costs the walk a step and
//! is no finding, so the reader leans toward guessing. What it knows of frameworks is in `conventions`.

mod code;
mod comparisons;
mod constants;
mod conventions;
mod inputs;
mod nearness;
mod paths;
mod project;
mod routes;
mod signatures;
mod symbols;
#[cfg(test)]
mod tests;
mod tokens;

use std::collections::HashSet;
use std::path::Path;

use rayon::prelude::*;
use stumble_report::compiled;
use stumble_report::vocabulary::{Constant, Guard, Input, Place, Vocabulary};

use crate::tree::{LintError, Tree};
use crate::{Settings, path};
use code::Code;
use conventions::{ACCESSORS, JSON_PARSERS, LANGUAGES, Language, SKIPPED_FILES, SKIPPED_FOLDERS};
use inputs::{Getters, Read, Reader};
use project::Project;

/// A larger file, or one with longer lines on average, is generated.
const MAX_FILE_BYTES: usize = 1 << 20;
const MAX_MEAN_LINE_BYTES: usize = 300;
const MAX_TOTAL_BYTES: usize = 64 << 20;
/// How many constants, and how many sets of guards, one input keeps.
const MAX_CONSTANTS: usize = 100;
const MAX_GUARDS: usize = 6;
/// A name that more functions have says nothing about what a call of it does.
const MAX_NAMESAKES: usize = 3;

/// Tells whether a parameter, variable or constant of this name holds a secret.
type IsSecret<'f> = &'f (dyn Fn(&str) -> bool + Sync);

/// The routes and words of the code in `folder`, without the constants whose names say that they are secrets.
pub fn read_vocabulary(
    folder: &Path,
    settings: &Settings,
    is_secret: IsSecret<'_>,
) -> Result<Vocabulary, LintError> {
    let tree = Tree::list(folder, &settings.exclude)?;
    let own = tree.sources.par_iter().filter(|source| is_own_code(&source.path) && !tree.is_excluded(source));
    let texts: Vec<_> = own.map(|source| (source.path.as_str(), source.text())).collect();
    Ok(read(&texts, is_secret))
}

fn is_own_code(file: &str) -> bool {
    LANGUAGES.iter().any(|it| it.extensions.contains(&path::extension(file)))
        && !path::parent(file).split('/').any(|folder| SKIPPED_FOLDERS.contains(&folder))
        && !compiled!(SKIPPED_FILES).is_match(path::name(file))
}

/// The same for paths with their texts, sorted by path.
fn read(texts: &[(&str, &str)], is_secret: IsSecret<'_>) -> Vocabulary {
    let project = Project::new(tokenized(texts));
    let declarations = routes::read(&project);
    let handlers = nearness::handlers(&project, &declarations);
    let read_all = |getters| -> Vec<_> {
        (0..project.files.len())
            .into_par_iter()
            .map(|file| Reader::read(&project, file, &handlers, &getters))
            .collect()
    };
    let mut readers = read_all(Getters::new());
    let is_telling = |name: &str| {
        (1..=MAX_NAMESAKES).contains(&project.blocks_named(name).count()) && !ACCESSORS.contains(&name)
    };
    let getters: Getters<'_> =
        readers.iter().flat_map(|it| it.getters.clone()).filter(|(name, _)| is_telling(name)).collect();
    if !getters.is_empty() {
        readers = read_all(getters);
    }
    let reads: Vec<_> = readers.into_iter().map(|reader| reader.reads).collect();
    let secrets = secrets(&reads, is_secret);
    let takes_json = project
        .files_in(Language::JavaScript)
        .any(|(_, code)| JSON_PARSERS.iter().any(|it| code.source.contains(it)));

    let (mut inputs, mut positions) = (Vec::new(), Vec::new());
    for (file, reads) in reads.iter().enumerate() {
        let first = inputs.len();
        for read in reads {
            let mut input = input(&project, file, read, reads, first, &secrets);
            if input.place == Place::Json && !takes_json && project.files[file].is_in(Language::JavaScript) {
                input.place = Place::Form;
            }
            inputs.push(input);
            positions.push((file, read.uses[0]));
        }
    }
    Vocabulary { routes: nearness::routes(&project, &declarations, &inputs, &positions), inputs }
}

fn tokenized<'a>(texts: &[(&str, &'a str)]) -> Vec<Code<'a>> {
    let is_written_in = |path: &str, extensions: &[&str]| extensions.contains(&path::extension(path));
    let used = LANGUAGES.iter().filter(|language| {
        let mut own = texts.iter().filter(|(path, _)| is_written_in(path, language.extensions));
        own.any(|(_, text)| language.markers.iter().any(|marker| text.contains(marker)))
    });
    let (used, mut total, mut wanted) = (used.collect::<Vec<_>>(), 0, Vec::new());
    for &(path, text) in texts {
        let is_generated =
            || text.len() > MAX_FILE_BYTES || text.len() > MAX_MEAN_LINE_BYTES * (text.lines().count() + 10);
        if let Some(language) = used
            .iter()
            .find(|it| is_written_in(path, it.extensions) && total < MAX_TOTAL_BYTES && !is_generated())
        {
            total += text.len();
            wanted.push((path, text, *language));
        }
    }
    wanted.into_par_iter().map(|(path, text, language)| Code::new(path, text, language)).collect()
}

/// What must never be typed. A secret stays one wherever else it turns up.
struct Secrets<'a> {
    everywhere: HashSet<&'a str>,
    /// The inputs, by their file and first use, whose every constant is one.
    inputs: HashSet<(usize, usize)>,
}

fn secrets<'a>(reads: &[Vec<Read<'a>>], is_secret: IsSecret<'_>) -> Secrets<'a> {
    let mut secrets = Secrets { everywhere: HashSet::new(), inputs: HashSet::new() };
    // A variable that is called just `key` is about a table, as is a function such as `sanitize_key`.
    let tells = |name: &&str| {
        !matches!(name.trim_start_matches('$'), "key" | "keys")
            && !name.starts_with("sanitize")
            && is_secret(name)
    };
    for (file, read) in
        reads.iter().enumerate().flat_map(|(file, reads)| reads.iter().map(move |read| (file, read)))
    {
        let is_about_secret =
            !read.compared.is_empty() && (is_secret(&read.name) || read.aliases.iter().any(tells));
        if is_about_secret {
            secrets.inputs.insert((file, read.uses[0]));
        }
        let literals = read.compared.iter().map(|(literal, _)| literal);
        let secret = literals.filter(|literal| is_about_secret || literal.names.iter().any(tells));
        // One digit guards nothing, and is a common constant elsewhere.
        secrets.everywhere.extend(secret.map(|literal| literal.text).filter(|text| text.len() > 1));
    }
    secrets
}

/// `read` as the walk gets it. `reads` are those of its file, and `first` is the index of the first of them.
fn input(
    project: &Project<'_>,
    file: usize,
    read: &Read<'_>,
    reads: &[Read<'_>],
    first: usize,
    secrets: &Secrets<'_>,
) -> Input {
    let is_public = |read: &Read<'_>, text: &str| {
        !secrets.inputs.contains(&(file, read.uses[0]))
            && !secrets.everywhere.contains(text)
            && constants::may_be_typed(text)
    };
    let mut seen = HashSet::new();
    let literals = read
        .compared
        .iter()
        .map(|(literal, _)| literal)
        .filter(|it| seen.insert(it.text) && is_public(read, it.text));
    let constant = |it: &constants::Literal<'_>| Constant {
        text: it.text.to_owned(),
        location: project.files[it.at.0].location(it.at.1),
    };
    let mut guards: Vec<Vec<Guard>> = Vec::new();
    for at in read.uses.iter().take(MAX_CONSTANTS) {
        let others = reads.iter().zip(first..).filter(|(other, _)| other.name != read.name);
        let guard = |(other, input): (&Read<'_>, usize)| {
            let mut leading =
                other.compared.iter().filter(|(it, branch)| branch.contains(at) && is_public(other, it.text));
            leading.next().map(|(literal, _)| Guard { input, value: literal.text.to_owned() })
        };
        let set: Vec<_> = others.filter_map(guard).collect();
        if !set.is_empty() && guards.len() < MAX_GUARDS && !guards.contains(&set) {
            guards.push(set);
        }
    }
    Input {
        name: read.name.clone(),
        place: read.place,
        is_number: read.is_number,
        constants: literals.take(MAX_CONSTANTS).map(constant).collect(),
        guards,
        location: project.files[file].location(read.uses[0]),
    }
}
