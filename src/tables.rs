//! A file of decision tables, ready for finished logs, live ones, or a walk.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Result, anyhow};
use jiff::tz::TimeZone;
use stumble_report::files;
use stumble_report::log::{Judge, Rules};
use stumble_spec::{Live, Spec, TimeSettings};

#[derive(Debug)]
pub struct Tables {
    pub path: PathBuf,
    pub spec: Arc<Spec>,
    pub time_format: Option<String>,
    pub zone: TimeZone,
    /// Where the output of `--app` is kept.
    pub app_log: PathBuf,
}

impl Tables {
    pub fn read(path: &Path) -> Result<Arc<Spec>> {
        let spec = Spec::parse(&files::read_text(path)?);
        Ok(Arc::new(spec.map_err(|error| anyhow!("{}:{}: {}", path.display(), error.line, error.message))?))
    }

    pub fn time_settings(&self) -> TimeSettings {
        TimeSettings {
            format: self.time_format.clone(),
            now: jiff::Timestamp::now().to_zoned(self.zone.clone()),
        }
    }
}

impl Rules for Tables {
    fn judge(&self, logs: &[PathBuf]) -> Box<dyn Judge> {
        // A finding gives its line's number in the whole log.
        let lines = |log: &PathBuf| {
            File::open(log).map_or(0, |file| BufReader::new(file).split(b'\n').map_while(Result::ok).count())
        };
        let earlier: Vec<_> = logs.iter().map(lines).collect();
        let names = logs.iter().chain([&self.app_log]).map(|log| log.display().to_string()).collect();
        Box::new(
            Live::new(self.spec.clone(), &self.time_settings(), names, Instant::now()).joined_after(&earlier),
        )
    }
}
