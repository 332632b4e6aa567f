//! Plain PHP: each script is a route.
//!
//! A file that is only a part of a page crashes when it is opened alone, and that is no fault. So a script is
//! opened without a link only if nothing includes it, and it loads what it needs before it uses it.

use std::collections::HashSet;

use stumble_report::compiled;

use super::Declaration;
use crate::path;
use crate::vocabulary::code::Code;
use crate::vocabulary::conventions::{DOCUMENT_ROOTS, Language, MAINTENANCE_SCRIPTS};
use crate::vocabulary::project::Project;
use crate::vocabulary::symbols::is_constant;

/// How many of the files that a script includes, directly or not, count as near it.
const MAX_INCLUDES: usize = 200;

pub fn read(project: &Project<'_>) -> Vec<Declaration> {
    let includes: Vec<_> = (0..project.files.len()).map(|file| included_by(project, file)).collect();
    let parts: HashSet<_> = includes.iter().flatten().collect();
    let root = DOCUMENT_ROOTS.iter().find(|root| project.file(&format!("{root}/index.php")).is_some());
    let root = root.filter(|_| project.file("index.php").is_none()).copied().unwrap_or_default();
    let mut found = Vec::new();
    for (file, code) in project.files_in(Language::Php) {
        let Some(served) = path::within(&code.path, root).filter(|it| path::extension(it) == "php") else {
            continue;
        };
        let (mut all, mut next) = (includes[file].clone(), 0);
        while next < all.len() && all.len() < MAX_INCLUDES {
            let new: Vec<_> = includes[all[next]].iter().filter(|it| !all.contains(it)).copied().collect();
            all.extend(new);
            next += 1;
        }
        found.push(Declaration {
            methods: Vec::new(),
            path: served.to_owned(),
            at: (file, code.all().start),
            handler: Some((file, code.all())),
            includes: Some(all),
            needs_link: parts.contains(&file)
                || compiled!(MAINTENANCE_SCRIPTS).is_match(served)
                || !stands_alone(project, file),
        });
    }
    found
}

fn is_include(code: &Code<'_>, at: usize) -> bool {
    matches!(code.word(at), "include" | "include_once" | "require" | "require_once")
        && code.word(at - 1) != "."
}

fn included_by(project: &Project<'_>, file: usize) -> Vec<usize> {
    let code = &project.files[file];
    let target = |at: usize| {
        let written = code.texts(at..code.until(at, &[";"])).last()?;
        let beside = project.file(&path::join(path::parent(&code.path), written));
        beside.or_else(|| project.file_ending_in(file, written.trim_start_matches(['.', '/'])))
    };
    code.all().filter(|at| code.is_in(Language::Php) && is_include(code, *at)).filter_map(target).collect()
}

/// Whether the file reads a request or loads others, and needs nothing of the project before it does.
fn stands_alone(project: &Project<'_>, file: usize) -> bool {
    let (code, symbols) = (&project.files[file], &project.symbols[file]);
    let (mut at, mut end, mut acts) = (code.all().start, code.all().end, false);
    let is_library = symbols.blocks.iter().any(|block| block.is_class) && !code.source.contains("$_");
    let mut blocks = symbols.blocks.iter().peekable();
    while at < end {
        let word = code.word(at);
        if let Some(block) = blocks.next_if(|block| block.span.start <= at) {
            if block.is_class && code.word(block.span.start + 2) != "{" {
                return false;
            }
            at = at.max(block.span.end);
            continue;
        }
        if word == "use" {
            at = code.until(at, &[";"]) + 1;
            continue;
        }
        let is_own = || {
            symbols.values.contains_key(word.trim_start_matches('$'))
                || symbols.blocks.iter().any(|it| it.name == word)
        };
        let is_input = word.starts_with("$_");
        let is_foreign = || match word.chars().next() {
            Some('$') => {
                !is_input
                    && !matches!(code.word(at - 1), "as" | "=>")
                    && !code.source.contains(&format!("as {word}"))
            }
            _ if is_constant(word) && project.defines_value(word) => true,
            _ => {
                matches!(code.word(at + 1), "(" | ".")
                    && project
                        .blocks_named(word)
                        .any(|(other, block)| project.symbols[other].around(block.span.start).count() == 1)
            }
        };
        let refuses = word == "defined"
            && code
                .names(at..code.until(code.token(at).parent.max(at), &[";"]) + 4)
                .any(|it| matches!(it, "die" | "exit"));
        if refuses || (code.name(at).is_some() && code.word(at - 1) != "." && !is_own() && is_foreign()) {
            return false;
        }
        if is_include(code, at) {
            end = code.until(at, &[";"]);
        }
        acts |= is_input || is_include(code, at);
        at += 1;
    }
    (acts || symbols.blocks.is_empty() && code.source.contains("<html"))
        && !is_library
        && !code.source.starts_with("#!")
}
