//! The members of a class: those that wait for a visit, and a sample of those that had one.

use indexmap::IndexMap;
use rand::RngExt;
use rand::seq::IndexedRandom;
use url::Url;

use crate::action::Action;
use crate::base::{Parameters, Random, keep_sample};
use crate::route::is_token;

const MAX_PENDING: usize = 10_000;
const MAX_VISITED: usize = 16;
/// How many values of one parameter make a member novel.
const MAX_NOVEL_VALUES: usize = 6;
/// How many pages of one list are novel. They have all its rows, and would be lost among its filters and orders.
const MAX_NOVEL_PAGES: u32 = 100;
const MAX_PARAMETERS: usize = 100;
/// How many failed links are looked up on their page, to tell broken from outdated.
const MAX_RECHECKS: u32 = 6;
/// How many visits are made again that were turned away. The route may do that to all.
const MAX_PUT_BACK: u32 = 20;

#[derive(Debug, Default)]
pub struct Members {
    /// Those that were visited and got a response.
    visited: Vec<Action>,
    /// Unvisited ones with a parameter, or a value, that no member before had, and the pages of a list.
    novel: Vec<Action>,
    pending: Vec<Action>,
    /// The one that was taken last, whose visit may not have come about.
    latest: Option<Action>,
    /// For each query parameter, the first member that had it, and its first values.
    parameters: IndexMap<String, (Action, Vec<String>)>,
    /// How many were novel as pages of one list.
    pages: u32,
    rechecks: u32,
    put_back: u32,
}

impl Members {
    pub(super) fn add(&mut self, member: Action, random: &mut Random) {
        let mut is_novel = false;
        for (name, value) in member.url().parameters().filter(|(name, value)| !is_token(name, value)) {
            if self.parameters.len() < MAX_PARAMETERS || self.parameters.contains_key(&*name) {
                let first = || (member.clone(), Vec::new());
                let (_, values) = self.parameters.entry(name.into_owned()).or_insert_with(first);
                if values.len() < MAX_NOVEL_VALUES && !values.iter().any(|seen| *seen == value) {
                    values.push(value.into_owned());
                    is_novel = true;
                }
            }
        }
        if self.pages < MAX_NOVEL_PAGES && is_page_of_whole_list(&member) {
            self.pages += 1;
            is_novel = true;
        }
        if is_novel {
            self.novel.push(member);
        } else {
            keep_sample(&mut self.pending, member, MAX_PENDING, random);
        }
    }

    pub fn visited(&self) -> &[Action] {
        &self.visited
    }

    pub fn has_unvisited(&self) -> bool {
        !self.novel.is_empty() || !self.pending.is_empty()
    }

    pub fn has_novel(&self) -> bool {
        !self.novel.is_empty()
    }

    /// Whether several wait for their visit.
    pub fn has_backlog(&self) -> bool {
        self.pending.len() > 1
    }

    /// Those at the edge of what was visited.
    pub(super) fn frontier(&self) -> impl Iterator<Item = &Action> {
        self.latest.iter().chain(&self.novel).chain(self.pending.iter().rev())
    }

    /// The one to visit next: a novel one, then any that is unvisited, then any.
    pub fn take(&mut self, is_first: bool, random: &mut Random) -> Option<Action> {
        let unvisited = if self.novel.is_empty() { &mut self.pending } else { &mut self.novel };
        if unvisited.is_empty() {
            return self.visited.choose(random).cloned();
        }
        // The first row was there before the run, which makes it the one to build on.
        let index = if is_first { 0 } else { random.random_range(0..unvisited.len()) };
        Some(self.latest.insert(unvisited.swap_remove(index)).clone())
    }

    /// An unvisited one that was found on `page`.
    pub fn take_from(&mut self, page: &str) -> Option<Action> {
        [&mut self.novel, &mut self.pending].into_iter().find_map(|unvisited| {
            let index = unvisited.iter().rposition(|member| *member.source == *page)?;
            Some(unvisited.swap_remove(index))
        })
    }

    /// Has one wait again whose visit the server turned away for now.
    pub fn put_back(&mut self, member: Action) {
        if self.put_back < MAX_PUT_BACK {
            self.put_back += 1;
            self.novel.push(member);
        }
    }

    pub fn note_alive(&mut self, member: &Action, random: &mut Random) {
        if !self.visited.iter().any(|known| known.url() == member.url()) {
            keep_sample(&mut self.visited, member.clone(), MAX_VISITED, random);
        }
    }

    pub fn note_gone(&mut self, url: &Url) {
        self.visited.retain(|known| known.url() != url);
    }

    /// Counts one more look at a failed link on its page, unless there were enough.
    pub fn may_recheck(&mut self) -> bool {
        self.rechecks = self.rechecks.saturating_add(1);
        self.rechecks <= MAX_RECHECKS
    }

    /// A member to change `name` on: one that has this parameter, if any does.
    pub fn base_for(&self, name: &str, random: &mut Random) -> Option<&Action> {
        let has_it = |member: &&Action| member.url().parameters().any(|(other, _)| other == name);
        let having: Vec<_> = self.visited.iter().filter(has_it).collect();
        let first = || self.parameters.get(name).map(|(member, _)| member);
        having.choose(random).copied().or_else(first).or_else(|| self.visited.choose(random))
    }

    pub fn parameter_count(&self) -> usize {
        self.parameters.len()
    }

    /// The values that members gave the query parameter `name`.
    pub fn values_of(&self, name: &str) -> &[String] {
        self.parameters.get(name).map_or(&[], |(_, values)| values)
    }

    /// Takes out those that `has_moved`, each with whether it was visited.
    pub(super) fn release(&mut self, has_moved: impl Fn(&Action) -> bool) -> Vec<(Action, bool)> {
        self.parameters.retain(|_, (member, _)| !has_moved(member));
        let mut moved = Vec::new();
        for (list, was_visited) in
            [(&mut self.visited, true), (&mut self.novel, false), (&mut self.pending, false)]
        {
            moved.extend(list.extract_if(.., |member| has_moved(member)).map(|member| (member, was_visited)));
        }
        moved
    }
}

/// Whether the link leads to the path that it stands on, with a number and nothing else.
fn is_page_of_whole_list(member: &Action) -> bool {
    let number = member.url().query().and_then(|query| query.split_once('=')).map(|(_, value)| value);
    number.is_some_and(|number| number.parse::<u32>().is_ok())
        && member.source.split('?').next() == Some(member.url().path())
}
