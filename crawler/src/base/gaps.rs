//! The tally of what a run could not do.

use indexmap::IndexMap;
use stumble_report::{Gap, GapKind};

/// How many gaps of one kind are told apart; the rest are counted together.
const MAX_PER_KIND: usize = 300;

/// Gaps, each once, with how often it came up.
#[derive(Debug, Default, Clone)]
pub struct Gaps {
    counts: IndexMap<GapKind, IndexMap<(String, String), u64>>,
}

impl Gaps {
    /// Counts one.
    pub fn add(&mut self, kind: GapKind, subject: impl Into<String>, reason: impl Into<String>) {
        self.add_many(kind, subject, reason, 1);
    }

    /// Counts several.
    pub fn add_many(
        &mut self,
        kind: GapKind,
        subject: impl Into<String>,
        reason: impl Into<String>,
        count: u64,
    ) {
        let counts = self.counts.entry(kind).or_default();
        let mut key = (subject.into(), reason.into());
        if counts.len() >= MAX_PER_KIND && !counts.contains_key(&key) {
            key = ("others".to_owned(), "too many to list".to_owned());
        }
        *counts.entry(key).or_default() += count;
    }

    /// The gaps, in the order they came up.
    pub fn into_list(self) -> impl Iterator<Item = Gap> {
        self.counts.into_iter().flat_map(|(kind, counts)| {
            counts.into_iter().map(move |((subject, reason), count)| Gap { kind, subject, reason, count })
        })
    }
}
