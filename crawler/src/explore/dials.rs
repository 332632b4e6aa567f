//! The fields and parameters of one action, and how far each has been turned through its odd values.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use crate::base::{Random, weighted};

/// How many fields of one action are varied.
const MOST_DIALS: usize = 400;

#[derive(Debug, Clone, Copy)]
pub struct Dial {
    /// How many of its values have been tried.
    pub turned: usize,
    /// How much it promises, where 1 is an ordinary field.
    pub promise: f64,
    /// Whether it has no values left.
    pub done: bool,
}

impl Dial {
    /// Early values find the most, so every field gets them before any field gets its late ones.
    fn weight(&self) -> f64 {
        if self.done { 0.0 } else { self.promise / (1.0 + self.turned as f64 / 3.0).powi(2) }
    }
}

#[derive(Debug, Default)]
pub struct Dials {
    by_name: IndexMap<String, Dial>,
    total: f64,
    /// How far an earlier run turned each.
    earlier: BTreeMap<String, usize>,
}

impl Dials {
    /// Adds a dial, or raises the promise of the one that has this name.
    pub fn add(&mut self, name: &str, promise: f64) {
        if let Some(dial) = self.by_name.get_mut(name) {
            if promise <= dial.promise || dial.turned > 0 && promise < 1.0 {
                return;
            }
            dial.promise = promise;
        } else if self.by_name.len() < MOST_DIALS {
            let turned = self.earlier.get(name).copied().unwrap_or(0);
            self.by_name.insert(name.to_owned(), Dial { turned, promise, done: false });
        }
        self.recount();
    }

    /// How much is left to try. A form with a hundred fields gets more than one with four, but not
    /// twenty-five times as much.
    pub fn weight(&self) -> f64 {
        if self.total > 4.0 { 2.0 * self.total.sqrt() } else { self.total }
    }

    /// Chooses among the dials that `is_present`, and turns it. Returns its name and its value's index.
    pub fn turn(
        &mut self,
        random: &mut Random,
        is_present: impl Fn(&str) -> bool,
    ) -> Option<(String, usize)> {
        let present =
            self.by_name.iter().enumerate().filter(|(_, (name, dial))| !dial.done && is_present(name));
        let chosen = weighted(random, present.map(|(index, (_, dial))| (index, dial.weight())));
        if chosen.is_none() {
            // What is left belongs to other members of the class, which may be gone.
            self.by_name.values_mut().for_each(|dial| dial.promise /= 2.0);
        }
        let turned = chosen.and_then(|index| self.by_name.get_index_mut(index)).map(|(name, dial)| {
            dial.turned += 1;
            (name.clone(), dial.turned - 1)
        });
        self.recount();
        turned
    }

    /// Undoes a turn whose value was not sent.
    pub fn turn_back(&mut self, name: &str) {
        if let Some(dial) = self.by_name.get_mut(name) {
            dial.turned = dial.turned.saturating_sub(1);
            dial.promise *= 0.8;
        }
        self.recount();
    }

    /// Notes that the dial has no more values.
    pub fn finish(&mut self, name: &str) {
        if let Some(dial) = self.by_name.get_mut(name) {
            dial.done = true;
        }
        self.recount();
    }

    /// Goes on from an earlier run's [`Dials::turns`].
    pub fn resume(&mut self, turns: Option<&BTreeMap<String, usize>>) {
        self.earlier = turns.cloned().unwrap_or_default();
    }

    /// How far each dial has come. One that is through starts anew.
    pub fn turns(&self) -> BTreeMap<String, usize> {
        let begun = self.by_name.iter().filter(|(_, dial)| dial.turned > 0 && !dial.done);
        begun.map(|(name, dial)| (name.clone(), dial.turned)).collect()
    }

    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.by_name.keys()
    }

    fn recount(&mut self) {
        self.total = self.by_name.values().map(Dial::weight).sum();
    }
}
