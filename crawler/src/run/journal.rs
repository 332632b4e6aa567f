//! The file with one line for each step.

use std::fs::File;
use std::io::{LineWriter, Write};
use std::path::Path;
use std::sync::Mutex;

use stumble_report::Step;

use super::RunError;
use crate::action::with_urls;
use crate::base::locked;
use crate::execute::Outcome;
use crate::net::Secrets;
use crate::route::fragment;
use crate::triage::scrubbed;

#[derive(Debug)]
pub struct Journal(Mutex<LineWriter<File>>);

impl Journal {
    pub fn create(path: &Path) -> Result<Self, RunError> {
        let file =
            File::create(path).map_err(|source| RunError::Journal { path: path.to_owned(), source })?;
        Ok(Self(Mutex::new(LineWriter::new(file))))
    }

    /// `worker` counts from 0.
    pub fn write(&self, worker: usize, step: &Step, outcome: &Outcome, secrets: &Secrets) {
        let status =
            outcome.exchange.status().map_or_else(|| "---".to_owned(), |status| status.as_u16().to_string());
        let verdict =
            outcome.verdict.map(|verdict| format!(" ({verdict:?})").to_lowercase()).unwrap_or_default();
        let step = scrubbed(&with_urls(step, fragment::restored), secrets);
        let route = fragment::restored(&outcome.route);
        // The journal is an aid: a full disk must not cost the findings.
        let _ = writeln!(locked(&self.0), "{} {status} {step} -> {route}{verdict}", worker + 1);
    }
}
