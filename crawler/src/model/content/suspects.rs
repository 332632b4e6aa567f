//! Which examples were in texts that crashed. A crash hides what comes after it, so they go last.

use std::collections::{HashMap, VecDeque};

/// How many texts may wait for their outcome.
const MAX_RECENT_TEXTS: usize = 16;

/// An example as it is typed, whole or spoiled.
#[derive(Debug)]
pub struct Drawn {
    /// The index of the example that it was made from.
    pub origin: usize,
    pub text: String,
}

#[derive(Debug, Default)]
pub struct Suspects {
    /// By origin. Each crash adds 1, shared among the examples of its text.
    blame: HashMap<usize, f64>,
    recent: VecDeque<Vec<Drawn>>,
}

impl Suspects {
    pub fn is_empty(&self) -> bool {
        self.blame.is_empty()
    }

    pub fn put_last(&self, examples: &mut [Drawn]) {
        let blame = |example: &Drawn| self.blame.get(&example.origin).copied().unwrap_or(0.0);
        examples.sort_by(|a, b| blame(a).total_cmp(&blame(b)));
    }

    pub fn note_typed(&mut self, examples: Vec<Drawn>) {
        if !examples.is_empty() {
            self.recent.push_front(examples);
            self.recent.truncate(MAX_RECENT_TEXTS);
        }
    }

    pub fn note_outcome(&mut self, text: &str, crashed: bool) {
        let typed = self.recent.iter().find(|typed| typed.iter().all(|it| text.contains(it.text.as_str())));
        let Some(typed) = typed else { return };
        for example in typed {
            let blame = self.blame.entry(example.origin).or_default();
            if crashed {
                *blame += 1.0 / typed.len() as f64;
            } else {
                *blame /= 2.0;
            }
        }
    }
}
