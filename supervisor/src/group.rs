//! A command and all its descendants, as one process group that cannot outlive Stumble.
//!
//! There are three ways out. [`Group::stop`] is the orderly one. Dropping kills at once. If Stumble itself
//! is killed, the pipe to a watchdog closes, and the watchdog ends the group.

use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};
use tokio::process::{Child, ChildStdin, Command};
use tokio::task::JoinSet;

use super::output::Output;
use super::port::Port;
use super::{Launch, environment};

/// How long the group has between `SIGTERM` and `SIGKILL`.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(3);
/// How long a killed group may take to let go of its port.
const PORT_RELEASE_TIMEOUT: Duration = Duration::from_secs(3);
/// How long to read on from pipes that a process outside the group may hold open.
const DRAIN_TIMEOUT: Duration = Duration::from_millis(200);
const POLL_INTERVAL: Duration = Duration::from_millis(10);

/// It reads the group's id, and then waits for the end of its input.
const WATCHDOG: &str = r#"trap '' HUP INT TERM; read -r group || exit; read -r _
kill -s TERM -- "-$group" && sleep 2 && kill -s KILL -- "-$group""#;

/// The groups that exist now.
static GROUPS: Mutex<Vec<Pid>> = Mutex::new(Vec::new());

#[derive(Debug)]
pub struct Group {
    id: Pid,
    leader: Child,
    readers: JoinSet<()>,
    /// Killed on drop, before its pipe closes.
    _watchdog: (Child, ChildStdin),
}

/// Kills every application, for a process that is about to exit without unwinding.
pub fn kill_all() {
    for group in groups().iter() {
        let _ = kill_process_group(*group, Signal::KILL);
    }
}

fn groups() -> MutexGuard<'static, Vec<Pid>> {
    GROUPS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A shell in a group of its own, which Ctrl-C at the terminal does not reach.
fn shell(script: &str) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", script]).process_group(0).kill_on_drop(true);
    shell
}

impl Group {
    pub fn spawn(launch: &Launch, dsn: &str, output: &Output) -> Result<Self> {
        let mut watchdog = shell(WATCHDOG);
        environment::isolate(watchdog.as_std_mut());
        let mut watchdog = watchdog
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .context("cannot run sh")?;
        let pipe = watchdog.stdin.take().context("sh has no input")?;

        let mut command = shell(&launch.command);
        command
            .envs([("PYTHONUNBUFFERED", "1"), ("RUST_BACKTRACE", "1")])
            .envs(launch.environment.iter().cloned())
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        if let Some(folder) = &launch.folder {
            command.current_dir(folder);
        }
        environment::isolate_with_dsn(command.as_std_mut(), dsn);
        let mut leader = command.spawn().context("cannot run the application's command")?;
        let id = leader.id().and_then(|id| Pid::from_raw(id.try_into().ok()?)).context("sh has no id")?;
        groups().push(id);
        let told = rustix::io::write(&pipe, format!("{}\n", id.as_raw_nonzero()).as_bytes());

        let mut readers = JoinSet::new();
        if let (Some(stdout), Some(stderr)) = (leader.stdout.take(), leader.stderr.take()) {
            readers.spawn(output.clone().follow(0, stdout));
            readers.spawn(output.clone().follow(1, stderr));
        }
        let group = Self { id, leader, readers, _watchdog: (watchdog, pipe) };
        told.context("cannot start the application's watchdog")?;
        Ok(group)
    }

    /// Waits for the command to end, and says how it did, in words that follow "the application".
    pub async fn exited(&mut self) -> String {
        match self.leader.wait().await.map(|status| (status.code(), status.signal())) {
            // This is how a shell passes on its child's signal.
            Ok((Some(code @ 129..=159), _)) => killed_by(code - 128),
            Ok((Some(code), _)) => format!("exited with status {code}"),
            Ok((None, Some(signal))) => killed_by(signal),
            _ => "exited".to_owned(),
        }
    }

    /// Ends every process, reads the rest of their output, and waits for the port.
    pub async fn stop(mut self, port: &Port) {
        let _ = kill_process_group(self.id, Signal::TERM);
        let began = Instant::now();
        while !self.is_over() && began.elapsed() < SHUTDOWN_TIMEOUT {
            tokio::time::sleep(POLL_INTERVAL).await;
        }
        let _ = kill_process_group(self.id, Signal::KILL);
        let _ = tokio::time::timeout(PORT_RELEASE_TIMEOUT, self.leader.wait()).await;
        let read_all = async { while self.readers.join_next().await.is_some() {} };
        let _ = tokio::time::timeout(DRAIN_TIMEOUT, read_all).await;
        let began = Instant::now();
        while port.is_open().await && began.elapsed() < PORT_RELEASE_TIMEOUT {
            tokio::time::sleep(POLL_INTERVAL).await;
        }
    }

    fn is_over(&mut self) -> bool {
        !matches!(self.leader.try_wait(), Ok(None))
            && (test_kill_process_group(self.id).is_err() || has_only_zombies(self.id))
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        let _ = kill_process_group(self.id, Signal::KILL);
        groups().retain(|group| *group != self.id);
    }
}

/// In a container, nobody may collect an orphan that has ended. Only Linux can tell.
fn has_only_zombies(group: Pid) -> bool {
    let Ok(processes) = std::fs::read_dir("/proc") else { return false };
    let group = group.as_raw_nonzero().to_string();
    let is_living_member = |stat: String| {
        let fields: Vec<_> = stat.rsplit(')').next().unwrap_or_default().split_whitespace().take(3).collect();
        matches!(fields[..], [state, _, its_group] if its_group == group && state != "Z")
    };
    let stats = processes.filter_map(|entry| std::fs::read_to_string(entry.ok()?.path().join("stat")).ok());
    !stats.into_iter().any(is_living_member)
}

fn killed_by(signal: i32) -> String {
    let names = [
        (Signal::ABORT, "SIGABRT"),
        (Signal::BUS, "SIGBUS"),
        (Signal::FPE, "SIGFPE"),
        (Signal::ILL, "SIGILL"),
        (Signal::KILL, "SIGKILL"),
        (Signal::SEGV, "SIGSEGV"),
        (Signal::TERM, "SIGTERM"),
    ];
    match names.iter().find(|(known, _)| known.as_raw() == signal) {
        Some((_, name)) => format!("was killed by {name}"),
        None => format!("was killed by signal {signal}"),
    }
}
