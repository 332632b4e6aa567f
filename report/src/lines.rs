//! Which of the application's lines a run has run. Its JSON form is the report's `line_coverage`.

use std::cmp::Reverse;
use std::fmt;

use serde::{Deserialize, Serialize};

/// Public interface as JSON: add fields, rename none.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct LineCoverage {
    /// None if it is unknown.
    pub lines: Option<LineCount>,
    pub files: Vec<FileCoverage>,
    /// What could not be measured, and why.
    pub problems: Vec<String>,
    /// Only for `smoke` with a change.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub change: Option<ChangeCoverage>,
}

/// The changed lines that can run. Paths begin at the top of the repository.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ChangeCoverage {
    pub lines: LineCount,
    pub never_ran: Vec<MissedLine>,
    /// The changed files whose lines are unknown, and so do not count.
    pub unmeasured: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct MissedLine {
    pub path: String,
    pub line: u32,
}

impl fmt::Display for MissedLine {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}:{}", self.path, self.line)
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct LineCount {
    pub run: u64,
    pub total: u64,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct FileCoverage {
    /// Relative to the measured folder.
    pub path: String,
    pub lines: LineCount,
    /// The first and last line of each stretch that never ran.
    pub missed: Vec<[u32; 2]>,
    /// The largest first.
    pub never_entered: Vec<MissedFunction>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct MissedFunction {
    pub name: String,
    /// Where it begins.
    pub line: u32,
    /// How many of its lines never ran.
    pub lines: u64,
}

impl LineCoverage {
    /// The largest functions that were never entered, each with its file.
    pub fn largest_never_entered(&self, most: usize) -> Vec<(&str, &MissedFunction)> {
        let mut all: Vec<_> = self
            .files
            .iter()
            .flat_map(|file| file.never_entered.iter().map(|function| (file.path.as_str(), function)))
            .collect();
        all.sort_by_key(|(_, function)| Reverse(function.lines));
        all.truncate(most);
        all
    }
}

impl LineCount {
    /// The share in thousandths. It is 0 only if nothing ran, and 1,000 only if all did.
    pub fn permille(self) -> u64 {
        (self.run.saturating_mul(1000) / self.total.max(1)).clamp(self.run.min(1), 1000)
    }

    /// Such as `61.5%`.
    pub fn percent(self) -> String {
        format!("{}.{}%", self.permille() / 10, self.permille() % 10)
    }
}

impl fmt::Display for LineCount {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} ({} of {})", self.percent(), self.run, self.total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_is_never_rounded_to_all_or_nothing() {
        let shares = [0, 1, 61_599, 99_999, 100_000].map(|run| LineCount { run, total: 100_000 }.percent());
        assert_eq!(shares, ["0.0%", "0.1%", "61.5%", "99.9%", "100.0%"]);
    }
}
