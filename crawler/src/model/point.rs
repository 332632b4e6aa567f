//! One parameter's way through its values: in their order, ahead of it, behind it, and again.

use std::collections::VecDeque;

use stumble_report::Value;

use crate::base::{Random, canary};
use crate::values::{Cursors, Target, ValueKind, ValueKinds};

/// After this many values, a point has a quarter of its weight.
const FADING_VALUES: f64 = 3.0;
/// How many values go before those of a kind that never pays.
const VALUES_BEFORE_BARREN: usize = 12;
/// The most values that a point of ordinary priority gets before a run may call it done.
const OWED_VALUES: f64 = 80.0;

#[derive(Debug, Default)]
pub(super) struct MutationPoint {
    pub cursors: Cursors,
    pub priority: f64,
    pub is_exhausted: bool,
    /// The kinds that it has had, or cannot have.
    pub had: ValueKinds,
    /// The kind that should come ahead of its turn, and the chance that it finds something.
    pub lead: Option<(ValueKind, f64)>,
    /// Whether it shared a request that failed, so that only one of its own can tell.
    pub goes_alone: bool,
    /// How many of its values in a row never reached the code that they were meant for.
    pub losses: u32,
    /// The values that came ahead of their turn, without their canaries.
    sent_ahead: Vec<String>,
    postponed: VecDeque<Value>,
    given_back: Vec<Value>,
}

impl MutationPoint {
    pub fn new(priority: f64, tried: usize) -> Self {
        Self { cursors: Cursors::after(tried), priority, ..Self::default() }
    }

    fn sent(&self) -> usize {
        self.cursors.tried().saturating_sub(self.postponed.len() + self.given_back.len())
    }

    /// Early values find the most, so every point gets them before any gets its late ones.
    pub fn weight(&self) -> f64 {
        if self.is_exhausted {
            return 0.0;
        }
        self.priority / (1.0 + self.sent() as f64 / FADING_VALUES).powi(2)
    }

    pub fn owes_values(&self) -> bool {
        !self.is_exhausted && (self.sent() + 1) as f64 <= OWED_VALUES * self.priority
    }

    pub fn next_value(
        &mut self,
        target: &Target<'_>,
        barren: ValueKinds,
        random: &mut Random,
    ) -> Option<Value> {
        let value = self
            .given_back
            .pop()
            .or_else(|| self.next_in_order(target, barren, random))
            .or_else(|| self.postponed.pop_front());
        self.is_exhausted = value.is_none();
        if let Some(kind) = value.as_ref().and_then(ValueKind::of) {
            self.note_had(kind);
        }
        value
    }

    /// None once the postponed values are due.
    fn next_in_order(
        &mut self,
        target: &Target<'_>,
        barren: ValueKinds,
        random: &mut Random,
    ) -> Option<Value> {
        while self.postponed.is_empty() || self.sent() < VALUES_BEFORE_BARREN {
            let value = self.cursors.next(target, random)?;
            if let Some(index) = self.sent_ahead.iter().position(|sent| *sent == without_canaries(&value)) {
                self.sent_ahead.swap_remove(index);
            } else if ValueKind::of(&value).is_some_and(|kind| barren.contains(kind)) {
                self.postponed.push_back(value);
            } else {
                return Some(value);
            }
        }
        None
    }

    pub fn note_had(&mut self, kind: ValueKind) {
        self.had.insert(kind);
        self.lead.take_if(|(lead, _)| *lead == kind);
    }

    pub fn note_sent_ahead(&mut self, value: &Value) {
        self.sent_ahead.push(without_canaries(value));
    }

    /// Makes `value` the next one.
    pub fn give_back(&mut self, value: Value) {
        self.given_back.push(value);
        self.is_exhausted = false;
    }
}

fn without_canaries(value: &Value) -> String {
    canary::replace(&format!("{value:?}"), |_| String::new())
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::action::{Action, Param, Place};

    fn values(mut point: MutationPoint, barren: ValueKinds) -> Vec<Value> {
        let action = Action::open("http://shop.test/list?sort=name".parse().unwrap(), "/");
        let param = Param::new("sort", Place::Query, "name");
        let target = Target { action: &action, param: &param, in_browser: false };
        std::iter::from_fn(|| point.next_value(&target, barren, &mut Random::seed_from_u64(1))).collect()
    }

    fn in_order() -> Vec<Value> {
        values(MutationPoint::new(1.0, 0), ValueKinds::default())
    }

    #[test]
    fn a_kind_that_never_pays_waits_but_is_not_lost() {
        let mut barren = ValueKinds::default();
        barren.insert(ValueKind::Array);
        let (usual, late) = (in_order(), values(MutationPoint::new(1.0, 0), barren));
        assert_eq!(ValueKind::of(&usual[0]), Some(ValueKind::Array));
        assert_eq!((&late[VALUES_BEFORE_BARREN], late.len()), (&usual[0], usual.len()));
    }

    #[test]
    fn a_value_that_came_ahead_does_not_come_again_and_one_that_was_given_back_comes_first() {
        let mut point = MutationPoint::new(1.0, 0);
        point.note_sent_ahead(&Value::text("zqaaaaa\0x"));
        point.give_back(Value::text("lost"));
        let mut expected = in_order();
        expected.retain(|value| ValueKind::of(value) != Some(ValueKind::Nul));
        expected.insert(0, Value::text("lost"));
        assert_eq!(values(point, ValueKinds::default()), expected);
    }
}
