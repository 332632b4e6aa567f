//! A git work tree that belongs to `soak` alone.

use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use stumble_report::Blame;
use tokio::process::Command;

/// How long one git command may take.
const PATIENCE: Duration = Duration::from_mins(15);

pub struct Tree {
    pub folder: PathBuf,
    repository: String,
    branch: String,
}

impl Tree {
    pub async fn open(folder: PathBuf, repository: &str, branch: String) -> Result<Self> {
        std::fs::create_dir_all(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
        let repository = Path::new(repository)
            .canonicalize()
            .map_or_else(|_| repository.to_owned(), |path| path.display().to_string());
        let tree = Self { folder: folder.canonicalize()?, repository, branch };
        tree.git(&["init", "--quiet"]).await?;
        Ok(tree)
    }

    /// The branch's latest commit.
    pub async fn fetch(&self) -> Result<String> {
        let branch = format!("+{}:refs/soak/latest", self.branch);
        self.git(&["fetch", "--quiet", "--no-tags", "--", &self.repository, &branch]).await?;
        self.git(&["rev-parse", "refs/soak/latest"]).await
    }

    /// Ignored files stay, so that builds need not start from nothing.
    pub async fn check_out(&self, commit: &str) -> Result<()> {
        self.git(&["checkout", "--quiet", "--force", "--detach", commit]).await?;
        self.git(&["clean", "--quiet", "--force", "-d"]).await.map(drop)
    }

    /// `commit` and its first parents, the latest first.
    pub async fn history(&self, commit: &str, most: usize) -> Result<Vec<String>> {
        let commits =
            self.git(&["rev-list", "--first-parent", "--max-count", &most.to_string(), commit]).await?;
        Ok(commits.lines().map(str::to_owned).collect())
    }

    /// The commits before `bad` that may be the first bad one, those that halve the search best first.
    pub async fn candidates(&self, bad: &str, good: &[String]) -> Result<Vec<String>> {
        let arguments =
            ["rev-list", "--bisect-all", bad, "--not"].into_iter().chain(good.iter().map(String::as_str));
        let lines = self.git(&arguments.collect::<Vec<_>>()).await?;
        Ok(lines
            .lines()
            .filter_map(|line| line.split(' ').next())
            .filter(|commit| *commit != bad)
            .map(str::to_owned)
            .collect())
    }

    pub async fn blame(&self, commit: &str) -> Result<Blame> {
        let described = self.git(&["log", "-1", "--format=%aN%x00%aE%x00%s", commit]).await?;
        let mut parts = described.split('\0').map(str::to_owned);
        let mut next = || parts.next().unwrap_or_default();
        Ok(Blame { commit: commit.to_owned(), author: next(), email: next(), subject: next() })
    }

    async fn git(&self, arguments: &[&str]) -> Result<String> {
        let mut git = Command::new("git");
        // Named outright, or git could find the user's repository around this folder and check out there.
        git.env("GIT_DIR", self.folder.join(".git"))
            .env("GIT_WORK_TREE", &self.folder)
            .env_remove("GIT_INDEX_FILE");
        git.args(["-c", "core.hooksPath=/dev/null"]).args(arguments).current_dir(&self.folder);
        let running = git.env("GIT_TERMINAL_PROMPT", "0").stdin(Stdio::null()).kill_on_drop(true).output();
        let output = tokio::time::timeout(PATIENCE, running)
            .await
            .context("git did not end")?
            .context("cannot run git")?;
        // The address may hold a token.
        let complaint = String::from_utf8_lossy(&output.stderr).replace(&self.repository, "the repository");
        ensure!(output.status.success(), "git {} failed: {}", arguments[0], complaint.trim());
        Ok(String::from_utf8_lossy(&output.stdout).trim_end().to_owned())
    }
}
