//! How a walk hands the server's lines to decision tables, without either knowing the other.

use std::any::Any;
use std::fmt::Debug;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::{Coverage, Finding, Gap};

/// The check of a rule that a log did not keep.
pub const SPEC_VIOLATED: &str = "spec/violated";

/// What the caller knows of some lines. A judge keeps it for as long as they have a case open.
pub type Tag = Arc<dyn Any + Send + Sync>;

/// A case that failed.
#[derive(Debug)]
pub struct Violation {
    /// The case, under the id of its row.
    pub finding: Finding,
    /// That of the line that broke the rule, or of the one that started a case which timed out.
    pub tag: Tag,
}

/// Rules over log lines.
pub trait Rules: Debug + Send + Sync {
    /// A judge for one run, which joins `logs` at their ends. The source after them is the application's output.
    fn judge(&self, logs: &[PathBuf]) -> Box<dyn Judge>;
}

/// Judges the lines of one run.
pub trait Judge: Debug + Send {
    /// Takes lines that arrived `at` one moment.
    fn read(&mut self, source: usize, lines: &[String], at: Instant, tag: &Tag);

    /// The cases that have failed since the last call.
    fn violations(&mut self, now: Instant) -> Vec<Violation>;

    /// How long a case of the row `id` may take to fail. None if there is no such row.
    fn patience(&self, id: &str) -> Option<Duration>;

    /// How long it is until the next open case times out.
    fn next_verdict(&self, now: Instant) -> Option<Duration>;

    /// What became of each row's cases, and what was never exercised.
    fn summary(&self) -> (Vec<Coverage>, Vec<Gap>);
}
