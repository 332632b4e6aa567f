//! The rules' meaning: which cases a line starts and ends, and which the passing of time ends.
//!
//! It keeps the open cases and the states that are true, and nothing else of the log.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::Time;
use crate::binding::{Binding, Bound};
use crate::table::{Condition, Match, Row, Spec};

/// A case that failed. `T` is whatever the caller says of a line.
#[derive(Debug)]
pub struct Failure<T> {
    pub row: usize,
    pub binding: Binding,
    pub start: T,
    pub breach: Breach<T>,
}

#[derive(Debug)]
pub enum Breach<T> {
    /// These variables never came to hold.
    Missing(Vec<usize>),
    /// This one did on that line, though it must not.
    Forbidden(usize, T),
}

/// What became of one row's cases.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Tally {
    pub passed: u64,
    pub failed: u64,
    pub cancelled: u64,
    pub undecided: u64,
}

#[derive(Debug)]
struct Case<T> {
    start: T,
    deadline: Option<Time>,
    /// The outputs that must still come to hold.
    awaited: Vec<usize>,
}

#[derive(Debug)]
pub struct Engine<T> {
    spec: Arc<Spec>,
    /// For each variable, the bindings for which it is true as a state.
    states: Vec<Bound<()>>,
    /// For each variable, the rows that name it.
    rows_of: Vec<Vec<usize>>,
    open: Vec<Bound<Case<T>>>,
    deadlines: BTreeSet<(Time, usize, u64)>,
    tallies: Vec<Tally>,
    now: Time,
}

impl<T: Clone> Engine<T> {
    pub fn new(spec: Arc<Spec>) -> Self {
        let groups = |row: &Row| {
            let true_inputs = row.inputs.iter().filter(|input| input.value);
            true_inputs.flat_map(|input| spec.variables[input.variable].groups.clone()).collect()
        };
        let naming = |variable| {
            let names = |row: &usize| spec.rows[*row].conditions().any(|it| it.variable == variable);
            (0..spec.rows.len()).filter(names).collect()
        };
        Self {
            states: spec.variables.iter().map(|variable| Bound::new(variable.groups.clone())).collect(),
            rows_of: (0..spec.variables.len()).map(naming).collect(),
            open: spec.rows.iter().map(|row| Bound::new(groups(row))).collect(),
            deadlines: BTreeSet::new(),
            tallies: vec![Tally::default(); spec.rows.len()],
            now: Time::MIN,
            spec,
        }
    }

    /// Lets time pass until `time`. It never runs backward.
    pub fn advance(&mut self, time: Time, failures: &mut Vec<Failure<T>>) {
        self.now = self.now.max(time);
        while let Some(&(_, row, id)) = self.deadlines.first().filter(|(deadline, ..)| *deadline < self.now) {
            let (binding, Case { start, awaited, .. }) = self.close(row, id);
            if awaited.is_empty() {
                self.tallies[row].passed += 1;
            } else {
                self.fail(Failure { row, binding, start, breach: Breach::Missing(awaited) }, failures);
            }
        }
    }

    /// Takes in what matched one line, at the current time.
    pub fn observe(&mut self, matches: Vec<Match>, line: &T, failures: &mut Vec<Failure<T>>) {
        let changes: Vec<_> = matches.into_iter().flat_map(|found| self.apply(found)).collect();
        let rows: BTreeSet<_> =
            changes.iter().flat_map(|change| self.rows_of[change.variable].clone()).collect();
        let spec = self.spec.clone();
        for index in rows {
            let row = &spec.rows[index];
            let ends = |change: &&Match| {
                row.outputs.iter().chain(&row.unless).any(|it| it.variable == change.variable)
            };
            let touched =
                changes.iter().filter(ends).flat_map(|change| self.open[index].agreeing(&change.binding));
            for id in touched.map(|(id, _)| id).collect::<BTreeSet<_>>() {
                self.judge(index, id, &changes, line, failures);
            }
            // The event that starts a case is not also the one that it waits for.
            let is_trigger = |change: &Match| {
                spec.is_event(change.variable)
                    && row.inputs.iter().any(|input| input.variable == change.variable)
            };
            for binding in self.starts(row, &changes) {
                let awaited =
                    row.outputs.iter().filter(|output| output.value).map(|it| it.variable).collect();
                let deadline = row.timeout.map(|timeout| self.now.saturating_add(timeout));
                let id = self.open[index].insert(binding, Case { start: line.clone(), deadline, awaited });
                self.deadlines.extend(deadline.map(|deadline| (deadline, index, id)));
                let others: Vec<_> = changes.iter().filter(|change| !is_trigger(change)).cloned().collect();
                self.judge(index, id, &others, line, failures);
            }
        }
    }

    /// The tally of each row. What is still open is undecided.
    pub fn tallies(&self) -> impl Iterator<Item = Tally> {
        self.tallies
            .iter()
            .zip(&self.open)
            .map(|(tally, open)| Tally { undecided: open.len() as u64, ..*tally })
    }

