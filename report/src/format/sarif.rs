//! SARIF 2.1.0, which code hosts show beside the source.
//!
//! It follows GitHub's "SARIF support for code scanning", which requires more than the standard does.

use std::collections::BTreeSet;
use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::terminal::plain;
use crate::lines::{LineCoverage, MissedLine};
use crate::trace::Sources;
use crate::{Finding, Run};

const SCHEMA: &str = "https://json.schemastore.org/sarif-2.1.0.json";
const NOT_IN_PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');
/// GitHub's limit is 1,024 characters.
const MAX_DESCRIPTION_BYTES: usize = 1000;
/// The file at which a finding stands that has none of its own.
const CONFIGURATION: &str = "stumble.toml";
const NEVER_RAN: &str = "coverage/never-ran";
const NEVER_RAN_HELP: &str = "A changed line that no request ran, so the run says nothing about it.";
/// Findings must not be crowded out where a code host keeps only so many results.
const MAX_NOTES: usize = 1000;

/// The log of one run. Files are named from the top of the repository that holds `root`, or else from `root`.
pub fn run(run: &Run, root: &Path) -> String {
    explained(run, None, root, |_| None)
}

/// The same, with each check's explanation in Markdown as its rule's description, and a note for each changed line
/// that never ran.
#[doc(hidden)]
pub fn explained(
    run: &Run,
    lines: Option<&LineCoverage>,
    folder: &Path,
    explain: impl Fn(&str) -> Option<&'static str>,
) -> String {
    let checks: BTreeSet<_> = run.findings.iter().map(|finding| &finding.check).collect();
    let mut rules: Vec<_> = checks.iter().map(|check| rule(check, explain(check))).collect();
    let repository = Repository::around(folder);
    let mut results: Vec<_> = run.findings.iter().map(|finding| result(finding, &repository)).collect();
    if let Some(change) = lines.and_then(|it| it.change.as_ref()).filter(|it| !it.never_ran.is_empty()) {
        rules.push(rule(NEVER_RAN, Some(NEVER_RAN_HELP)));
        results.extend(change.never_ran.iter().take(MAX_NOTES).map(note));
    }
    super::json::readable(&json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "Stumble", "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules}},
            "results": results,
        }],
    }))
}

fn rule(check: &str, explanation: Option<&str>) -> Value {
    let pointer = format!("See `stumble explain {check}`.");
    let help = explanation.map_or(pointer.as_str(), str::trim);
    let description = |paragraphs: usize| {
        let prose = help.split("\n\n").take(paragraphs).take_while(|it| !it.starts_with("```"));
        let text = prose.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ");
        json!({"text": without_placeholders(&text[..text.floor_char_boundary(MAX_DESCRIPTION_BYTES)])})
    };
    json!({
        "id": check,
        "shortDescription": description(1),
        "fullDescription": description(2),
        "help": {"text": help, "markdown": help},
    })
}

/// Single braces are placeholders in a SARIF message, and brackets may begin a link.
fn without_placeholders(text: &str) -> String {
    text.replace('{', "{{").replace('}', "}}").replace("](", "] (")
}

fn result(finding: &Finding, repository: &Repository<'_>) -> Value {
    let (path, line) = repository.place(finding);
    // Code hosts refuse a result without a relative path.
    let path = Some(path.trim_start_matches('/')).filter(|path| !path.is_empty()).unwrap_or(".");
    let place = physical_location(path, line.unwrap_or(1));
    json!({
        "ruleId": finding.check,
        "level": finding.severity.to_string(),
        "message": {"text": without_placeholders(&plain(finding))},
        "locations": [{"physicalLocation": place, "logicalLocations": [{"name": finding.route}]}],
        // GitHub reads only the first, which it would otherwise make the same for all findings on one line.
        "partialFingerprints": {"primaryLocationLineHash": format!("{}:1", finding.id), "stumble/v1": finding.id},
        "baselineState": if finding.new { "new" } else { "unchanged" },
        "occurrenceCount": finding.count.max(1),
    })
}

fn note(missed: &MissedLine) -> Value {
    json!({
        "ruleId": NEVER_RAN,
        "level": "note",
        "message": {"text": "This changed line never ran."},
        "locations": [{"physicalLocation": physical_location(&missed.path, missed.line)}],
    })
}

fn physical_location(path: &str, line: u32) -> Value {
    json!({
        "artifactLocation": {"uri": utf8_percent_encode(path, NOT_IN_PATH).to_string()},
        "region": {"startLine": line.max(1)},
    })
}

struct Repository<'a> {
    top: &'a Path,
    /// The folder of the run, which in a monorepo is one project's.
    folder: &'a Path,
    /// The files of `folder`, and those of `top`.
    sources: [(&'a Path, Sources); 2],
}

impl<'a> Repository<'a> {
    fn around(folder: &'a Path) -> Self {
        let top = folder.ancestors().find(|above| above.join(".git").exists()).unwrap_or(folder);
        Self { top, folder, sources: [folder, top].map(|root| (root, Sources::in_folder(root))) }
    }

    /// The line at fault, or the innermost of a crash that is in the repository.
    fn place(&self, finding: &Finding) -> (String, Option<u32>) {
        if let Some(file) = &finding.file {
            let line = finding.line.and_then(|line| line.try_into().ok());
            return (self.relative(&self.folder.join(file)).unwrap_or_else(|| file.clone()), line);
        }
        let culprit = finding.stack.as_ref().and_then(crate::StackTrace::culprit);
        let frames = culprit.iter().chain(finding.stack.iter().flat_map(crate::StackTrace::stack));
        let in_repository = frames.filter(|frame| frame.in_app).find_map(|frame| {
            let file =
                self.sources.iter().find_map(|(root, sources)| Some(root.join(sources.find(frame)?)))?;
            Some((self.relative(&file)?, frame.line))
        });
        let configuration = Some(self.folder.join(CONFIGURATION)).filter(|file| file.is_file());
        let as_named = culprit.as_ref().filter(|frame| !frame.file.is_empty()).map(|frame| {
            let path = frame.source_path();
            (self.relative(Path::new(&path)).unwrap_or(path), frame.line)
        });
        let route = finding.route.split_once(' ').map_or("", |(_, path)| path);
        in_repository
            .or_else(|| Some((self.relative(&configuration?)?, None)))
            .or(as_named)
            .unwrap_or_else(|| (route.to_owned(), None))
    }

    /// The path from the top, without `.` and `..`.
    fn relative(&self, file: &Path) -> Option<String> {
        let mut parts = Vec::new();
        for part in file.strip_prefix(self.top).ok()? {
            match part.to_str()? {
                "." => {}
                ".." => drop(parts.pop()?),
                name => parts.push(name.to_owned()),
            }
        }
        Some(parts.join("/"))
    }
}
