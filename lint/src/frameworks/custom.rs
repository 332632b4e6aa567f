//! The user's own `[[lint.rule]]`s.

use std::ops::Range;

use rayon::prelude::*;

use super::Project;
use crate::wiring::{Fault, Wiring};
use crate::{Demand, checks};

/// A pattern such as `.` would otherwise make a fault of every character.
const MAX_MATCHES_PER_FILE: usize = 1000;

pub fn read(project: &Project<'_>, wiring: &Wiring) {
    for rule in &project.settings.rules {
        if !project.tree.sources.iter().any(|source| rule.files.has(&source.path)) {
            wiring.leave_unchecked("[[lint.rule]]", "its `files` match no file");
        }
    }
    project.tree.sources.par_iter().for_each(|source| {
        for rule in project.settings.rules.iter().filter(|rule| rule.files.has(&source.path)) {
            let text = source.text();
            let report = |span: Range<usize>| {
                let line = text[..span.start].rsplit('\n').next().unwrap_or_default();
                let rest =
                    text[span.start..].split('\n').next().filter(|_| !span.is_empty()).unwrap_or_default();
                // The line tells one place from another, and stays the same when it moves.
                let around: String =
                    line.trim_start().chars().take(200).chain(rest.chars().take(200)).collect();
                let key = format!("{}\n{}", rule.message, around.trim_end());
                wiring.report(Fault {
                    severity: rule.severity,
                    key,
                    ..Fault::new(&checks::CUSTOM, source, &span, rule.message.clone())
                });
            };
            match &rule.demand {
                _ if !source.is_readable() || text.contains('\0') => {}
                Demand::Require(pattern) if pattern.is_match(text) => {}
                Demand::Require(_) => report(0..0),
                Demand::Forbid(pattern) => {
                    pattern
                        .find_iter(text)
                        .take(MAX_MATCHES_PER_FILE)
                        .for_each(|found| report(found.range()));
                }
            }
        }
    });
}
