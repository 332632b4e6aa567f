//! One more line in a hook's script.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::Smoke;

/// What a hook for husky 5 to 8 loads first. That runs the whole hook again, with all lines above it.
pub const HUSKY_LOADER: &str = "_/husky.sh";
/// Where a hook goes that is no shell script, and so cannot take one more line.
const EARLIER: &str = "pre-commit.before-stumble";
const SHEBANG: &str = "#!/bin/sh\n";

/// Empty for a file that is missing, or no text.
pub fn read(file: &Path) -> String {
    fs::read_to_string(file).unwrap_or_default()
}

/// Adds `line` to a hook that git runs, unless it runs `smoke` already.
pub fn add(hook: &Path, line: &str, smoke: &Smoke) -> Result<()> {
    let Ok(existing) = hook.symlink_metadata() else { return write(hook, &format!("{SHEBANG}{line}\n")) };
    let old = read(hook);
    let is_active = fs::metadata(hook).is_ok_and(|target| target.permissions().mode() & 0o100 != 0);
    if is_active && smoke.is_in(&old) {
        return Ok(());
    }
    let first = old.lines().next().unwrap_or_default();
    let is_shell = first.starts_with("#!")
        && first.split(['/', ' ']).any(|word| ["sh", "bash", "dash", "zsh"].contains(&word));
    if existing.is_file() && is_active && is_shell {
        return write(hook, &with_line(&old, line));
    }
    let earlier = hook.with_file_name(EARLIER);
    ensure!(
        earlier.symlink_metadata().is_err(),
        "{} is in the way; add `{}` to the hook yourself",
        earlier.display(),
        smoke.line()
    );
    fs::rename(hook, earlier).with_context(|| format!("cannot move {}", hook.display()))?;
    let earlier = format!(
        "earlier=\"$(dirname \"$0\")/{EARLIER}\"\nif [ -x \"$earlier\" ]; then \"$earlier\" \"$@\" || exit; fi"
    );
    write(hook, &format!("{SHEBANG}{earlier}\n{line}\n"))
}

/// Husky gives its hook to `sh`, whatever its first line and its mode.
pub fn add_for_husky(hook: &Path, smoke: &Smoke) -> Result<()> {
    let old = if hook.exists() { stumble_report::files::read_text(hook)? } else { SHEBANG.to_owned() };
    let line = smoke.line();
    let is_above_loader = old.split_once(HUSKY_LOADER).is_some_and(|(above, _)| above.contains(&line));
    if smoke.is_in(&old) && !is_above_loader {
        return Ok(());
    }
    write(hook, &with_line(&without_line(&old, &line), &line))
}

pub fn remove(hook: &Path, line: &str) -> Result<()> {
    let old = read(hook);
    let new = without_line(&old, line);
    let mode = hook.symlink_metadata().ok().filter(fs::Metadata::is_file).map(|it| it.permissions());
    if let Some(mode) = mode.filter(|_| new != old) {
        stumble_report::files::write(hook, new)?;
        fs::set_permissions(hook, mode)?;
    }
    Ok(())
}

/// The line goes as early as it can, since many hooks end with `exit` or `exec`.
fn with_line(script: &str, line: &str) -> String {
    let mut lines: Vec<_> = script.lines().collect();
    let loader = lines.iter().position(|it| it.contains(HUSKY_LOADER) && !it.starts_with('#'));
    lines.insert(loader.map_or(usize::from(script.starts_with("#!")), |index| index + 1), line);
    lines.join("\n") + "\n"
}

fn without_line(script: &str, line: &str) -> String {
    script.split_inclusive('\n').filter(|known| known.trim_end() != line).collect()
}

fn write(hook: &Path, text: &str) -> Result<()> {
    let failed = || format!("cannot write {}", hook.display());
    hook.parent().map_or(Ok(()), fs::create_dir_all).with_context(failed)?;
    stumble_report::files::write(hook, text)?;
    fs::set_permissions(hook, fs::Permissions::from_mode(0o755)).with_context(failed)
}
