//! What git remembers of the source from the time when each entry of the baseline was committed.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use stumble_report::baseline::Baseline;
use stumble_report::trace::OldSource;
use stumble_supervisor::environment::isolate_from_git;

/// Each takes a process.
const MAX_OLD_FILES: usize = 100;

/// Gives each entry of the baseline at `path` its source of then. Without git or a commit, it gets none.
pub fn recall(baseline: &mut Baseline, path: &Path) {
    let mut blame = None;
    let mut sources: HashMap<(String, String), Option<OldSource>> = HashMap::new();
    baseline.recall_sources(|id, file_name| {
        let blame = blame
            .get_or_insert_with(|| git(path, &["blame", "-ls", "--root", "--", path.file_name()?.to_str()?]));
        let (commit, _) = blame
            .as_ref()?
            .lines()
            .find(|line| line.contains(id) && line.contains("id ="))?
            .split_once(' ')?;
        let key = (commit.trim_start_matches('^').to_owned(), file_name.to_owned());
        if sources.len() >= MAX_OLD_FILES && !sources.contains_key(&key) {
            return None;
        }
        sources.entry(key).or_insert_with_key(|(commit, name)| old_source(path, commit, name)).clone()
    });
}

/// The lines of all files called `name`.
fn old_source(path: &Path, commit: &str, name: &str) -> Option<OldSource> {
    let files = format!(":(top,glob)**/{}", name.replace('[', r"\["));
    let found = git(path, &["grep", "-hnI", "--no-color", "--no-column", "-e", "", commit, "--", &files])?;
    let lines = found.lines().filter_map(|line| {
        let (number, text) = line.split_once(':')?;
        Some((number.parse().ok()?, text.to_owned()))
    });
    Some(lines.collect())
}

fn git(beside: &Path, arguments: &[&str]) -> Option<String> {
    let mut git = Command::new("git");
    isolate_from_git(&mut git);
    git.current_dir(std::path::absolute(beside).ok()?.parent()?);
    let output = git.args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).into_owned())
}
