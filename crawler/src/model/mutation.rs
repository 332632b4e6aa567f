//! The parameters of one class, and how far each has come through its values.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use stumble_report::Value;

use super::point::MutationPoint;
use super::{ActionId, priority};
use crate::base::{Random, weighted};
use crate::values::{Target, ValueKind, ValueKinds, group_of};

const MAX_POINTS: usize = 400;
/// Up to this much left to try, a class's weight grows in step with it.
const LINEAR_WEIGHT: f64 = 4.0;
/// The most that the long shots of one class weigh together. Sixty borrowed parameters would otherwise get more
/// steps than the two that the route is known to read.
const MAX_LONG_SHOT_WEIGHT: f64 = 0.4;
/// What is left of a point's priority when its value could not be sent, and when no member at hand has it.
const AFTER_UNSENT: f64 = 0.8;
const AFTER_ABSENT: f64 = 0.5;
/// How often in a row a value that was lost on the way is sent again. It may itself be what ends the login.
const MAX_LOSSES: u32 = 2;
/// A kind comes ahead of its turn from the first chance on, and has a weight of 1 at the second.
const MIN_LEAD_CHANCE: f64 = 0.015;
const USUAL_LEAD_CHANCE: f64 = 0.05;

/// What one step changes on purpose.
#[derive(Debug, Clone)]
pub struct Mutation {
    pub class: ActionId,
    /// The points that it changes.
    pub names: Vec<String>,
    pub kind: Option<ValueKind>,
    /// The value, if it came in its turn.
    pub value: Option<Value>,
}

impl Mutation {
    pub fn in_turn(class: ActionId, name: &str, value: &Value) -> Self {
        Self { class, names: vec![name.to_owned()], kind: ValueKind::of(value), value: Some(value.clone()) }
    }

    pub fn ahead(class: ActionId, names: Vec<String>, kind: ValueKind) -> Self {
        Self { class, names, kind: Some(kind), value: None }
    }
}

