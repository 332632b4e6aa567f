//! The pre-commit hook, put where the repository's hook manager will neither erase it nor run it twice.
//!
//! | manager | it rewrites | so Stumble goes into |
//! |---|---|---|
//! | husky 9 | `.husky/_/`, to which it sets `core.hooksPath` | `.husky/pre-commit` |
//! | husky 5 to 8 | `.husky/_/husky.sh`, which runs the hook anew | the same, after the line that loads that |
//! | pre-commit | `.git/hooks/pre-commit` | its configuration, or else `pre-commit.legacy`, which it runs |

mod pre_commit;
mod script;

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use stumble_supervisor::environment;

const HOOK: &str = "pre-commit";
const HUSKY_FOLDER: &str = ".husky";

/// `stumble smoke` for one folder of the repository.
struct Smoke {
    /// The folder from the top, with a slash at its end. Empty for the top itself.
    prefix: String,
    /// For a shell at the top.
    command: String,
}

impl Smoke {
    fn new(prefix: String) -> Result<Self> {
        let command = match prefix.as_str() {
            "" => "stumble smoke".to_owned(),
            prefix => format!("(cd {} && stumble smoke)", shlex::try_quote(&format!("./{prefix}"))?),
        };
        Ok(Self { prefix, command })
    }

    fn line(&self) -> String {
        format!("{} || exit", self.command)
    }

    /// Whether a line of `text` runs it, perhaps with flags that the user has added.
    fn is_in(&self, text: &str) -> bool {
        let folder = self.prefix.trim_end_matches('/');
        text.lines().filter(|line| !line.trim_start().starts_with('#')).any(|line| {
            let Some((before, _)) = line.split_once("stumble smoke") else { return false };
            let entered = before.rsplit_once("cd ").and_then(|(_, rest)| shlex::Shlex::new(rest).next());
            entered.unwrap_or_default().trim_start_matches("./").trim_end_matches(['/', ';']) == folder
        })
    }
}

/// Has git run `stumble smoke` in the current folder before each commit. Returns the files that do so.
pub fn install() -> Result<Vec<PathBuf>> {
    let smoke = Smoke::new(git(&["rev-parse", "--show-prefix"])?)?;
    let top = PathBuf::from(git(&["rev-parse", "--show-cdup"])?);
    // Git answers with `core.hooksPath` where that is set.
    let folder = PathBuf::from(git(&["rev-parse", "--git-path", "hooks"])?);
    let hooks_path = git(&["config", "--show-scope", "--get", "core.hooksPath"]).ok();
    ensure!(
        !is_shared(&folder, &top, hooks_path.as_deref())?,
        "cannot install the hook: other repositories may use the hooks in {}. Give this one its own with \
         `git config core.hooksPath .githooks` and try again, or add `{}` to a hook yourself",
        folder.display(),
        smoke.line()
    );
    if hooks_path.is_some() {
        return Ok(vec![install_in_hooks_path(&folder, &top, &smoke)?]);
    }
    let mut files = install_in_git_folder(&folder, &top, &smoke)?;
    // Installing husky turns git's own folder off, so only one of the two ever runs.
    if let Some(husky) = [top.as_path(), Path::new("")].into_iter().find(|folder| expects_husky(folder)) {
        let hook = husky.join(HUSKY_FOLDER).join(HOOK);
        script::add_for_husky(&hook, &smoke)?;
        files.push(hook);
    }
    Ok(files)
}

fn install_in_hooks_path(folder: &Path, top: &Path, smoke: &Smoke) -> Result<PathBuf> {
    let husky = folder.parent().filter(|_| folder.ends_with("_"));
    let hook = husky.unwrap_or(folder).join(HOOK);
    if husky.is_some() {
        script::remove(&folder.join(HOOK), &smoke.line())?;
    }
    let (text, configuration) = (script::read(&hook), top.join(pre_commit::CONFIGURATION));
    if pre_commit::is_run_by(&text) && pre_commit::has(&script::read(&configuration), smoke) {
        script::remove(&hook, &smoke.line())?;
        return Ok(configuration);
    }
    if husky.is_some() || folder.ends_with(HUSKY_FOLDER) || text.contains(script::HUSKY_LOADER) {
        script::add_for_husky(&hook, smoke)?;
    } else {
        script::add(&hook, &smoke.line(), smoke)?;
    }
    Ok(hook)
}

fn install_in_git_folder(folder: &Path, top: &Path, smoke: &Smoke) -> Result<Vec<PathBuf>> {
    let (mut hook, configuration) = (folder.join(HOOK), top.join(pre_commit::CONFIGURATION));
    let mut files = Vec::new();
    if configuration.is_file() {
        pre_commit::add(&configuration, smoke)?;
        files.push(configuration);
    }
    // An earlier release wrote this line, which does not yield to the framework.
    script::remove(&hook, &smoke.line())?;
    let text = script::read(&hook);
    if pre_commit::has_generated(&text) {
        hook = folder.join(pre_commit::LEGACY_HOOK);
        script::remove(&hook, &smoke.line())?;
    }
    if files.is_empty() || !(pre_commit::has_generated(&text) || pre_commit::is_run_by(&text)) {
        script::add(&hook, &pre_commit::yielding_line(smoke), smoke)?;
        files.push(hook);
    }
    Ok(files)
}

fn expects_husky(folder: &Path) -> bool {
    folder.join(HUSKY_FOLDER).is_dir() || script::read(&folder.join("package.json")).contains("\"husky\":")
}

/// Whether `folder` may hold the hooks of other repositories. `hooks_path` is the setting, after its scope.
fn is_shared(folder: &Path, top: &Path, hooks_path: Option<&str>) -> Result<bool> {
    if let Some(("global" | "system", path)) = hooks_path.and_then(|setting| setting.split_once('\t'))
        && path.starts_with(['/', '~', '%'])
    {
        return Ok(true);
    }
    let git_folder = resolved(Path::new(&git(&["rev-parse", "--git-common-dir"])?));
    // A linked work tree may use the hooks in the main one.
    let main_tree = git_folder.parent().filter(|_| git_folder.ends_with(".git")).unwrap_or(&git_folder);
    let folder = resolved(folder);
    Ok(!folder.starts_with(main_tree) && !folder.starts_with(resolved(top)))
}

/// `path` without links, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    Path::new(".").join(path).ancestors().find_map(|path| path.canonicalize().ok()).unwrap_or_default()
}

fn git(arguments: &[&str]) -> Result<String> {
    let mut git = Command::new("git");
    environment::isolate_from_git(&mut git);
    let output = git.args(arguments).output().context("cannot run git")?;
    ensure!(
        output.status.success(),
        "cannot install the hook: {}",
        String::from_utf8_lossy(&output.stderr).trim()
    );
    Ok(String::from_utf8(output.stdout)
        .context("git named a folder that is not UTF-8")?
        .trim_end_matches('\n')
        .to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_counts_for_its_own_folder_only() {
        let folders = ["", "shop/", "my shop/", "shop/ann's/"].map(|it| Smoke::new(it.into()).unwrap());
        for (index, smoke) in folders.iter().enumerate() {
            for (other_index, other) in folders.iter().enumerate() {
                for line in [other.line(), pre_commit::yielding_line(other)] {
                    assert_eq!(smoke.is_in(&line), index == other_index, "{line}");
                }
            }
        }
        assert!(folders[0].is_in("npm test\r\n~/bin/stumble smoke --for 1m\r\n"));
        assert!(folders[1].is_in("cd shop; stumble smoke"));
        assert!(!folders[0].is_in("# stumble smoke"));
    }
}
