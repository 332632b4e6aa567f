//! The settings of line coverage.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use super::{Config, keys};
use crate::measuring::Measuring;
use crate::terminal;

const CODE_MAP: &str = "code-map.json";
const NEEDS_APP: &str = "only an application that Stumble starts can be measured; give --app COMMAND";

impl Config {
    /// What `coverage` asks for. The files that count are those of `source`, or else of the application's folder.
    pub fn measuring(&self) -> Result<Option<Measuring>> {
        let Some(lcov) = self.given.paths(&keys::COVERAGE)?.pop() else { return Ok(None) };
        ensure!(lcov != Path::new("-"), "`coverage` needs a file, and cannot write to standard output");
        let Some(launch) = self.launch()? else {
            ensure!(!self.is_flag(&keys::COVERAGE), "bad --coverage: {NEEDS_APP}");
            terminal::print_aside(&format!("No coverage: {NEEDS_APP}.\n"));
            return Ok(None);
        };
        let folder = match (self.given.paths(&keys::SOURCE)?.pop(), &self.scratch) {
            (Some(source), Some(scratch)) => scratch.in_copy(&source),
            (source, _) => source.or(launch.folder).unwrap_or_else(|| ".".into()),
        };
        let code_map = self.outputs()?.folder.join(CODE_MAP);
        Ok(Some(Measuring { lcov, code_map, own_folder: self.with_own_paths(folder.clone())?, folder }))
    }

    /// The folder of `source`, as git names it.
    pub fn source_folder(&self) -> Result<Option<PathBuf>> {
        Ok(self.given.paths(&keys::SOURCE)?.pop().and_then(|folder| folder.canonicalize().ok()))
    }
}
