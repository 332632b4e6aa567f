//! The user's build, reset and promote commands.

use std::fs::{self, File};
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use rustix::process::{Pid, Signal, kill_process_group};
use tokio::process::Command;

const PATIENCE: Duration = Duration::from_hours(1);
const LAST_LINES: usize = 20;

/// Kills a command that was given up. One that ended may have started a database on purpose.
struct Unfinished(Option<Pid>);

impl Drop for Unfinished {
    fn drop(&mut self) {
        if let Some(group) = self.0 {
            let _ = kill_process_group(group, Signal::KILL);
        }
    }
}

/// Runs `line` in `folder`, with its output in `log`. The error has the last lines of that.
pub async fn run(line: &str, folder: &Path, commit: Option<&str>, log: &Path) -> Result<()> {
    let output = File::create(log).with_context(|| format!("cannot write {}", log.display()))?;
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", line]).current_dir(folder).envs(commit.map(|commit| ("STUMBLE_COMMIT", commit)));
    shell.process_group(0).stdin(Stdio::null()).stderr(output.try_clone()?).stdout(output);
    let mut child = shell.spawn().context("cannot run sh")?;
    let mut unfinished = Unfinished(child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)));
    let status =
        tokio::time::timeout(PATIENCE, child.wait()).await.context("it did not end within an hour")??;
    unfinished.0 = None;
    if !status.success() {
        let output = String::from_utf8_lossy(&fs::read(log).unwrap_or_default()).into_owned();
        let lines: Vec<_> = output.lines().collect();
        bail!("{status}\n{}", lines[lines.len().saturating_sub(LAST_LINES)..].join("\n"));
    }
    Ok(())
}
