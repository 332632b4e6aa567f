//! The user's build, reset and promote commands.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use anstream::adapter::strip_str;
use anyhow::{Context, Result, ensure};
use rustix::process::{Pid, Signal, kill_process_group};
use stumble_crawler::driver::Secrets;
use stumble_report::log::Lines;
use stumble_supervisor::environment;
use tokio::process::Command;

use super::git::without_logins;

const SCRIPT_TIMEOUT: Duration = Duration::from_hours(1);
const COPY_INTERVAL: Duration = Duration::from_millis(200);
/// The most that one copy takes, so that endless output cannot keep the timeout from being seen.
const MAX_COPY_BYTES: u64 = 1 << 20;
const LAST_LINES: usize = 20;
const MAX_LAST_LINE_BYTES: usize = 400;

pub struct Script<'a> {
    /// A line for `sh`.
    pub line: &'a str,
    pub folder: &'a Path,
    pub commit: Option<&'a str>,
    /// The file that gets its output, without the secrets.
    pub log: &'a Path,
    pub secrets: &'a Secrets,
}

/// Kills a command that was given up. One that ended may have started a database on purpose.
struct Unfinished(Option<Pid>);

impl Drop for Unfinished {
    fn drop(&mut self) {
        if let Some(group) = self.0 {
            let _ = kill_process_group(group, Signal::KILL);
        }
    }
}

/// The way from a command's output to its log.
struct Transcript<'a> {
    raw: File,
    lines: Lines,
    log: File,
    last: VecDeque<String>,
    secrets: &'a Secrets,
}

impl Script<'_> {
    /// The error has the last lines of the output.
    pub async fn run(&self) -> Result<()> {
        let (output, mut transcript) = Transcript::create(self.log, self.secrets)
            .with_context(|| format!("cannot write {}", self.log.display()))?;
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", self.line]).current_dir(self.folder);
        environment::isolate(shell.as_std_mut());
        shell.envs(self.commit.map(|commit| ("STUMBLE_COMMIT", commit)));
        shell.process_group(0).stdin(Stdio::null()).stderr(output.try_clone()?).stdout(output);
        let mut child = shell.spawn().context("cannot run sh")?;
        let mut unfinished = Unfinished(child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)));
        let follow = async {
            loop {
                match tokio::time::timeout(COPY_INTERVAL, child.wait()).await {
                    Ok(status) => return status,
                    Err(_) => transcript.copy(),
                };
            }
        };
        let status = tokio::time::timeout(SCRIPT_TIMEOUT, follow).await;
        let last = transcript.finish();
        let status = status.with_context(|| format!("it did not end within an hour\n{last}"))??;
        unfinished.0 = None;
        ensure!(status.success(), "{status}\n{last}");
        Ok(())
    }
}

impl<'a> Transcript<'a> {
    /// Also returns where the command is to write: a file without a name. A pipe would break under a database
    /// that the command leaves running.
    fn create(log: &Path, secrets: &'a Secrets) -> std::io::Result<(File, Self)> {
        let named = tempfile::NamedTempFile::new_in(log.parent().unwrap_or(Path::new(".")))?;
        let (raw, log) = (named.reopen()?, File::create(log)?);
        Ok((named.into_file(), Self { raw, lines: Lines::new(), log, last: VecDeque::new(), secrets }))
    }

    /// Copies some of what is new, and tells how many bytes.
    fn copy(&mut self) -> u64 {
        let mut bytes = Vec::new();
        let _ = (&self.raw).take(MAX_COPY_BYTES).read_to_end(&mut bytes);
        let lines = self.lines.push(&bytes);
        self.add(&lines);
        bytes.len() as u64
    }

    /// Copies the rest, and returns the last lines.
    fn finish(mut self) -> String {
        let length = self.raw.metadata().map_or(0, |metadata| metadata.len());
        for _ in 0..=length / MAX_COPY_BYTES {
            if self.copy() == 0 {
                break;
            }
        }
        let rest = self.lines.finish();
        self.add(rest.as_slice());
        Vec::from(self.last).join("\n")
    }

    fn add(&mut self, lines: &[String]) {
        if lines.is_empty() {
            return;
        }
        let plain: Vec<_> = lines.iter().map(|line| strip_str(line).to_string()).collect();
        let text = without_logins(&self.secrets.scrub(&plain.join("\n"))) + "\n";
        // The log is an aid: a full disk must not fail the command.
        let _ = self.log.write_all(text.as_bytes());
        self.last.extend(
            text.lines().map(|line| line[..line.floor_char_boundary(MAX_LAST_LINE_BYTES)].to_owned()),
        );
        self.last.drain(..self.last.len().saturating_sub(LAST_LINES));
    }
}
