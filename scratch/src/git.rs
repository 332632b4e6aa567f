//! What git knows of the project, and its staged files. Nothing here writes to the developer's repository.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use stumble_supervisor::environment::isolate_from_git;

use super::folder::{Folder, resolved};

const SUBMODULE_MODE: &str = "160000";
pub const LINK_MODE: &str = "120000";

#[derive(Debug)]
pub struct Repository {
    pub top: PathBuf,
    git_folder: PathBuf,
    /// The index of the commit under way, which for `commit -a` and `commit FILE` is a temporary one.
    index: Option<PathBuf>,
}

/// One line of the index.
pub struct Entry {
    /// From the top of the repository.
    pub path: PathBuf,
    pub mode: String,
    object: String,
    /// Unmerged, or marked so that git overlooks local changes, as people do with their settings.
    is_local: bool,
}

/// The files of a repository and its submodules, by absolute path. What is in no list is ignored.
#[derive(Debug, Default)]
pub struct Listing {
    pub tracked: BTreeSet<PathBuf>,
    /// A repository inside this one stands for all its files.
    pub untracked: BTreeSet<PathBuf>,
    /// Whether the copy holds what is staged. The lists below are empty if not.
    pub is_staged: bool,
    /// Tracked files whose staged version is the one that counts.
    pub checked_out: BTreeSet<PathBuf>,
    /// Those of them that differ in the working tree.
    pub modified: BTreeSet<PathBuf>,
    /// Those of them that are symbolic links.
    pub links: Vec<PathBuf>,
}

impl Repository {
    pub fn around(project: &Path) -> Result<Option<Self>> {
        // In a linked work tree a hook gets `GIT_DIR` alone, with which git takes any folder for the top.
        let found = Self::discover(project, false)
            .or_else(|| std::env::var_os("GIT_DIR").and_then(|_| Self::discover(Path::new("."), true)));
        let Some(mut repository) = found.filter(|found| project.starts_with(&found.top)) else {
            ensure!(
                std::env::var_os("GIT_INDEX_FILE").is_none(),
                "git does not take {} for a part of the repository that is being committed to",
                project.display()
            );
            return Ok(None);
        };
        let index = std::env::var_os("GIT_INDEX_FILE").map(|index| resolved(&repository.top.join(index)));
        // A superproject's hook passes its own index on.
        let is_anothers = |folder: &Path| folder != repository.git_folder && folder.join("HEAD").exists();
        repository.index = index.filter(|index| index.exists() && !index.parent().is_some_and(is_anothers));
        // A repository of dotfiles is no reason to copy the whole home folder.
        let is_home = std::env::home_dir().is_some_and(|home| resolved(&home) == repository.top);
        let holds_project = || -> Result<bool> {
            Ok(repository
                .entries()?
                .iter()
                .any(|entry| repository.top.join(&entry.path).starts_with(project)))
        };
        Ok(if is_home && !holds_project()? { None } else { Some(repository) })
    }

    fn discover(folder: &Path, inherits: bool) -> Option<Self> {
        let ask = |question: &str| {
            let mut git = if inherits { Command::new("git") } else { git_in(folder) };
            output(git.args(["rev-parse", question])).ok().map(|line| resolved(path_of(&line)))
        };
        Some(Self { top: ask("--show-toplevel")?, git_folder: ask("--absolute-git-dir")?, index: None })
    }

    pub fn git(&self) -> Command {
        let mut git = git_in(&self.top);
        git.env("GIT_DIR", &self.git_folder).env("GIT_WORK_TREE", &self.top);
        git.envs(self.index.iter().map(|index| ("GIT_INDEX_FILE", index)));
        git
    }

    /// The paths that a command prints when given `-z`.
    pub fn paths(&self, arguments: &[&str]) -> Result<Vec<PathBuf>> {
        let listed = output(self.git().args(arguments))?;
        let paths = listed.split(|byte| *byte == 0).filter(|path| !path.is_empty());
        Ok(paths.map(|path| OsStr::from_bytes(path).into()).collect())
    }

    pub fn entries(&self) -> Result<Vec<Entry>> {
        let entry = |line: &PathBuf| {
            let line = line.as_os_str().as_bytes();
            let (facts, path) = line.split_at(line.iter().position(|byte| *byte == b'\t')?);
            let facts: Vec<_> = str::from_utf8(facts).ok()?.split(' ').collect();
            let [tag, mode, object, _] = facts[..] else { return None };
            let path = OsStr::from_bytes(&path[1..]).into();
            Some(Entry { path, mode: mode.to_owned(), object: object.to_owned(), is_local: tag != "H" })
        };
        Ok(self.paths(&["ls-files", "-z", "--stage", "-v"])?.iter().filter_map(entry).collect())
    }

