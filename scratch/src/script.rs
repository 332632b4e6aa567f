//! A command that runs to its end in the copy, as the application would.

use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use stumble_supervisor::environment::isolate;

use super::{Scratch, database};

const TIMEOUT: Duration = Duration::from_mins(10);
const POLL_INTERVAL: Duration = Duration::from_millis(10);
const LAST_LINES: usize = 20;

/// Returns what it printed. It stays in this process's group, so that Ctrl-C ends both.
pub fn run(scratch: &Scratch, line: &str) -> Result<String> {
    let mut log = tempfile::tempfile_in(scratch.folder.path())?;
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", line]).current_dir(&scratch.project).envs(&scratch.environment);
    isolate(shell.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log.try_clone()?));
    let (mut child, began) = (shell.spawn().context("cannot run sh")?, Instant::now());
    let failure = loop {
        match child.try_wait()? {
            Some(status) => break (!status.success()).then(|| status.to_string()),
            None if began.elapsed() > TIMEOUT => {
                child.kill()?;
                break Some(format!("it did not end within {} s", TIMEOUT.as_secs()));
            }
            None => std::thread::sleep(POLL_INTERVAL),
        }
    };
    let mut bytes = Vec::new();
    log.rewind()?;
    log.read_to_end(&mut bytes)?;
    let output = String::from_utf8_lossy(&bytes).into_owned();
    let Some(failure) = failure else { return Ok(output) };
    let output = database::without_passwords(&scratch.restore_text(&output));
    let lines: Vec<_> = output.lines().collect();
    bail!("{failure}\n{}", lines[lines.len().saturating_sub(LAST_LINES)..].join("\n"))
}
