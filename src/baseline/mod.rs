//! The baseline's file.

mod history;

use std::path::PathBuf;

use anyhow::{Context, Result};
use jiff::civil::Date;
use stumble_report::baseline::Baseline;
use stumble_report::files;

pub struct BaselineFile {
    pub path: PathBuf,
}

impl BaselineFile {
    pub const DEFAULT_NAME: &str = "stumble-baseline.toml";

    /// Without a file, nothing is known.
    pub fn read(&self) -> Result<Baseline> {
        if self.path.symlink_metadata().is_err() {
            return Ok(Baseline::default());
        }
        let mut baseline = Baseline::parse(&files::read_text(&self.path)?)
            .with_context(|| format!("cannot read {}", self.path.display()))?;
        history::recall(&mut baseline, &self.path);
        Ok(baseline)
    }

    pub fn write(&self, baseline: &Baseline) -> Result<()> {
        Ok(files::write(&self.path, baseline.to_toml())?)
    }
}

/// The day by which entries expire.
pub fn today() -> Date {
    jiff::Zoned::now().date()
}
