//! The baseline that a round goes by: the branch's own, so that a commit can accept a finding.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};

use stumble_report::baseline::Baseline;
use stumble_report::{Finding, Run};

use super::git;
use super::tree::Tree;

const USUAL_NAME: &str = "stumble-baseline.toml";

/// The branch's copy of the file `configured`, or that file itself if the branch has none.
pub async fn locate(configured: &Path, tree: Option<&Tree>) -> PathBuf {
    let (Some(tree), Some(name)) = (tree, configured.file_name()) else { return configured.to_owned() };
    let folder = configured.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let mut places = Vec::new();
    if let Ok(prefix) = git::ask(folder, &["rev-parse", "--show-prefix"]).await {
        places.push(Path::new(&prefix).join(name));
    }
    if configured.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
        places.push(configured.to_owned());
    }
    if name == USUAL_NAME {
        places.push(name.into());
    }
    let in_tree = places.iter().map(|place| tree.folder.join(place)).find(|path| path.is_file());
    in_tree.unwrap_or_else(|| configured.to_owned())
}

/// Sets `new` by this baseline alone, since an earlier one may have known more.
pub fn mark<'a>(baseline: &Baseline, findings: impl Iterator<Item = &'a mut Finding>) {
    let findings: Vec<_> = findings.collect();
    let (mut run, mut ids) = (Run::of(String::new()), HashSet::new());
    let distinct = findings.iter().filter(|finding| ids.insert(finding.id.clone()));
    run.findings = distinct.map(|finding| Finding { new: true, ..(**finding).clone() }).collect();
    baseline.apply(&mut run, jiff::Zoned::now().date());
    for finding in findings {
        finding.new = run.findings.iter().any(|marked| marked.id == finding.id && marked.new);
    }
}
