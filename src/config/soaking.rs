//! The settings of `stumble soak`.

use anyhow::{Result, ensure};
use stumble_soak::Soaking;

use super::{Config, keys, parse};

impl Config {
    pub fn soaking(&self) -> Result<Soaking> {
        let text = |key| self.given.one(key, parse::filled);
        let local = self.given.paths(&keys::REPOSITORY)?.pop().filter(|path| path.exists());
        let repository = local.map(|path| path.display().to_string()).or(text(&keys::REPOSITORY)?);
        let branch = text(&keys::BRANCH)?;
        ensure!(repository.is_some() || branch.is_none(), "`branch` needs a `repository`");
        Ok(Soaking {
            repository,
            branch: branch.unwrap_or_else(|| "HEAD".to_owned()),
            build: text(&keys::BUILD)?,
            reset: text(&keys::RESET)?,
            promote: text(&keys::PROMOTE)?,
            rounds: self.given.one(&keys::ROUNDS, parse::steps)?,
        })
    }
}
