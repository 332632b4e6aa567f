//! The memory of what a run has typed, so that text which comes back on any page has a known source.

use std::sync::{Arc, PoisonError, RwLock};

use indexmap::IndexSet;
use stumble_report::{Value, Values};

use super::{example, probe};
use crate::base::{LruMap, canary};

/// How many canaries one generation holds.
const GENERATION: usize = 20_000;
/// How many bytes of a text are kept.
const MAX_TEXT_BYTES: usize = 120;
/// How many lines of examples are kept.
const MAX_EXAMPLE_LINES: usize = 4_000;

/// The text that a run has typed, by its canaries. All visitors share one.
#[derive(Debug)]
pub struct Typed {
    /// Probes have their own room, so that the flood of ordinary text does not push them out.
    probes: RwLock<LruMap<Arc<Entry>>>,
    others: RwLock<LruMap<Arc<Entry>>>,
    /// The routes and names of the fields whose page invites HTML.
    editors: RwLock<LruMap>,
    /// The lines of typed examples that look like templates. An excerpt may show one without its marks.
    example_lines: RwLock<IndexSet<String>>,
}

/// Where a canary was typed.
#[derive(Debug, PartialEq, Eq)]
pub struct Entry {
    /// The route that it was sent to.
    pub route: String,
    /// The field or parameter.
    pub field: String,
    /// The start of the text that held it.
    pub text: String,
}

impl Default for Typed {
    fn default() -> Self {
        Self {
            probes: LruMap::new(GENERATION).into(),
            others: LruMap::new(GENERATION).into(),
            editors: LruMap::new(GENERATION).into(),
            example_lines: RwLock::default(),
        }
    }
}

impl Typed {
    /// Notes the canaries in `values`, before they are sent to `route`. A canary belongs to its first field.
    pub fn record(&self, route: &str, values: &Values) {
        for (field, value) in values {
            let texts = match value {
                Value::Text(text) | Value::Array { array: text } | Value::Bytes { bytes: text } => {
                    std::slice::from_ref(text)
                }
                Value::List(items) => items,
                Value::File(upload) => std::slice::from_ref(&upload.file),
                Value::Shown { .. } | Value::Json { .. } => &[],
            };
            for text in texts {
                self.record_examples(text);
                for found in canary::find(text) {
                    self.insert(&found.as_str().to_ascii_lowercase(), route, field, text);
                }
            }
        }
    }

    fn record_examples(&self, text: &str) {
        let Some((_, examples)) = example::unmarked(text) else { return };
        let mut lines = self.example_lines.write().unwrap_or_else(PoisonError::into_inner);
        for line in examples.lines().filter(|line| line.contains(['{', '?', '[', ':'])) {
            if lines.insert(line.to_owned()) && lines.len() > MAX_EXAMPLE_LINES {
                lines.drain(..MAX_EXAMPLE_LINES / 4);
            }
        }
    }

    /// Whether `text` is part of an example that was typed.
    pub(crate) fn is_in_example(&self, text: &str) -> bool {
        let lines = self.example_lines.read().unwrap_or_else(PoisonError::into_inner);
        lines.iter().any(|line| line.contains(text))
    }

    fn insert(&self, canary: &str, route: &str, field: &str, text: &str) {
        let is_probe = probe::is_markup(text, canary) || probe::delicate_part(text, canary).is_some();
        let recent = if is_probe { &self.probes } else { &self.others };
        let mut recent = recent.write().unwrap_or_else(PoisonError::into_inner);
        let text = &text[..text.floor_char_boundary(MAX_TEXT_BYTES)];
        if !recent.contains(canary) {
            recent.insert(
                canary,
                Arc::new(Entry { route: route.into(), field: field.into(), text: text.into() }),
            );
        }
    }

    pub(crate) fn note_editor(&self, route: &str, field: &str) {
        self.editors.write().unwrap_or_else(PoisonError::into_inner).insert((route, field), ());
    }

    /// Whether the page of the field that took `entry` invites HTML there.
    pub(crate) fn is_from_editor(&self, entry: &Entry) -> bool {
        let editors = self.editors.read().unwrap_or_else(PoisonError::into_inner);
        editors.contains((entry.route.as_str(), entry.field.as_str()))
    }

    /// Where `canary`, in any letter case, was typed.
    pub fn get(&self, canary: &str) -> Option<Arc<Entry>> {
        let canary = canary.to_ascii_lowercase();
        [&self.probes, &self.others].into_iter().find_map(|recent| {
            let recent = recent.read().unwrap_or_else(PoisonError::into_inner);
            recent.get(&canary).cloned()
        })
    }
}
