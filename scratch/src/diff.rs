//! The lines that a commit changes, numbered as in the files that the application runs.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::Contents;
use super::folder::resolved;
use super::git::{Repository, output};

/// An untracked file that is larger is no source code.
const MAX_UNTRACKED_BYTES: u64 = 1 << 20;

#[derive(Debug, Default)]
pub struct Diff {
    /// The top of the repository, where its paths begin.
    pub top: PathBuf,
    pub files: Vec<ChangedFile>,
}

#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct ChangedFile {
    pub path: PathBuf,
    /// The lines that are new or different.
    pub added: BTreeSet<u32>,
    /// The lines that now stand where others were removed.
    pub cuts: BTreeSet<u32>,
    /// Whether it was deleted, or has another name now.
    pub is_gone: bool,
}

/// What to hold against what.
#[derive(Debug, Clone, Copy)]
pub struct Comparison<'a> {
    pub contents: Contents,
    /// The branch or commit that the change is meant for. Without one, that is `HEAD`.
    pub base: Option<&'a str>,
    pub has_untracked: bool,
}

/// It is empty for a `project` that is not in git.
pub fn read(project: &Path, comparison: Comparison<'_>) -> Result<Diff> {
    let Some(repository) = Repository::around(&resolved(project))? else {
        ensure!(comparison.base.is_none(), "`base` needs git, and {} is in no repository", project.display());
        return Ok(Diff::default());
    };
    let old = old_version(&repository, comparison.base)?;
    // Unlike `git diff`, this is not shaped by the user's settings.
    let mut git = repository.git();
    git.args(["diff-index", "--patch", "--unified=0", "--find-renames", "--ignore-cr-at-eol"]);
    if comparison.contents == Contents::Staged {
        git.arg("--cached");
    }
    let mut files = parse(&output(git.args([&old, "--"]))?);
    if comparison.has_untracked {
        for path in repository.paths(&["ls-files", "-z", "--others", "--exclude-standard"])? {
            let added = (1..).take(line_count(&repository.top.join(&path))).collect();
            files.push(ChangedFile { path, added, ..ChangedFile::default() });
        }
    }
    Ok(Diff { top: repository.top, files })
}

fn old_version(repository: &Repository, base: Option<&str>) -> Result<String> {
    let ask = |arguments: &[&str]| {
        output(repository.git().args(arguments)).map(|line| String::from_utf8_lossy(&line).trim().to_owned())
    };
    let commit =
        |name: &str| ask(&["rev-parse", "--verify", "--end-of-options", &format!("{name}^{{commit}}")]);
    let Some(base) = base else {
        // Before the first commit, all is new.
        return commit("HEAD").or_else(|_| ask(&["hash-object", "-t", "tree", "--stdin"]));
    };
    let unknown = || format!("bad `base`: git knows no commit `{base}`; a shallow clone must fetch it first");
    let base = commit(base).ok().with_context(unknown)?;
    // A shallow clone may lack the point at which the two have parted.
    Ok(ask(&["merge-base", &base, "HEAD"]).unwrap_or(base))
}

fn line_count(path: &Path) -> usize {
    let is_small = path.symlink_metadata().is_ok_and(|it| it.is_file() && it.len() <= MAX_UNTRACKED_BYTES);
    let bytes = is_small.then(|| fs::read(path).ok()).flatten().unwrap_or_default();
    bytes.split_inclusive(|byte| *byte == b'\n').count()
}

fn parse(printed: &[u8]) -> Vec<ChangedFile> {
    let mut files: Vec<ChangedFile> = Vec::new();
    let gone = |path| ChangedFile { path, is_gone: true, ..ChangedFile::default() };
    let kept = |path| ChangedFile { path, ..ChangedFile::default() };
    // The next line of the new version. None between a file's first line and its first hunk.
    let mut next: Option<u32> = None;
    let mut old_name: &[u8] = b"";
    for line in printed.split(|byte| *byte == b'\n') {
        if line.starts_with(b"diff --git ") {
            next = None;
        } else if let Some(start) = hunk_start(line) {
            next = Some(start);
        } else if let (Some(next), Some(file)) = (&mut next, files.last_mut()) {
            match line.first() {
                Some(b'+') => _ = file.added.insert(*next),
                Some(b'-') => _ = file.cuts.insert((*next).max(1)),
                _ => {}
            }
            *next += u32::from(matches!(line.first(), Some(b'+' | b' ')));
        } else if let Some(name) = line.strip_prefix(b"--- ") {
            old_name = name;
        } else if line == b"+++ /dev/null" {
            files.push(gone(without_side(old_name)));
        } else if let Some(name) = line.strip_prefix(b"+++ ") {
            let path = without_side(name);
            // A renamed file is there already.
            files.pop_if(|last| last.path == path && !last.is_gone);
            files.push(kept(path));
        } else if let Some(name) = line.strip_prefix(b"rename from ") {
            files.push(gone(unquoted(name)));
        } else if let Some(name) = line.strip_prefix(b"rename to ") {
            files.push(kept(unquoted(name)));
        } else if let Some(names) =
            line.strip_prefix(b"Binary files ").and_then(|it| it.strip_suffix(b" differ"))
        {
            files.push(match names.strip_suffix(b" and /dev/null") {
                Some(name) => gone(without_side(name)),
                None => kept(without_side(new_of_two(names))),
            });
        }
    }
    files
}

