//! `--coverage`: the agents go into the application's launch, and their result into the LCOV file.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use anyhow::{Context, Result};
use stumble_coverage::{Coverage, Measurement};
use stumble_report::files;
use stumble_report::lines::LineCoverage;
use stumble_scratch::diff::Diff;
use stumble_supervisor::Launch;

use crate::focus::CodeTracer;

/// What to measure, and where the result goes.
#[derive(Debug, Clone)]
pub struct Measuring {
    pub lcov: PathBuf,
    /// The file that remembers which routes run which code.
    pub code_map: PathBuf,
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
        Self { folder: folder.to_owned(), own_folder: folder.to_owned(), ..self.clone() }
    }

    /// Adds the agents to `launch`. After an error it is as it was.
    pub fn begin(&self, launch: &mut Launch) -> io::Result<Measurement> {
        Measurement::prepare(&self.folder, &launch.command, &mut launch.environment)
    }

    /// To be called once the application answers. A change's functions are known only when its files are described,
    /// so it waits for that until `has_waited`.
    pub async fn trace(
        &self,
        mut measurement: Measurement,
        diff: Option<&Diff>,
        has_waited: impl Future,
    ) -> CodeTracer {
        measurement.application_is_up();
        if diff.is_some_and(|diff| !diff.files.is_empty()) {
            tokio::select! {
                () = measurement.wait_for_descriptions() => {}
                _ = has_waited => {}
            }
        }
        CodeTracer::new(measurement, diff, &self.own_folder, self.code_map.clone())
    }

    /// Writes the LCOV file and the code map. Where nothing is known there is no LCOV file, since tools read an empty
    /// one as 0%. The measurement that it returns must outlive the application.
    pub async fn finish(&self, tracer: &io::Result<Arc<CodeTracer>>) -> (LineCoverage, Option<Measurement>) {
        let mut measurement = tracer.as_ref().ok().and_then(|tracer| tracer.take_measurement());
        let coverage = match (&mut measurement, tracer) {
            (Some(measurement), _) => measurement.finish().await,
            (None, Ok(_)) => Coverage::default(),
            (None, Err(error)) => Coverage {
                problems: vec![format!(
                    "cannot set the agents up for {}: {error}",
                    self.own_folder.display()
                )],
                ..Coverage::default()
            },
        };
        let mut summary = coverage.summary();
        if let Ok(tracer) = tracer {
            summary.change = tracer.change_coverage(&coverage);
            if let Err(error) = tracer.remember(&coverage) {
                summary.problems.push(format!("{:#}", anyhow::Error::from(error)));
            }
        }
        if summary.lines.is_some() {
            let root = self.own_folder.canonicalize().unwrap_or_else(|_| self.own_folder.clone());
            if let Err(error) = files::write(&self.lcov, coverage.lcov(&root)) {
                summary.problems.push(format!("{:#}", anyhow::Error::from(error)));
            }
        } else if self.lcov.symlink_metadata().is_ok_and(|earlier| earlier.is_file()) {
            let _ = fs::remove_file(&self.lcov);
        }
        (summary, measurement)
    }
}
