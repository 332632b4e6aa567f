//! The languages that frameworks are wired in. Nothing here knows a framework.

mod grammar;
pub mod java;
pub mod jsp;
pub mod properties;
pub mod python;
pub mod xml;

use std::ops::Range;

/// How deep elements, classes and expressions may nest.
pub const MAX_NESTING_DEPTH: usize = 200;

pub(crate) use stumble_report::compiled;

/// The HTML comments of a template. The server still runs what is in them, but nobody sees it.
#[derive(Debug, Default)]
pub struct HtmlComments(Vec<Range<usize>>);

impl HtmlComments {
    pub fn of(text: &str) -> Self {
        Self(compiled!(r"(?s)<!--.*?-->").find_iter(text).map(|comment| comment.range()).collect())
    }

    pub fn cover(&self, at: usize) -> bool {
        self.0
            .get(self.0.partition_point(|comment| comment.end <= at))
            .is_some_and(|comment| comment.start <= at)
    }
}
