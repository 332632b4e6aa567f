//! Swaps canaries for fresh ones, so that values which were unique once are unique again.

use std::collections::HashMap;

use stumble_report::{Upload, Value};

use crate::base::{Random, canary};

/// One consistent swap: the same old canary always becomes the same new one.
#[derive(Debug, Default)]
pub struct Renewal {
    fresh: HashMap<String, String>,
}

impl Renewal {
    /// `value` with a fresh canary for each of its own.
    pub fn value(&mut self, value: &Value, random: &mut Random) -> Value {
        let mut renew = |text: &str| self.renewed(text, random);
        match value {
            Value::Text(text) => Value::Text(renew(text)),
            Value::List(items) => Value::List(items.iter().map(|item| renew(item)).collect()),
            Value::Array { array } => Value::Array { array: renew(array) },
            Value::Bytes { bytes } => Value::Bytes { bytes: renew(bytes) },
            Value::File(upload) => Value::File(Upload { file: renew(&upload.file), ..upload.clone() }),
            Value::Json { json } => Value::Json { json: renew(json) },
            Value::Shown { .. } => value.clone(),
        }
    }

    /// `text` with a fresh canary for each of its own.
    pub(crate) fn renewed(&mut self, text: &str, random: &mut Random) -> String {
        for found in canary::find(text) {
            self.fresh.entry(found.as_str().to_ascii_lowercase()).or_insert_with(|| canary::fresh(random));
        }
        self.text(text)
    }

    /// `text` with the canaries swapped that [`Renewal::value`] has met, each in its own letter case.
    pub fn text(&self, text: &str) -> String {
        canary::replace(text, |old| {
            let Some(new) = self.fresh.get(&old.to_ascii_lowercase()) else { return old.to_owned() };
            let letters = old.chars().zip(new.chars());
            letters
                .map(|(old, new)| if old.is_ascii_uppercase() { new.to_ascii_uppercase() } else { new })
                .collect()
        })
    }
}
