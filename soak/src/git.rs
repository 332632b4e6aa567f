//! Runs git, away from the user's hooks and prompts.

use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use stumble_supervisor::environment;
use tokio::process::Command;

const GIT_TIMEOUT: Duration = Duration::from_mins(15);

/// Runs git on the work tree `folder`, and on no other. `settings` are as for `git -c`.
pub async fn run(folder: &Path, settings: &[String], arguments: &[&str]) -> Result<String> {
    let mut git = command(folder);
    // Named outright, or git could find the user's repository around this folder and check out there.
    git.env("GIT_DIR", folder.join(".git")).env("GIT_WORK_TREE", folder);
    git.args(settings.iter().flat_map(|setting| ["-c", setting]));
    output(git, arguments).await
}

/// Asks the repository around `folder`, which may be the user's. Not for commands that write.
pub async fn ask(folder: &Path, arguments: &[&str]) -> Result<String> {
    output(command(folder), arguments).await
}

fn command(folder: &Path) -> Command {
    let mut git = Command::new("git");
    environment::isolate_from_git(git.as_std_mut());
    git.current_dir(folder).args(["-c", "core.hooksPath=/dev/null"]).env("GIT_TERMINAL_PROMPT", "0");
    git.stdin(Stdio::null()).kill_on_drop(true);
    git
}

async fn output(mut git: Command, arguments: &[&str]) -> Result<String> {
    let running = tokio::time::timeout(GIT_TIMEOUT, git.args(arguments).output());
    let output = running.await.context("git did not end")?.context("cannot run git")?;
    let complaint = without_logins(String::from_utf8_lossy(&output.stderr).trim());
    ensure!(output.status.success(), "git {} failed: {complaint}", arguments[0]);
    Ok(String::from_utf8_lossy(&output.stdout).trim_end().to_owned())
}

/// A token often stands in a URL as the user's name, without a password.
pub fn without_logins(text: &str) -> String {
    static LOGIN: std::sync::LazyLock<regex::Regex> =
        std::sync::LazyLock::new(|| regex::Regex::new(r"(?i)(https?://)[^/\s]*@").expect("a valid pattern"));
    LOGIN.replace_all(text, "$1").into_owned()
}
