//! The strategies. Each says how much it has to do on a class, and lays that out as tasks.

mod ask_as_script;
pub(super) mod call_operation;
mod check_assets;
mod combine;
mod deferred_deletion;
mod first_visit;
mod mutate;
mod owed;
mod reuse_names;
mod revisit;
mod search;
mod solve_call;
mod solve_form;
mod spread;
mod start_chain;
mod start_sequence;
mod sweep;
mod type_examples;

use std::fmt::Debug;

pub(super) use ask_as_script::note_format;
pub(super) use owed::{Owed, owed};
pub(super) use search::follow_result;
pub(super) use type_examples::{after_examples, note_rendering};

use super::task::Task;
use super::{Planner, Switch};
use crate::auth::IdentityId;
use crate::base::Technique;
use crate::model::{ActionClass, ActionId, Content, FormState, ObjectTracker};

pub(super) const STRATEGIES: &[&dyn Strategy] = &[
    &first_visit::FirstVisit,
    &revisit::Revisit,
    &solve_form::SolveForm,
    &mutate::Mutate,
    &call_operation::CallOperation,
    &spread::Spread,
    &combine::Combine,
    &sweep::SweepOptions,
    &sweep::SweepRows,
    &check_assets::CheckAssets::Early,
    &check_assets::CheckAssets::Late,
    &start_sequence::StartSequence,
    &deferred_deletion::DeferredDeletion,
    &search::Search,
    &type_examples::TypeExamples,
    &reuse_names::ReuseNames,
    &ask_as_script::AskAsScript,
    &solve_call::SolveCall,
    &start_chain::StartChain,
];

/// How many submissions share one load of a form's page.
const FORM_BURST: u32 = 4;

pub(super) trait Strategy: Debug {
    /// The most that its weights may add up to in a draw.
    fn share(&self) -> f64;

    /// How much it has to do on one class; zero for nothing.
    fn weight(&self, candidate: &Candidate<'_>) -> f64;

    /// The tasks for a class to which it gave some weight. None if that came to nothing after all.
    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>>;

    /// What turns it off.
    fn switch(&self) -> Option<Switch> {
        None
    }

    /// The same, for a strategy that the released switches do not name.
    fn technique(&self) -> Option<Technique> {
        None
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Candidate<'a> {
    pub class: &'a ActionClass,
    pub form: Option<&'a FormState>,
    pub objects: &'a ObjectTracker,
    /// Who would take it.
    pub identity: IdentityId,
    pub content: &'a Content,
}
