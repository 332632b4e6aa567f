//! The explorer's side of one visitor: its agenda, and what it has written so far.

use std::collections::{HashMap, HashSet, VecDeque};

use url::Url;

use super::calls::SentCall;
use super::task::{Purpose, Task};
use crate::execute::History;
use crate::model::{ActionId, FormId, Mutation, Offer};
use crate::values::Recipe;

/// The form that a walk has just arrived at, and the form that it submitted to get there.
#[derive(Debug, Clone, Copy)]
pub struct Arrival {
    pub class: FormId,
    pub via: Option<FormId>,
}

#[derive(Debug)]
pub struct Walk {
    /// The part of the site that it favours.
    pub(super) area: Option<String>,
    /// After this many steps it plans nothing new.
    pub(super) length: usize,
    pub(super) agenda: VecDeque<Task>,
    /// What the step under way is for.
    pub(super) purpose: Purpose,
    /// The same for a call.
    pub(super) sent_call: Option<SentCall>,
    /// What it changes on purpose.
    pub(super) mutation: Option<Mutation>,
    pub(super) arrival: Option<Arrival>,
    /// The operation that gets a valid request next, and how that was made.
    pub(super) recipe: Option<(ActionId, Recipe)>,
    /// The forms that were accepted, the latest last.
    pub(super) writes: Vec<FormId>,
    /// The same, each with the move that loaded its page.
    pub(super) accepted_from: HashSet<(FormId, usize)>,
    /// The canaries that were accepted, in lower case, each with its form.
    pub(super) canaries: HashMap<String, FormId>,
    /// The latest object that it created.
    pub(super) created: Option<Url>,
    /// The forms of the pages in the visitor's history, by the move that loaded each.
    pub(super) offers: HashMap<usize, Vec<Offer>>,
}

impl Walk {
    pub(super) fn new(area: Option<String>, length: usize, agenda: VecDeque<Task>) -> Self {
        Self {
            area,
            length,
            agenda,
            purpose: Purpose::Pass,
            sent_call: None,
            mutation: None,
            arrival: None,
            recipe: None,
            writes: Vec::new(),
            accepted_from: HashSet::new(),
            canaries: HashMap::new(),
            created: None,
            offers: HashMap::new(),
        }
    }

    /// Whether it has done all that it set out for.
    pub fn is_between_goals(&self) -> bool {
        self.agenda.is_empty()
    }

    /// Whether the step under way tries out a value.
    pub fn is_mutating(&self) -> bool {
        self.mutation.is_some()
    }

    pub(super) fn offers_here(&self, history: &History) -> &[Offer] {
        history.current().and_then(|view| self.offers.get(&view.loaded_by)).map_or(&[], Vec::as_slice)
    }

    /// The classes of the current page's forms, each once.
    pub(super) fn forms_here(&self, history: &History) -> Vec<FormId> {
        let mut classes: Vec<_> = self.offers_here(history).iter().map(|offer| offer.class).collect();
        classes.sort_unstable();
        classes.dedup();
        classes
    }

    /// Puts `tasks` before everything else, in their order.
    pub(super) fn do_first(&mut self, tasks: Vec<Task>) {
        for task in tasks.into_iter().rev() {
            self.agenda.push_front(task);
        }
    }
}
