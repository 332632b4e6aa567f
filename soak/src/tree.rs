//! A git work tree that belongs to `soak` alone.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use stumble_report::Blame;

use super::search::History;
use super::{git, submodules};

/// How many commits a search may reach back.
const MAX_COMMITS: &str = "1000";

pub struct Tree {
    pub folder: PathBuf,
    repository: String,
    branch: String,
}

impl Tree {
    pub async fn open(folder: &Path, repository: &str, branch: String) -> Result<Self> {
        std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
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
        // Without either, git drops what a shallow repository sends. The first also takes what it has gained since.
        let is_shallow = self.git(&["rev-parse", "--is-shallow-repository"]).await? == "true";
        let depth = if is_shallow { "--unshallow" } else { "--update-shallow" };
        let fetch = [
            "fetch",
            "--quiet",
            "--no-tags",
            "--no-recurse-submodules",
            depth,
            "--",
            &self.repository,
            &branch,
        ];
        self.git(&fetch).await?;
        self.git(&["rev-parse", "refs/soak/latest^{commit}"]).await
    }

    /// Ignored files stay, so that builds need not start from nothing. Returns why submodules were left empty.
    pub async fn check_out(&self, commit: &str) -> Result<Vec<anyhow::Error>> {
        self.git(&["checkout", "--quiet", "--force", "--no-recurse-submodules", "--detach", commit]).await?;
        self.git(&submodules::CLEAN).await?;
        submodules::check_out(&self.folder, &self.repository).await
    }

    /// `commit` and its ancestors.
    pub async fn history(&self, commit: &str) -> Result<History> {
        let list = ["rev-list", "--parents", "--date-order", "--max-count", MAX_COMMITS, commit, "--"];
        Ok(History::parse(&self.git(&list).await?))
    }

    pub async fn blame(&self, commit: &str) -> Result<Blame> {
        let described =
            self.git(&["log", "-1", "--no-show-signature", "--format=%aN%x00%aE%x00%s", commit]).await?;
        let mut parts = described.split('\0').map(str::to_owned);
        let mut next = || parts.next().unwrap_or_default();
        Ok(Blame { commit: commit.to_owned(), author: next(), email: next(), subject: next() })
    }

    async fn git(&self, arguments: &[&str]) -> Result<String> {
        git::run(&self.folder, &[], arguments).await
    }
}
