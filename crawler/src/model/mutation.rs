//! The parameters of one class, and how far each has come through its values.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use stumble_report::Value;

use super::priority;
use crate::base::{Random, weighted};
use crate::values::{Cursors, Target};

const MAX_POINTS: usize = 400;
/// After this many values, a point has a quarter of its weight.
const FADING_VALUES: f64 = 3.0;
/// Up to this much left to try, a class's weight grows in step with it.
const LINEAR_WEIGHT: f64 = 4.0;
/// What is left of a point's priority when its value could not be sent, and when no member at hand has it.
const AFTER_UNSENT: f64 = 0.8;
const AFTER_ABSENT: f64 = 0.5;

#[derive(Debug)]
struct MutationPoint {
    cursors: Cursors,
    priority: f64,
    is_exhausted: bool,
}

impl MutationPoint {
    /// Early values find the most, so every point gets them before any gets its late ones.
    fn weight(&self) -> f64 {
        if self.is_exhausted {
            return 0.0;
        }
        self.priority / (1.0 + self.cursors.tried() as f64 / FADING_VALUES).powi(2)
    }
}

#[derive(Debug, Default)]
pub struct MutationPoints {
    by_name: IndexMap<String, MutationPoint>,
    total_weight: f64,
    /// How many values each had in an earlier run.
    earlier: BTreeMap<String, usize>,
}

impl MutationPoints {
    /// Goes on from an earlier run's [`MutationPoints::progress`].
    pub(super) fn resume(&mut self, progress: Option<&BTreeMap<String, usize>>) {
        self.earlier = progress.cloned().unwrap_or_default();
    }

    /// Adds a point, or raises the priority of the one that has this name.
    pub(super) fn add(&mut self, name: &str, priority: f64) {
        if let Some(point) = self.by_name.get_mut(name) {
            if priority <= point.priority || (point.cursors.tried() > 0 && priority < priority::ORDINARY) {
                return;
            }
            point.priority = priority;
        } else if self.by_name.len() < MAX_POINTS {
            let cursors = Cursors::after(self.earlier.get(name).copied().unwrap_or(0));
            self.by_name.insert(name.to_owned(), MutationPoint { cursors, priority, is_exhausted: false });
        }
        self.recount();
    }

    /// How much is left to try. A form with a hundred fields gets more than one with four, but not
    /// twenty-five times as much.
    pub fn weight(&self) -> f64 {
        self.total_weight.min((LINEAR_WEIGHT * self.total_weight).sqrt())
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &String> {
        self.by_name.keys()
    }

    /// Draws one of the points that `is_present`.
    pub fn choose(&mut self, random: &mut Random, is_present: impl Fn(&str) -> bool) -> Option<String> {
        let present = self.by_name.iter().filter(|(name, point)| !point.is_exhausted && is_present(name));
        let chosen = weighted(random, present.map(|(name, point)| (name, point.weight()))).cloned();
        if chosen.is_none() {
            // What is left belongs to other members of the class, which may be gone.
            self.by_name.values_mut().for_each(|point| point.priority *= AFTER_ABSENT);
            self.recount();
        }
        chosen
    }

    /// The next value of the point that `target` names. Once it has none, it is not drawn again.
    pub fn next_value(&mut self, target: &Target<'_>, random: &mut Random) -> Option<Value> {
        let point = self.by_name.get_mut(&target.param.name)?;
        let value = point.cursors.next(target, random);
        point.is_exhausted = value.is_none();
        self.recount();
        value
    }

    /// Notes that no member has the parameter `name` any more.
    pub fn retire(&mut self, name: &str) {
        if let Some(point) = self.by_name.get_mut(name) {
            point.is_exhausted = true;
        }
        self.recount();
    }

    /// Takes back the latest value of `name`, which was not sent.
    pub fn rewind(&mut self, name: &str) {
        if let Some(point) = self.by_name.get_mut(name) {
            point.cursors.rewind();
            point.priority *= AFTER_UNSENT;
        }
        self.recount();
    }

    /// How many values each point has had. One that is through starts anew.
    pub(super) fn progress(&self) -> BTreeMap<String, usize> {
        let begun = self.by_name.iter().filter(|(_, point)| point.cursors.tried() > 0 && !point.is_exhausted);
        begun.map(|(name, point)| (name.clone(), point.cursors.tried())).collect()
    }

    fn recount(&mut self) {
        self.total_weight = self.by_name.values().map(MutationPoint::weight).sum();
    }
}
