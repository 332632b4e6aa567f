//! SARIF 2.1.0, which code hosts show beside the source.

use std::collections::BTreeSet;
use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};

use super::terminal::plain;
use crate::{Finding, Run};

const NOT_IN_PATH: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// The log of one run. Files under `root` are named relative to it, as code hosts expect.
pub fn run(run: &Run, root: &Path) -> String {
    let checks: BTreeSet<_> = run.findings.iter().map(|finding| &finding.check).collect();
    let rules: Vec<_> = checks
        .iter()
        .map(|check| json!({"id": check, "help": {"text": format!("See `stumble explain {check}`.")}}))
        .collect();
    let results: Vec<_> = run.findings.iter().map(|finding| result(finding, root)).collect();
    super::json::readable(&json!({
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "Stumble", "semanticVersion": env!("CARGO_PKG_VERSION"), "rules": rules}},
            "results": results,
        }],
    }))
}

fn result(finding: &Finding, root: &Path) -> Value {
    // Single braces are placeholders in a SARIF message, and brackets may begin a link.
    let text = plain(finding).replace('{', "{{").replace('}', "}}").replace("](", "] (");
    json!({
        "ruleId": finding.check,
        "level": finding.severity.to_string(),
        "message": {"text": text},
        "locations": [{"physicalLocation": place(finding, root), "logicalLocations": [{"name": finding.route}]}],
        "partialFingerprints": {"stumble/v1": finding.id},
        "baselineState": if finding.new { "new" } else { "unchanged" },
        "occurrenceCount": finding.count.max(1),
    })
}

/// The line at fault or the one that crashed, or else the page. Code hosts refuse a result without a relative path.
fn place(finding: &Finding, root: &Path) -> Value {
    let site = finding.stack.as_ref().and_then(|stack| stack.site()).filter(|site| !site.file.is_empty());
    let in_file =
        finding.file.as_ref().map(|file| (file, finding.line.and_then(|line| line.try_into().ok())));
    let (path, line) = match in_file.or(site.map(|site| (&site.file, site.line))) {
        Some((file, line)) => {
            (Path::new(file).strip_prefix(root).ok().and_then(Path::to_str).unwrap_or(file), line)
        }
        None => (finding.route.split_once(' ').map_or("", |(_, path)| path), None),
    };
    let path = Some(path.trim_start_matches('/')).filter(|path| !path.is_empty()).unwrap_or(".");
    json!({
        "artifactLocation": {"uri": utf8_percent_encode(path, NOT_IN_PATH).to_string()},
        "region": {"startLine": line.unwrap_or(1).max(1)},
    })
}
