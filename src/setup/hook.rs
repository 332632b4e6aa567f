//! The pre-commit hook.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

/// Where a hook goes that is no shell script, and so cannot take one more line.
const EARLIER: &str = "pre-commit.before-stumble";

/// Has git run `stumble smoke` in the current folder before each commit. Returns the hook's file.
pub fn install() -> Result<PathBuf> {
    // Git answers with `core.hooksPath` where that is set.
    let folder = PathBuf::from(git(&["rev-parse", "--git-path", "hooks"])?);
    let below_top = git(&["rev-parse", "--show-prefix"])?;
    let line = match below_top.as_str() {
        "" => "stumble smoke || exit".to_owned(),
        below_top => {
            format!("(cd {} && stumble smoke) || exit", shlex::try_quote(&format!("./{below_top}"))?)
        }
    };
    let hook = folder.join("pre-commit");
    add_line(&folder, &hook, &line).with_context(|| format!("cannot write {}", hook.display()))?;
    Ok(hook)
}

fn add_line(folder: &Path, hook: &Path, line: &str) -> Result<()> {
    fs::create_dir_all(folder)?;
    let Ok(existing) = hook.symlink_metadata() else { return write(hook, &format!("#!/bin/sh\n{line}\n")) };
    let old = fs::read_to_string(hook).unwrap_or_default();
    if old.lines().any(|known| known == line) {
        return Ok(());
    }
    let is_active = fs::metadata(hook).is_ok_and(|target| target.permissions().mode() & 0o100 != 0);
    let is_shell = |first: &str| {
        first.starts_with("#!")
            && first.split(['/', ' ']).any(|word| ["sh", "bash", "dash", "zsh"].contains(&word))
    };
    // The line goes first, since many hooks end with `exit` or `exec`.
    if let Some((first, rest)) =
        old.split_once('\n').filter(|(first, _)| existing.is_file() && is_active && is_shell(first))
    {
        return write(hook, &format!("{first}\n{line}\n{rest}"));
    }
    ensure!(
        folder.join(EARLIER).symlink_metadata().is_err(),
        "{EARLIER} is in the way; add `{line}` to the hook yourself"
    );
    fs::rename(hook, folder.join(EARLIER))?;
    let earlier = format!(
        "earlier=\"$(dirname \"$0\")/{EARLIER}\"\nif [ -x \"$earlier\" ]; then \"$earlier\" \"$@\" || exit; fi"
    );
    write(hook, &format!("#!/bin/sh\n{earlier}\n{line}\n"))
}

fn write(hook: &Path, text: &str) -> Result<()> {
    crate::files::write(hook, text)?;
    Ok(fs::set_permissions(hook, fs::Permissions::from_mode(0o755))?)
}

fn git(arguments: &[&str]) -> Result<String> {
    let output = Command::new("git").args(arguments).output().context("cannot run git")?;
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