    /// The submodule of an entry, if it is one and has been fetched.
    fn submodule(&self, entry: &Entry) -> Option<Self> {
        let top = self.top.join(&entry.path);
        (entry.mode == SUBMODULE_MODE && top.join(".git").exists()).then(|| Self::discover(&top, false))?
    }

    pub fn list(&self) -> Result<Listing> {
        let untracked = self.paths(&["ls-files", "-z", "--others", "--exclude-standard"])?;
        let untracked = untracked.iter().map(|path| self.top.join(path)).collect();
        let mut listing = Listing { untracked, ..Listing::default() };
        for entry in self.entries()? {
            if let Some(submodule) = self.submodule(&entry) {
                let inner = submodule.list()?;
                listing.tracked.extend(inner.tracked);
                listing.untracked.extend(inner.untracked);
            } else {
                listing.tracked.insert(self.top.join(entry.path));
            }
        }
        Ok(listing)
    }

    /// Writes the staged files to their counterparts, and each submodule at its staged commit.
    pub fn check_out(&self, folder: &Folder, listing: &mut Listing) -> Result<()> {
        listing.is_staged = true;
        let mut prefix = folder.in_copy(&self.top).into_os_string();
        prefix.push("/");
        output(self.git().args(["checkout-index", "--all", "--force", "--prefix"]).arg(prefix))?;
        // `git add --intent-to-add` makes an entry that no commit holds.
        let intended = self.paths(&["diff-files", "-z", "--name-only", "--diff-filter=A"])?;
        let modified = self.paths(&["ls-files", "-z", "--modified"])?;
        listing.modified.extend(modified.iter().map(|path| self.top.join(path)));
        for entry in self.entries()? {
            let real = self.top.join(&entry.path);
            if let Some(mut submodule) = self.submodule(&entry) {
                let index = tempfile::tempdir_in(folder.path())?;
                submodule.index = Some(index.path().join("index"));
                output(submodule.git().args(["-c", "core.splitIndex=false", "read-tree", &entry.object]))
                    .with_context(|| format!("cannot read the submodule {}", entry.path.display()))?;
                fs::create_dir_all(folder.in_copy(&real).join(".git"))?;
                submodule.check_out(folder, listing)?;
            } else if intended.contains(&entry.path) {
                let _ = fs::remove_file(folder.in_copy(&real));
                listing.checked_out.insert(real);
            } else if entry.is_local && real.is_file() {
                listing.tracked.remove(&real);
                let _ = fs::remove_file(folder.in_copy(&real));
            } else {
                if entry.mode == LINK_MODE {
                    listing.links.push(real.clone());
                }
                listing.checked_out.insert(real);
            }
        }
        Ok(())
    }

    /// Makes `destination` a repository with this one's commit and tags, for an application that asks git its version.
    pub fn imitate(&self, destination: &Path) -> Result<()> {
        let ask = |arguments: &[&str]| output(self.git().args(arguments));
        let own_file =
            |name| ask(&["rev-parse", "--git-path", name]).map(|line| self.top.join(path_of(&line)));
        let format = path_of(&ask(&["rev-parse", "--show-object-format"])?).to_owned();
        let mut init = git_in(destination);
        init.env("GIT_DEFAULT_HASH", format).env("GIT_DEFAULT_REF_FORMAT", "files");
        output(init.args(["init", "--quiet", "--template="]))?;
        let git = destination.join(".git");
        fs::write(git.join("objects/info/alternates"), own_file("objects")?.as_os_str().as_bytes())?;
        fs::write(
            git.join("packed-refs"),
            ask(&["for-each-ref", "--format=%(objectname) %(refname)", "refs/tags"])?,
        )?;
        // There is none before the first commit.
        if let Ok(commit) = ask(&["rev-parse", "--verify", "--quiet", "HEAD"]) {
            fs::write(git.join("HEAD"), commit)?;
        }
        fs::create_dir_all(git.join("info"))?;
        for optional in ["info/exclude", "shallow"] {
            let _ = fs::copy(own_file(optional)?, git.join(optional));
        }
        Ok(())
    }
}

fn git_in(folder: &Path) -> Command {
    let mut git = Command::new("git");
    isolate_from_git(git.current_dir(folder).env("GIT_OPTIONAL_LOCKS", "0"));
    git
}

pub fn output(git: &mut Command) -> Result<Vec<u8>> {
    let output = git.stdin(Stdio::null()).output().context("cannot run git")?;
    ensure!(output.status.success(), "git failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(output.stdout)
}

fn path_of(line: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(line.strip_suffix(b"\n").unwrap_or(line)))
}
