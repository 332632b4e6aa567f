//! The application's source, once it has been linted.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use stumble_report::check::Family;
use stumble_report::outline::Outline;
use stumble_report::{Finding, LintStats, Run, Stats};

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

    /// Reads `copy`, and names each file as if it had read `folder`.
    pub fn read_copy(folder: &Path, copy: &Path, settings: &stumble_lint::Settings) -> Result<Self> {
        // The error for a misspelled folder should name the user's.
        let mut linted = Self::read(if copy.exists() { copy } else { folder }, settings)?;
        linted.run.target = folder.display().to_string();
        for file in linted.run.findings.iter_mut().filter_map(|finding| finding.file.as_mut()) {
            if let Ok(inside) = Path::new(file).strip_prefix(copy) {
                let own = folder.join(inside);
                *file = own.strip_prefix(".").unwrap_or(&own).display().to_string();
            }
        }
        Ok(linted)
    }

    /// Adds its findings to those of a walk.
    pub fn join(&self, walked: &mut Run) {
        walked.stats.lint = self.run.stats.lint;
        walked.findings.extend(self.run.findings.iter().cloned());
        walked.findings.sort_by_key(|finding| std::cmp::Reverse(finding.severity));
    }
}

pub fn is_from_lint(finding: &Finding) -> bool {
    Family::of(&finding.check) == Some(Family::Lint)
}