#[derive(Debug, Default)]
pub struct MutationPoints {
    by_name: IndexMap<String, MutationPoint>,
    total_weight: f64,
    /// The factor that keeps the long shots to their most.
    long_shot_scale: f64,
    lead_weight: f64,
    /// Whether the leads are of all the points that it has now.
    is_ranked: bool,
    /// The kinds that never pay.
    barren: ValueKinds,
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
            let tried = self.earlier.get(name).copied().unwrap_or(0);
            self.by_name.insert(name.to_owned(), MutationPoint::new(priority, tried));
        }
        self.is_ranked = false;
        self.recount();
    }

    /// How much is left to try. A form with a hundred fields gets more than one with four, but not
    /// twenty-five times as much.
    pub fn weight(&self) -> f64 {
        self.total_weight.min((LINEAR_WEIGHT * self.total_weight).sqrt())
    }

    /// Whether any point has yet to get the values that its priority calls for.
    pub fn owes_values(&self) -> bool {
        self.by_name.values().any(MutationPoint::owes_values)
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &String> {
        self.by_name.keys()
    }

    /// Draws one of the points that `is_present`.
    pub fn choose(&mut self, random: &mut Random, is_present: impl Fn(&str) -> bool) -> Option<String> {
        let present = self.by_name.iter().filter(|(name, point)| !point.is_exhausted && is_present(name));
        let scale = |point: &MutationPoint| if is_long_shot(point) { self.long_shot_scale } else { 1.0 };
        let chosen =
            weighted(random, present.map(|(name, point)| (name, point.weight() * scale(point)))).cloned();
        if chosen.is_none() {
            // What is left belongs to other members of the class, which may be gone.
            self.by_name.values_mut().for_each(|point| point.priority *= AFTER_ABSENT);
            self.recount();
        }
        chosen
    }

    /// The next value of the point that `target` names. Once it has none, it is not drawn again.
    pub fn next_value(&mut self, target: &Target<'_>, random: &mut Random) -> Option<Value> {
        let value = self.by_name.get_mut(&target.param.name)?.next_value(target, self.barren, random);
        self.recount();
        value
    }

    /// Notes that no member has the parameter `name` any more.
    pub fn retire(&mut self, name: &str) {
        if let Some(point) = self.by_name.get_mut(name) {
            (point.is_exhausted, point.lead) = (true, None);
        }
        self.recount();
    }

    /// Takes back a mutation that was not sent.
    pub fn give_back(&mut self, mutation: &Mutation) {
        self.change_each(mutation, |point| {
            point.priority *= AFTER_UNSENT;
            take_back(point, mutation);
        });
    }

    /// Takes back a mutation that was sent, but turned away before the code that it was meant for.
    pub fn note_lost(&mut self, mutation: &Mutation) {
        self.change_each(mutation, |point| {
            point.losses = (point.losses + 1) % (MAX_LOSSES + 1);
            if point.losses > 0 {
                take_back(point, mutation);
            }
        });
    }

    /// Notes that a mutation arrived. If several shared a request that `failed`, the first fault hid the rest.
    pub fn note_arrived(&mut self, mutation: &Mutation, failed: bool) {
        self.change_each(mutation, |point| {
            point.losses = 0;
            if failed && mutation.names.len() > 1 {
                point.goes_alone = true;
                take_back(point, mutation);
            }
        });
    }

    fn change_each(&mut self, mutation: &Mutation, change: impl Fn(&mut MutationPoint)) {
        for name in &mutation.names {
            if let Some(point) = self.by_name.get_mut(name) {
                change(point);
            }
        }
        self.is_ranked = false;
        self.recount();
    }

    pub fn is_ranked(&self) -> bool {
        self.is_ranked
    }

    /// Sets each point's lead to the `best` for its name and its priority, among the kinds that are open to it.
    pub(super) fn rank(
        &mut self,
        barren: ValueKinds,
        best: impl Fn(&str, f64, &dyn Fn(ValueKind) -> bool) -> Option<(ValueKind, f64)>,
    ) {
        (self.barren, self.is_ranked) = (barren, true);
        for (name, point) in self.by_name.iter_mut().filter(|(_, point)| !point.is_exhausted) {
            let (had, is_in_group) = (point.had, group_of(name).is_some());
            let is_open = |kind: ValueKind| !had.contains(kind) && (is_in_group || !kind.is_of_group());
            point.lead =
                best(name, point.priority, &is_open).filter(|(_, chance)| *chance >= MIN_LEAD_CHANCE);
        }
        self.recount();
    }

    /// How much there is to try ahead of its turn.
    pub fn lead_weight(&self) -> f64 {
        self.lead_weight
    }

    /// Draws a point and its lead, which it then counts as having had.
    pub fn take_lead(&mut self, random: &mut Random) -> Option<(String, ValueKind)> {
        let leads = self.by_name.iter().filter_map(|(name, point)| Some((name, point.lead?)));
        let (name, kind) =
            weighted(random, leads.map(|(name, (kind, chance))| ((name, kind), lead_weight(chance))))?;
        let name = name.clone();
        let group = group_of(&name).filter(|_| kind.is_of_group());
        for (other, point) in &mut self.by_name {
            if *other == name || (group.is_some() && group_of(other) == group) {
                point.note_had(kind);
            }
        }
        self.recount();
        Some((name, kind))
    }

    /// Up to `max` further points with the same lead that may share a request with `name`, and have then had it.
    /// Half of them at most, so that a small form's fields each get a request of their own.
    pub fn take_companions(
        &mut self,
        (name, kind): (&str, ValueKind),
        max: usize,
        may_join: impl Fn(&str) -> bool,
    ) -> Vec<String> {
        if !may_join(name) || self.by_name.get(name).is_none_or(|point| point.goes_alone) {
            return Vec::new();
        }
        let mut companions: Vec<_> = self
            .by_name
            .iter_mut()
            .filter(|(_, point)| !point.goes_alone && point.lead.is_some_and(|(lead, _)| lead == kind))
            .filter(|(other, _)| may_join(other))
            .collect();
        companions.truncate(max.min(companions.len() / 2));
        let mut names = Vec::new();
        for (other, point) in companions {
            point.note_had(kind);
            names.push(other.clone());
        }
        self.recount();
        names
    }

    /// Notes that `name` was sent `value` alone and ahead of its turn, which it then passes over.
    pub fn note_sent_ahead(&mut self, name: &str, value: &Value) {
        if let Some(point) = self.by_name.get_mut(name) {
            point.note_sent_ahead(value);
        }
    }

    /// How many values each point has had. One that is through starts anew.
    pub(super) fn progress(&self) -> BTreeMap<String, usize> {
        let begun = self.by_name.iter().filter(|(_, point)| point.cursors.tried() > 0 && !point.is_exhausted);
        begun.map(|(name, point)| (name.clone(), point.cursors.tried())).collect()
    }

    fn recount(&mut self) {
        let (mut likely, mut long_shots, mut leads, mut best_lead) = (0.0, 0.0, 0.0, 0.0_f64);
        for point in self.by_name.values() {
            if is_long_shot(point) {
                long_shots += point.weight();
            } else {
                likely += point.weight();
            }
            if let Some((_, chance)) = point.lead {
                leads += lead_weight(chance);
                best_lead = best_lead.max(lead_weight(chance));
            }
        }
        self.long_shot_scale = MAX_LONG_SHOT_WEIGHT / f64::max(long_shots, MAX_LONG_SHOT_WEIGHT);
        self.total_weight = likely + long_shots * self.long_shot_scale;
        // A hundred equal leads weigh as much as ten.
        self.lead_weight = (leads * best_lead).sqrt();
    }
}

fn is_long_shot(point: &MutationPoint) -> bool {
    point.priority <= priority::BORROWED_FROM_PATH
}

/// The square makes the likeliest go first, and still leaves the rest a turn.
fn lead_weight(chance: f64) -> f64 {
    (chance / USUAL_LEAD_CHANCE).powi(2)
}

fn take_back(point: &mut MutationPoint, mutation: &Mutation) {
    match (&mutation.value, mutation.kind) {
        (Some(value), _) => point.give_back(value.clone()),
        (None, Some(kind)) => point.had.remove(kind),
        (None, None) => {}
    }
}
