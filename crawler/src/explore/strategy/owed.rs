//! What a class must have had before a run may call it done: valid values, and then edge cases.

use super::call_operation::CallOperation;
use super::mutate::Mutate;
use super::revisit::Revisit;
use super::solve_call::SolveCall;
use super::solve_form::SolveForm;
use super::spread::Spread;
use super::sweep::SweepOptions;
use super::{Candidate, Strategy};
use crate::model::OptionsLeft;

/// How many of a route's links with a new parameter or value are owed a visit.
const MAX_NOVEL_VISITS: u32 = 30;
/// How often a form is filled in validly before it counts as refused.
const MAX_APPROACHES: u32 = 6;

#[derive(Debug, Clone, Copy)]
pub(in crate::explore) struct Owed {
    pub strategy: &'static dyn Strategy,
    pub is_valid: bool,
}

/// The strategy whose turn it is after so many `goals`. None once the class is done.
pub(in crate::explore) fn owed(candidate: &Candidate<'_>, goals: u32) -> Option<Owed> {
    let Candidate { class, form, .. } = *candidate;
    let valid = |strategy: &'static dyn Strategy| Some(Owed { strategy, is_valid: true });
    let edge_case = |strategy: &'static dyn Strategy| Some(Owed { strategy, is_valid: false });
    if let Some(operation) = &class.operation {
        if class.tries == 0 {
            return valid(&CallOperation);
        }
        return edge_case(&CallOperation)
            .filter(|_| !operation.is_closed() && operation.edge_case_weight() > 0.0);
    }
    let is_unvisited = class.tries == 0 && class.members.has_unvisited();
    let has_novel = class.tries < MAX_NOVEL_VISITS && class.members.has_novel();
    if !class.can_wait && (is_unvisited || has_novel) {
        return valid(&Revisit);
    }
    if form.is_some_and(|form| form.approaches < MAX_APPROACHES) && SolveForm.weight(candidate) > 0.0 {
        return valid(&SolveForm);
    }
    if SolveCall.weight(candidate) > 0.0 {
        return valid(&SolveCall);
    }
    // The rest take turns, so that a long list of options holds no edge case back.
    let turns: [(&'static dyn Strategy, bool); 3] = [
        (&SweepOptions, form.is_some_and(|form| form.options.left == OptionsLeft::Options)),
        (&Mutate, class.points.owes_values()),
        (&Spread, true),
    ];
    let mut turns = turns.iter().cycle().skip(goals as usize % turns.len()).take(turns.len());
    edge_case(turns.find(|(strategy, is_due)| *is_due && strategy.weight(candidate) > 0.0)?.0)
}
