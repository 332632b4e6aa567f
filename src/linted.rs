//! The application's source, once it has been linted.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use stumble_report::outline::Outline;
use stumble_report::{Finding, LintStats, Run, Stats};

/// How the names of lint's checks begin.
pub const LEVEL: &str = "lint/";

pub struct Linted {
    pub run: Run,
    pub outline: Arc<Outline>,
}

impl Linted {
    pub fn read(folder: &Path, settings: &stumble_lint::Settings) -> Result<Self> {
        let began = Instant::now();
        let stumble_lint::Outcome { findings, files, references, unchecked, outline } =
            stumble_lint::lint(folder, settings)?;
        let lint =
            Some(LintStats { files, references, unchecked: unchecked.iter().map(|gap| gap.count).sum() });
        let stats = Stats { lint, seconds: began.elapsed().as_millis() as f64 / 1000.0, ..Stats::default() };
        let run = Run { stats, findings, gaps: unchecked, ..Run::of(folder.display().to_string()) };
        Ok(Self { run, outline: Arc::new(outline) })
    }

    /// Adds its findings to those of a walk.
    pub fn join(&self, walked: &mut Run) {
        walked.stats.lint = self.run.stats.lint;
        walked.findings.extend(self.run.findings.iter().cloned());
        walked.findings.sort_by_key(|finding| std::cmp::Reverse(finding.severity));
    }
}

pub fn is_from_lint(finding: &Finding) -> bool {
    finding.check.starts_with(LEVEL)
}
