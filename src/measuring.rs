//! `--coverage`: the agents go into the application's launch, and their result into the LCOV file.

use std::path::{Path, PathBuf};
use std::{fs, io};

use anyhow::{Context, Result};
use stumble_coverage::{Coverage, Measurement};
use stumble_report::files;
use stumble_report::lines::LineCoverage;
use stumble_supervisor::Launch;

/// What to measure, and where the result goes.
#[derive(Debug, Clone)]
pub struct Measuring {
    pub lcov: PathBuf,
    /// The folder whose files count. It may lie in a scratch copy.
    pub folder: PathBuf,
    /// What the LCOV file calls that folder.
    pub own_folder: PathBuf,
}

impl Measuring {
    /// Refuses a place that cannot be written, before a run's time is spent.
    pub fn prepare(&self) -> Result<()> {
        if let Some(folder) = self.lcov.parent() {
            fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
        }
        Ok(files::check_writable(&self.lcov)?)
    }

    /// The same for an application that runs in `folder`.
    pub fn in_folder(&self, folder: &Path) -> Self {
        Self { lcov: self.lcov.clone(), folder: folder.to_owned(), own_folder: folder.to_owned() }
    }

    /// Adds the agents to `launch`. After an error it is as it was.
    pub fn begin(&self, launch: &mut Launch) -> io::Result<Measurement> {
        Measurement::prepare(&self.folder, &launch.command, &mut launch.environment)
    }

    /// Writes the LCOV file. Where nothing is known there is none, since tools read an empty one as 0%.
    pub async fn finish(&self, measurement: &mut io::Result<Measurement>) -> LineCoverage {
        let coverage = match measurement {
            Ok(measurement) => measurement.finish().await,
            Err(error) => Coverage {
                problems: vec![format!(
                    "cannot set the agents up for {}: {error}",
                    self.own_folder.display()
                )],
                ..Coverage::default()
            },
        };
        let mut summary = coverage.summary();
        if summary.lines.is_some() {
            let root = self.own_folder.canonicalize().unwrap_or_else(|_| self.own_folder.clone());
            if let Err(error) = files::write(&self.lcov, coverage.lcov(&root)) {
                summary.problems.push(format!("{:#}", anyhow::Error::from(error)));
            }
        } else if self.lcov.symlink_metadata().is_ok_and(|earlier| earlier.is_file()) {
            let _ = fs::remove_file(&self.lcov);
        }
        summary
    }
}
