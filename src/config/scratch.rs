//! The settings of the scratch copy, and the configuration's move into it.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde::Serialize;
use serde::de::DeserializeOwned;
use stumble_report::format::terminal::printable;
use stumble_scratch::diff::{self, Comparison, Diff};
use stumble_scratch::{Contents, Plan, Scratch, documentation};

use super::{Config, keys, parse};
use crate::terminal;

const HOW_TO_WRITE: &str = "\
To have forms submitted, name a throwaway database in stumble.toml, which the application gets as DATABASE_URL:
  database-url = \"postgres://localhost/shop_stumble\"
Or set `throwaway-data = true` if its data may be lost as it is.
";

impl Config {
    /// With `scratch`, makes the copy and migrates it. The source, the logs and the application are then the copy's.
    pub fn enter_scratch(&mut self, contents: Contents) -> Result<()> {
        let text = |key| self.given.one(key, parse::filled);
        let plan = Plan {
            app: text(&keys::APP)?,
            migrate: text(&keys::MIGRATE)?,
            database_url: text(&keys::DATABASE_URL)?,
            is_throwaway: self.is_on(&keys::THROWAWAY_DATA),
        };
        if !self.is_on(&keys::SCRATCH) {
            let is_unused = plan.migrate.is_some() || plan.database_url.is_some();
            ensure!(
                !is_unused,
                "`migrate` and `database-url` are for the scratch copy: set `scratch = true` too"
            );
            return Ok(());
        }
        let scratch =
            Scratch::create(&self.project()?, contents, &plan).context("cannot make the scratch copy")?;
        for note in &scratch.notes {
            terminal::print_aside(&format!("{}\n", printable(note)));
        }
        if let Some(reason) = scratch.shared_data.as_ref().filter(|_| !self.is_on(&keys::READ_ONLY)) {
            let reason = printable(&scratch.restore_text(reason));
            terminal::print_aside(&format!("Read-only, and without migrations: {reason}.\n{HOW_TO_WRITE}"));
        }
        self.scratch = Some(scratch);
        Ok(())
    }

    /// The same with the migrations, unless `soak` has a work tree of its own or commands that work on the real one.
    pub fn enter_scratch_to_soak(&mut self) -> Result<()> {
        if [keys::REPOSITORY, keys::BUILD, keys::RESET].iter().all(|key| self.given.source(key).is_none()) {
            self.enter_scratch(Contents::WorkingTree)?;
        }
        self.migrate()
    }

    /// Applies the migrations in the copy, if there is one.
    pub fn migrate(&self) -> Result<()> {
        self.scratch.as_ref().map_or(Ok(()), Scratch::migrate)
    }

    /// `value` with the project's own paths in place of the copy's.
    pub fn with_own_paths<T: Serialize + DeserializeOwned>(&self, value: T) -> Result<T> {
        match &self.scratch {
            Some(scratch) => scratch.restore(&value),
            None => Ok(value),
        }
    }

    /// The same for an error, such as one with the last lines of an application that did not start.
    pub fn error_with_own_paths(&self, error: anyhow::Error) -> anyhow::Error {
        let text = format!("{error:#}");
        let restored = self.scratch.as_ref().map(|scratch| scratch.restore_text(&text));
        restored.filter(|restored| *restored != text).map_or(error, anyhow::Error::msg)
    }

    /// Whether `smoke` has nothing to test. A run that was asked for more than a verdict always has.
    pub fn skips_commit(&self) -> Result<bool> {
        let asks_more = [keys::KEEP_GOING, keys::JSON, keys::JUNIT, keys::SARIF, keys::HTML, keys::COVERAGE];
        if !self.is_on(&keys::SKIP_DOCUMENTATION)
            || self.is_on(&keys::UNSTAGED)
            || self.given.source(&keys::BASE).is_some()
            || asks_more.iter().any(|key| self.is_flag(key))
        {
            return Ok(false);
        }
        let rules = &self.sections.lint.rules;
        let is_linted = |path: &Path| rules.iter().any(|rule| rule.files.has(&path.to_string_lossy()));
        documentation::is_all_that_is_staged(&self.project()?, is_linted)
    }

    /// The change that `smoke` tests. Without a copy, the application runs the working tree.
    pub fn diff(&self) -> Result<Diff> {
        let (base, is_unstaged) = (self.given.one(&keys::BASE, parse::filled)?, self.is_on(&keys::UNSTAGED));
        let is_staged = self.is_on(&keys::SCRATCH) && !is_unstaged;
        let contents = if is_staged { Contents::Staged } else { Contents::WorkingTree };
        let comparison = Comparison { contents, base: base.as_deref(), has_untracked: is_unstaged };
        diff::read(&self.project()?, comparison).or_else(|error| {
            if base.is_some() {
                return Err(error);
            }
            let reason = printable(&format!("{error:#}"));
            terminal::print_aside(&format!("The change is unknown, so all routes count alike: {reason}.\n"));
            Ok(Diff::default())
        })
    }

    /// The folder in which the application runs.
    fn project(&self) -> Result<PathBuf> {
        let folder = match self.launch()? {
            Some(launch) => launch.folder,
            None => self.folder().map(Path::to_owned),
        };
        Ok(folder.unwrap_or_else(|| ".".into()))
    }
}