    /// How many cases are open and how many states are true, which is what takes memory.
    pub fn held(&self) -> usize {
        self.open.iter().map(Bound::len).chain(self.states.iter().map(Bound::len)).sum()
    }

    /// When the first open case will have timed out.
    pub fn next_deadline(&self) -> Option<Time> {
        self.deadlines.first().map(|(deadline, ..)| *deadline)
    }

    /// Sets a state, and gives what has changed by that. An event is a change by itself.
    fn apply(&mut self, found: Match) -> Vec<Match> {
        if self.spec.is_event(found.variable) {
            return vec![found];
        }
        let state = &mut self.states[found.variable];
        let ids: Vec<_> = state.agreeing(&found.binding).map(|(id, _)| id).collect();
        match (found.value, ids.is_empty()) {
            (true, true) => {
                state.insert(found.binding.clone(), ());
                vec![found]
            }
            (true, false) => Vec::new(),
            (false, _) => {
                let ended = ids.into_iter().filter_map(|id| state.remove(id));
                ended.map(|(binding, ())| Match { binding, ..found.clone() }).collect()
            }
        }
    }

    /// The bindings for which `variable` is true now, of those that agree with `binding`.
    fn holders<'a>(
        &'a self,
        variable: usize,
        binding: &'a Binding,
        changes: &'a [Match],
    ) -> impl Iterator<Item = &'a Binding> {
        let events =
            changes.iter().filter(move |change| change.variable == variable && self.spec.is_event(variable));
        let events = events.map(|change| &change.binding).filter(|its| its.agrees(binding));
        events.chain(self.states[variable].agreeing(binding).map(|(_, its)| its))
    }

    fn holds(&self, condition: Condition, binding: &Binding, changes: &[Match]) -> bool {
        self.holders(condition.variable, binding, changes).next().is_some() == condition.value
    }

    /// The bindings for which a change has made one input hold, while all others do.
    fn starts(&self, row: &Row, changes: &[Match]) -> BTreeSet<Binding> {
        let is_input = |change: &&Match| {
            row.inputs.contains(&Condition { variable: change.variable, value: change.value })
        };
        let mut bindings: BTreeSet<_> =
            changes.iter().filter(is_input).map(|change| change.binding.clone()).collect();
        // Events first, since they narrow down which of a state's many bindings can matter.
        for is_event in [true, false] {
            for input in
                row.inputs.iter().filter(|it| it.value && self.spec.is_event(it.variable) == is_event)
            {
                let extended = |binding: &Binding| {
                    self.holders(input.variable, binding, changes)
                        .map(|its| binding.joined(its))
                        .collect::<Vec<_>>()
                };
                bindings = bindings.iter().flat_map(extended).collect();
            }
        }
        bindings.retain(|binding| row.inputs.iter().all(|input| self.holds(*input, binding, changes)));
        bindings
    }

    /// Ends an open case, if the variables as they are now decide it.
    fn judge(&mut self, index: usize, id: u64, changes: &[Match], line: &T, failures: &mut Vec<Failure<T>>) {
        let Some(binding) = self.open[index].get_mut(id).map(|(binding, _)| binding.clone()) else { return };
        let row = &self.spec.rows[index];
        let is_true = |variable| self.holds(Condition { variable, value: true }, &binding, changes);
        let is_cancelled = row.unless.iter().any(|unless| self.holds(*unless, &binding, changes));
        let (met, forbidden): (Vec<&Condition>, Vec<_>) =
            row.outputs.iter().filter(|output| is_true(output.variable)).partition(|output| output.value);
        let forbidden = forbidden.first().map(|output| output.variable);
        let Some((_, case)) = self.open[index].get_mut(id) else { return };
        case.awaited.retain(|variable| met.iter().all(|output| output.variable != *variable));
        let has_passed = case.awaited.is_empty() && row.outputs.iter().all(|output| output.value);

        if is_cancelled {
            self.close(index, id);
            self.tallies[index].cancelled += 1;
        } else if let Some(variable) = forbidden {
            let start = self.close(index, id).1.start;
            self.fail(
                Failure { row: index, binding, start, breach: Breach::Forbidden(variable, line.clone()) },
                failures,
            );
        } else if has_passed {
            self.close(index, id);
            self.tallies[index].passed += 1;
        }
    }

    fn close(&mut self, row: usize, id: u64) -> (Binding, Case<T>) {
        let (binding, case) = self.open[row].remove(id).expect("only open cases are closed");
        case.deadline.map(|deadline| self.deadlines.remove(&(deadline, row, id)));
        (binding, case)
    }

    fn fail(&mut self, failure: Failure<T>, failures: &mut Vec<Failure<T>>) {
        self.tallies[failure.row].failed += 1;
        failures.push(failure);
    }
}
