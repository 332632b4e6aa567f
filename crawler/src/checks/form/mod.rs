//! The `form/` checks: what an application does with the text that it is given.
//!
//! The cause of each fault is the field that took the text, so keys name the form's route and the
//! field, whichever page shows the result.

mod garbled_input;
mod lost_input;
#[cfg(test)]
mod round_trip;
mod unenforced_constraint;
mod unescaped_input;

use std::collections::HashSet;

use stumble_report::Excerpt;
use stumble_report::compiled;

use super::Fault;
use crate::base::canary;

family! { const:
    unescaped_input,
    garbled_input,
    lost_input,
    unenforced_constraint,
}

/// The key of a field. Rows of one table, such as `items[0]` and `items[1]`, share it.
fn key(route: &str, field: &str) -> String {
    // A segment of a path goes by its position, which is no row number.
    if field.starts_with('/') {
        return format!("{route} {field}");
    }
    format!("{route} {}", canary::replace(&compiled!("[0-9]+").replace_all(field, "#"), |_| "*".into()))
}

/// The first place where `source` has `text`, in any letter case.
fn excerpt(source: &str, text: &str) -> Option<Excerpt> {
    let start = source.to_ascii_lowercase().find(&text.to_ascii_lowercase())?;
    Some(Excerpt::at(source, start..start + text.len()))
}

/// Collects one fault for each key, and does not describe the rest.
#[derive(Default)]
struct Distinct {
    keys: HashSet<String>,
    faults: Vec<Fault>,
}

impl Distinct {
    fn add(&mut self, key: String, describe: impl FnOnce() -> (String, Option<Excerpt>)) {
        self.add_with_doubt(key, None, describe);
    }

    fn add_with_doubt(
        &mut self,
        key: String,
        doubt: Option<&str>,
        describe: impl FnOnce() -> (String, Option<Excerpt>),
    ) {
        if self.keys.insert(key.clone()) {
            let (message, excerpt) = describe();
            self.faults.push(Fault { excerpt, ..Fault::new(key, message) }.with_doubt(doubt));
        }
    }
}
