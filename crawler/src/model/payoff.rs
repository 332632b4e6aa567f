//! What each kind of value has found so far, and from that the chance that it finds something new elsewhere.
//!
//! Each estimate starts from a wider one and moves with its own evidence: the whole application, then the area,
//! then the class. The parameter's name counts on top of that, and counts most. Only a new cause counts as found,
//! so a value that breaks one shared function on every route soon stops being spread.

use std::collections::HashMap;

use super::{ActionClass, ActionId, Catalog, Mutation};
use crate::values::{ValueKind, ValueKinds};

/// How many tries of its own an estimate needs to count as much as the one that it starts from.
const TRIES_OVERALL: f64 = 10.0;
const TRIES_IN_AREA: f64 = 15.0;
const TRIES_IN_CLASS: f64 = 8.0;
const TRIES_FOR_NAME: f64 = 2.0;
const MAX_CHANCE: f64 = 0.5;
/// A kind that has set off no fault at all in this many tries waits behind the others.
const BARREN_TRIES: f64 = 100.0;
const MAX_NAMES: usize = 5_000;
const MAX_CAUSES: usize = 4_000;
/// All classes are ranked anew after this many mutations, or after one for every two classes if that is more.
const MIN_RANKING_INTERVAL: usize = 16;

/// The chance that a kind is given before any evidence. Code in PHP, Ruby and JavaScript gets whichever type the
/// request spells, and most of it expects only one.
fn first_guess(kind: ValueKind) -> f64 {
    match kind {
        ValueKind::Array | ValueKind::Map | ValueKind::Scalar => 0.1,
        ValueKind::MissingGroup => 0.07,
        ValueKind::Nul | ValueKind::HugeNumber | ValueKind::Missing | ValueKind::JsonType => 0.04,
        ValueKind::Bytes => 0.03,
        _ => 0.0,
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    tries: f64,
    found: f64,
}

impl Tally {
    fn chance(self, wider: f64, weight: f64) -> f64 {
        (self.found + wider * weight) / (self.tries + weight)
    }
}

/// By kind.
type Tallies = [Tally; ValueKind::ALL.len()];
const NO_TALLIES: &Tallies = &[Tally { tries: 0.0, found: 0.0 }; ValueKind::ALL.len()];

#[derive(Debug, Default)]
pub struct Payoff {
    overall: Tallies,
    by_area: HashMap<String, Tallies>,
    by_class: HashMap<ActionId, Tallies>,
    by_name: HashMap<String, Tallies>,
    /// The kinds that have set off any fault, new or not.
    harmful: ValueKinds,
    /// The causes that were met, each with the serial of the server's first report of it.
    causes: HashMap<String, Option<u64>>,
    mutations_since_ranking: usize,
}

impl Payoff {
    /// Notes a cause, and tells whether it is new. Its first report is new to each visitor who reads it.
    pub fn note_cause(&mut self, id: &str, report: Option<u64>) -> bool {
        if let Some(first) = self.causes.get(id) {
            return first.is_some() && *first == report;
        }
        self.causes.len() < MAX_CAUSES && self.causes.insert(id.to_owned(), report).is_none()
    }

    /// Notes how surely a mutation `found` a new cause, from 0 to 1, and ranks what is left to try by that.
    pub fn note(&mut self, mutation: &Mutation, found: f64, met_fault: bool, catalog: &mut Catalog) {
        if let Some(kind) = mutation.kind {
            let count = |tallies: &mut Tallies, found: f64| {
                tallies[kind as usize].tries += 1.0;
                tallies[kind as usize].found += found;
            };
            count(&mut self.overall, found);
            count(self.by_area.entry(catalog[mutation.class].area.clone()).or_default(), found);
            count(self.by_class.entry(mutation.class).or_default(), found);
            for name in mutation.names.iter().map(|name| bare(name)) {
                if self.by_name.len() < MAX_NAMES || self.by_name.contains_key(name) {
                    let share = found / mutation.names.len() as f64;
                    count(self.by_name.entry(name.to_owned()).or_default(), share);
                }
            }
            if met_fault {
                self.harmful.insert(kind);
            }
        }
        self.mutations_since_ranking += 1;
        let interval = MIN_RANKING_INTERVAL.max(catalog.class_count() / 2);
        if found > 0.0 || self.mutations_since_ranking >= interval {
            self.mutations_since_ranking = 0;
            for (index, class) in catalog.classes_mut().enumerate() {
                self.rank(ActionId(index), class);
            }
        } else {
            self.rank(mutation.class, &mut catalog[mutation.class]);
        }
    }

    /// Tells each parameter of the class which kind is the likeliest to find something there.
    pub fn rank(&self, id: ActionId, class: &mut ActionClass) {
        let in_area = self.by_area.get(&class.area).unwrap_or(NO_TALLIES);
        let in_class = self.by_class.get(&id).unwrap_or(NO_TALLIES);
        let (mut barren, mut hopeful) = (ValueKinds::default(), Vec::new());
        for (index, kind) in ValueKind::ALL.into_iter().enumerate() {
            let tally = self.overall[index];
            if kind.is_of_platform() && tally.tries >= BARREN_TRIES && !self.harmful.contains(kind) {
                barren.insert(kind);
            }
            let overall = tally.chance(first_guess(kind), TRIES_OVERALL);
            if overall > 0.0 {
                let here =
                    in_class[index].chance(in_area[index].chance(overall, TRIES_IN_AREA), TRIES_IN_CLASS);
                hopeful.push((kind, overall, here));
            }
        }
        class.points.rank(barren, |name, priority, is_open| {
            let of_name = self.by_name.get(bare(name)).unwrap_or(NO_TALLIES);
            // A name that broke one route is worth a try even where it is only borrowed.
            let has_paid = of_name.iter().any(|tally| tally.found > 0.0);
            let priority = if has_paid { priority.sqrt() } else { priority };
            let chances = hopeful.iter().filter(|(kind, ..)| is_open(*kind)).map(|&(kind, overall, here)| {
                let by_name = of_name[kind as usize].chance(overall, TRIES_FOR_NAME) / overall;
                (kind, priority * (here * by_name).min(MAX_CHANCE))
            });
            // Of equals, the first in the list of kinds.
            chances.min_by(|(_, first), (_, second)| second.total_cmp(first))
        });
    }
}

/// A parameter is the same in a form's query as in a link's.
fn bare(name: &str) -> &str {
    name.trim_start_matches('?')
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Kind;

    /// Classes of one parameter each, by their area and its name.
    fn catalog(classes: &[(&str, &str)]) -> Catalog {
        let mut catalog = Catalog::default();
        for (index, (area, name)) in classes.iter().enumerate() {
            let mut class = ActionClass::new(Kind::Page, String::new(), String::new(), (*area).to_owned());
            class.points.add(name, 1.0);
            catalog.insert(index.to_string(), class);
        }
        catalog
    }

    fn empty_sort() -> Mutation {
        Mutation { class: ActionId(0), names: vec!["sort".into()], kind: Some(ValueKind::Empty), value: None }
    }

    fn weights(catalog: &Catalog) -> Vec<f64> {
        catalog.classes().map(|(_, class)| class.points.lead_weight()).collect()
    }

    #[test]
    fn what_broke_one_route_goes_to_its_name_then_its_route_then_its_area_then_everywhere() {
        let mut catalog = catalog(&[("a", "page"), ("b", "?sort"), ("a", "size"), ("c", "size")]);
        let mut payoff = Payoff::default();
        payoff.overall[ValueKind::Empty as usize].tries = 10.0;
        for tally in &mut payoff.overall[..ValueKind::Empty as usize] {
            tally.tries = 90.0;
        }
        payoff.note(&empty_sort(), 1.0, true, &mut catalog);
        let [route, name, area, elsewhere] = weights(&catalog)[..] else { unreachable!() };
        assert!(name > route && route > area && area > elsewhere && elsewhere > 0.0);
    }

    #[test]
    fn a_name_that_never_pays_loses_its_lead() {
        let mut catalog = catalog(&[("a", "sort"), ("b", "sort"), ("c", "size")]);
        let mut payoff = Payoff::default();
        for kind in ValueKind::ALL.into_iter().cycle().take(8 * ValueKind::ALL.len()) {
            payoff.note(&Mutation { kind: Some(kind), ..empty_sort() }, 0.0, false, &mut catalog);
        }
        assert!(matches!(weights(&catalog)[..], [_, sort, size] if sort <= 0.0 && size > 0.0));
    }

    #[test]
    fn only_the_first_report_of_a_cause_is_new() {
        let mut payoff = Payoff::default();
        let met = [("a", Some(1)), ("a", Some(1)), ("a", Some(2)), ("b", None), ("b", None)];
        assert_eq!(met.map(|(id, report)| payoff.note_cause(id, report)), [true, true, false, true, false]);
    }
}
