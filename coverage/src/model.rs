//! The results: what ran so far, and what is new.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use stumble_report::lines::{FileCoverage, LineCount, LineCoverage, MissedFunction};

/// What the agents have told since the last question.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct News {
    /// The lines that ran for the first time. One may lie inside a [`Statement`], after its first.
    pub lines: BTreeMap<PathBuf, BTreeSet<u32>>,
    pub requests: Vec<Request>,
}

/// What one request used that its route had not. Its news may come in several parts.
#[derive(Debug, PartialEq, Eq)]
pub struct Request {
    pub method: String,
    /// The path and the query, unmasked. Python decodes the path.
    pub target: String,
    /// With at least one line of each [`Function`] that it entered. A template may have none.
    pub files: BTreeMap<PathBuf, BTreeSet<u32>>,
    /// If not, another request was open at the time, and some of the files may be that one's.
    pub is_exact: bool,
}

/// The files whose lines are known. Without any, the coverage is unknown, and `problems` says why.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Coverage {
    pub files: BTreeMap<PathBuf, File>,
    pub problems: Vec<String>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct File {
    /// In their order. Each counts as one line, its first.
    pub statements: Vec<Statement>,
    /// In their order, the outer before the inner.
    pub functions: Vec<Function>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Statement {
    pub lines: RangeInclusive<u32>,
    pub ran: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Function {
    pub name: String,
    pub lines: RangeInclusive<u32>,
    pub was_entered: bool,
}

impl Coverage {
    /// What the reports show.
    pub fn summary(&self) -> LineCoverage {
        let files: Vec<_> = self.files.iter().map(|(path, file)| file.summary(path)).collect();
        let sum = |part: fn(&LineCount) -> u64| files.iter().map(|file| part(&file.lines)).sum();
        let lines = LineCount { run: sum(|lines| lines.run), total: sum(|lines| lines.total) };
        let (lines, problems) = ((lines.total > 0).then_some(lines), self.problems.clone());
        LineCoverage { lines, files, problems, change: None }
    }
}

impl File {
    /// The innermost that has this line.
    pub fn function_at(&self, line: u32) -> Option<&Function> {
        self.functions.iter().rfind(|function| function.lines.contains(&line))
    }

    /// The same for a statement.
    pub fn statement_at(&self, line: u32) -> Option<&Statement> {
        let begun = self.statements.partition_point(|statement| *statement.lines.start() <= line);
        self.statements[..begun].iter().rfind(|statement| statement.lines.contains(&line))
    }

    pub(crate) fn count(&self) -> LineCount {
        let run = self.statements.iter().filter(|statement| statement.ran).count();
        LineCount { run: run as u64, total: self.statements.len() as u64 }
    }

    fn summary(&self, path: &Path) -> FileCoverage {
        let stretches = self.statements.chunk_by(|one, next| one.ran == next.ran);
        let missed = stretches
            .filter(|stretch| !stretch[0].ran)
            .map(|stretch| [*stretch[0].lines.start(), *stretch[stretch.len() - 1].lines.start()])
            .collect();
        let (path, lines) = (path.to_string_lossy().into_owned(), self.count());
        FileCoverage { path, lines, missed, never_entered: self.never_entered() }
    }

    /// The largest first, and none that lies inside another.
    fn never_entered(&self) -> Vec<MissedFunction> {
        let (mut missed, mut covered_to) = (Vec::new(), 0);
        for function in self.functions.iter().filter(|function| !function.was_entered) {
            let (first, last) = (*function.lines.start(), *function.lines.end());
            let start = self.statements.partition_point(|it| *it.lines.start() < first);
            let inside = self.statements[start..].iter().take_while(|it| *it.lines.start() <= last);
            let lines = inside.filter(|statement| !statement.ran).count() as u64;
            if last > covered_to && lines > 0 {
                missed.push(MissedFunction { name: function.name.clone(), line: first, lines });
                covered_to = last;
            }
        }
        missed.sort_by_key(|function| Reverse(function.lines));
        missed
    }
}
