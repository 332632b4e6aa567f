//! From a Markdown file to variables and rows.

mod cells;
mod contradiction;
mod markdown;
mod rules;
#[cfg(test)]
mod tests;
mod variables;

use regex::{Regex, RegexSet};

use crate::Time;
use crate::binding::{Binding, Group};

/// The variables and rules of one file.
#[derive(Debug)]
pub struct Spec {
    pub(crate) variables: Vec<Variable>,
    pub(crate) rows: Vec<Row>,
    pub(crate) group_names: Vec<String>,
    patterns: Vec<Pattern>,
    /// All patterns at once, to pass over the many lines that match none.
    any: RegexSet,
}

/// What is wrong with a file.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {message}")]
pub struct SpecError {
    /// The line, from 1.
    pub line: usize,
    /// What is wrong there.
    pub message: String,
}

#[derive(Debug)]
pub(crate) struct Variable {
    pub name: String,
    pub is_event: bool,
    /// Those of its pattern under `true when`.
    pub groups: Vec<Group>,
}

#[derive(Debug)]
struct Pattern {
    regex: Regex,
    variable: usize,
    value: bool,
    /// Each named group, with its index in the regular expression.
    groups: Vec<(Group, usize)>,
}

/// A variable's pattern matched a line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Match {
    pub variable: usize,
    /// False for the pattern under `false when`.
    pub value: bool,
    pub binding: Binding,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Condition {
    pub variable: usize,
    pub value: bool,
}

#[derive(Debug)]
pub(crate) struct Row {
    pub rule: String,
    /// Its place in its rule, from 1.
    pub number: usize,
    pub line: usize,
    pub inputs: Vec<Condition>,
    pub outputs: Vec<Condition>,
    pub unless: Vec<Condition>,
    pub timeout: Option<Time>,
}

impl Row {
    pub fn conditions(&self) -> impl Iterator<Item = &Condition> {
        self.inputs.iter().chain(&self.outputs).chain(&self.unless)
    }
}

impl SpecError {
    fn at(line: usize, message: impl Into<String>) -> Self {
        Self { line, message: message.into() }
    }
}

impl Spec {
    /// Reads the text of a Markdown file.
    pub fn parse(text: &str) -> Result<Self, SpecError> {
        let tables = markdown::tables(text);
        let (definitions, rules): (Vec<_>, Vec<_>) =
            tables.iter().partition(|table| variables::is_definition(table));
        if definitions.is_empty() {
            let line = rules.first().map_or(1, |table| table.header.line);
            return Err(SpecError::at(
                line,
                "no table defines the variables; begin one with `| variable | true when | false when |`",
            ));
        }
        let mut spec = Self {
            variables: Vec::new(),
            rows: Vec::new(),
            group_names: Vec::new(),
            patterns: Vec::new(),
            any: RegexSet::empty(),
        };
        for table in &definitions {
            spec.define(table)?;
        }
        let line = definitions[0].header.line;
        spec.any =
            RegexSet::new(spec.patterns.iter().map(|pattern| pattern.regex.as_str())).map_err(|_| {
                SpecError::at(line, "the patterns are too large together; make long repetitions shorter")
            })?;
        for table in rules {
            spec.add_rule(table)?;
        }
        if spec.rows.is_empty() {
            return Err(SpecError::at(
                line,
                "there are variables, but no rule: add a table such as `| paid | mailed? | timeout |`",
            ));
        }
        contradiction::refuse_any(&spec)?;
        Ok(spec)
    }

    pub(crate) fn is_event(&self, variable: usize) -> bool {
        self.variables[variable].is_event
    }

    /// What `line` says of each variable, with where it does.
    pub(crate) fn matches(&self, line: &str) -> Vec<(Match, std::ops::Range<usize>)> {
        let mut found: Vec<(Match, std::ops::Range<usize>)> = Vec::new();
        if !self.any.is_match(line) {
            return found;
        }
        for pattern in self.any.matches(line).into_iter().map(|index| &self.patterns[index]) {
            let Some(captures) = pattern.regex.captures(line) else { continue };
            let text = |index| captures.get(index).map_or("", |it| it.as_str()).to_owned();
            let binding =
                Binding(pattern.groups.iter().map(|(group, index)| (*group, text(*index))).collect());
            let this = (
                Match { variable: pattern.variable, value: pattern.value, binding },
                captures.get_match().range(),
            );
            // "disconnected" holds "connected". The pattern that says more wins.
            match found.last_mut().filter(|(other, _)| other.variable == pattern.variable) {
                Some(rival) if rival.1.len() <= this.1.len() => *rival = this,
                Some(_) => {}
                None => found.push(this),
            }
        }
        found
    }
}
