//! The JSON report.

use std::fmt::Write;

use serde::Serialize;

use super::terminal::steers_terminal;
use crate::Run;
use crate::lines::LineCoverage;

/// The report that `--json` writes.
pub fn run(run: &Run) -> String {
    readable(run)
}

/// The same, with the lines that ran as `line_coverage`.
#[doc(hidden)]
pub fn with_lines(run: &Run, line_coverage: Option<&LineCoverage>) -> String {
    #[derive(Serialize)]
    struct Report<'a> {
        #[serde(flatten)]
        run: &'a Run,
        #[serde(skip_serializing_if = "Option::is_none")]
        line_coverage: Option<&'a LineCoverage>,
    }
    readable(&Report { run, line_coverage })
}

/// Indented JSON that is safe to print: JSON itself lets some control characters stand unescaped.
pub(crate) fn readable(value: &impl Serialize) -> String {
    let json = serde_json::to_string_pretty(value).expect("reports have only text as keys");
    let mut safe = String::with_capacity(json.len() + 1);
    for character in json.chars() {
        if character != '\n' && steers_terminal(character) {
            let _ = write!(safe, "\\u{:04x}", u32::from(character));
        } else {
            safe.push(character);
        }
    }
    safe + "\n"
}