/// 7 for `@@ -3,2 +7,4 @@`. A hunk that only removes names the line before.
fn hunk_start(line: &[u8]) -> Option<u32> {
    let ranges = String::from_utf8_lossy(line.strip_prefix(b"@@ -")?);
    ranges.split_once('+')?.1.split([',', ' ']).next()?.parse().ok()
}

/// The second of `a/x and b/x`.
fn new_of_two(names: &[u8]) -> &[u8] {
    let begins_second =
        |at: &usize| [&b" and b/"[..], b" and \"b/"].iter().any(|it| names[*at..].starts_with(it));
    (0..names.len()).find(begins_second).map_or(names, |at| &names[at + " and ".len()..])
}

/// A name without its `a/` or `b/`, and without the tab that ends one with a space.
fn without_side(name: &[u8]) -> PathBuf {
    unquoted(name.strip_suffix(b"\t").unwrap_or(name)).iter().skip(1).collect()
}

/// git writes an unusual name as a string of C.
fn unquoted(name: &[u8]) -> PathBuf {
    let Some(mut rest) = name.strip_prefix(b"\"").and_then(|it| it.strip_suffix(b"\"")) else {
        return OsString::from_vec(name.to_vec()).into();
    };
    let mut bytes = Vec::new();
    while let Some((byte, length)) = match *rest {
        [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
            Some(((high - b'0') * 64 + (middle - b'0') * 8 + (low - b'0'), 4))
        }
        [b'\\', letter, ..] => {
            let control = b"abtnvfr".iter().zip(7..).find(|(known, _)| **known == letter);
            Some((control.map_or(letter, |(_, byte)| byte), 2))
        }
        [byte, ..] => Some((byte, 1)),
        [] => None,
    } {
        bytes.push(byte);
        rest = &rest[length..];
    }
    OsString::from_vec(bytes).into()
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use stumble_supervisor::environment::isolate_from_git;

    use super::*;

    const STAGED: Comparison<'_> =
        Comparison { contents: Contents::Staged, base: None, has_untracked: false };

    fn shell(folder: &Path, script: &str) {
        let mut shell = Command::new("sh");
        isolate_from_git(&mut shell);
        let commit = "commit() { git add -A; git -c user.name=T -c user.email=t@example.test commit -qm c; }";
        shell.env("GIT_CONFIG_GLOBAL", "/dev/null").current_dir(folder);
        output(shell.args(["-ec", &format!("{commit}\n{script}")])).unwrap();
    }

    fn told(folder: &Path, comparison: Comparison<'_>) -> Vec<String> {
        let tell = |file: &ChangedFile| match file {
            ChangedFile { is_gone: true, path, .. } => format!("{} gone", path.display()),
            ChangedFile { path, added, cuts, .. } => format!("{} +{added:?} -{cuts:?}", path.display()),
        };
        let mut files: Vec<_> = read(folder, comparison).unwrap().files.iter().map(tell).collect();
        files.sort();
        files
    }

    #[test]
    fn every_kind_of_change_is_read_whatever_the_names_and_settings() {
        let folder = tempfile::tempdir().unwrap();
        shell(
            folder.path(),
            r#"git init -q; git config diff.noprefix true; git config color.ui always; mkdir web
            seq 1 9 >web/cut.py; seq 20 40 >old.py; seq 50 55 >deleted.py; seq 60 62 >endings.py
            printf 'a\r\nb\r\n' >'web/größe "1".py'; printf '\0a' >'a and b.png'; commit
            sed -i 4,5d web/cut.py; git mv old.py 'new name.py'; sed -i 3s/.*/x/ 'new name.py'; rm deleted.py
            sed -i 's/$/\r/' endings.py; printf 'a\r\n++ b/c\r\n@@ -1 +9 @@\r\n' >'web/größe "1".py'
            printf 'no end' >fresh.py; printf '\0b' >'a and b.png'; git add -A"#,
        );
        let expected = [
            "a and b.png +{} -{}",
            "deleted.py gone",
            "fresh.py +{1} -{}",
            "new name.py +{3} -{3}",
            "old.py gone",
            "web/cut.py +{} -{3}",
            "web/größe \"1\".py +{2, 3} -{2}",
        ];
        assert_eq!(told(&folder.path().join("web"), STAGED), expected);
    }

    #[test]
    fn lines_are_those_of_the_version_that_runs_against_where_it_left_the_base() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        assert_eq!(told(folder, STAGED), [""; 0]);
        shell(folder, "git init -qb main; echo a >app.py; git add -A");
        assert_eq!(told(folder, STAGED), ["app.py +{1} -{}"]);
        shell(
            folder,
            "commit; git branch topic; echo later >other.py; commit; git checkout -q topic
            echo b >>app.py; commit; echo c >>app.py; git add -A; sed -i '1i first' app.py; echo x >new.py",
        );
        assert_eq!(told(folder, STAGED), ["app.py +{3} -{}"]);
        assert_eq!(told(folder, Comparison { base: Some("main"), ..STAGED }), ["app.py +{2, 3} -{}"]);
        let unstaged = Comparison { contents: Contents::WorkingTree, base: None, has_untracked: true };
        assert_eq!(told(folder, unstaged), ["app.py +{1, 4} -{}", "new.py +{1} -{}"]);
        for base in ["mian", "--all"] {
            let error = read(folder, Comparison { base: Some(base), ..STAGED }).unwrap_err();
            assert!(error.to_string().contains("knows no commit"), "{error}");
        }
    }
}
