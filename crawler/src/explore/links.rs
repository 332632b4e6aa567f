//! Link classes: all links to one route.
//!
//! The explorer picks a class first and a member second, so an endless calendar gets one share of the
//! budget, and the rows of a long list are still all met in time.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;
use rand::RngExt;
use rand::seq::IndexedRandom;
use url::Url;

use super::cost::Cost;
use super::dials::Dials;
use super::{FormId, Roles};
use crate::base::{Parameters, Random, keep_sample};
use crate::page::Link;
use crate::route::is_token;

/// How many unvisited members a class holds.
const MOST_PENDING: usize = 10_000;
/// How many visited members a class holds.
const MOST_KNOWN: usize = 16;
/// How many values of one parameter count as news.
const MOST_NEWS: usize = 6;
/// How many parameters of one class are remembered.
const MOST_PARAMETERS: usize = 100;

/// One link, and a page that has it.
#[derive(Debug, Clone)]
pub struct Member {
    pub link: Link,
    pub source: Arc<str>,
}

impl Member {
    /// Whether only a live page can give this link its meaning.
    pub fn needs_its_page(&self) -> bool {
        !self.link.kind.is_navigation() || self.link.url.fragment().is_some() || self.has_token()
    }

    pub fn has_token(&self) -> bool {
        self.link.url.parameters().any(|(name, value)| is_token(&name, &value))
    }
}

#[derive(Debug, Default)]
pub struct LinkClass {
    pub area: String,
    pub path: String,
    pub roles: Roles,
    pub is_page: bool,
    /// Whether it holds many routes, so that each unvisited member may be a new one.
    pub is_mixed: bool,
    pub visits: u32,
    pub cost: Cost,
    /// How often a link to it was looked up again on its page, to see whether it is broken.
    pub rechecks: u32,
    /// The forms that its pages have shown.
    pub offers: Vec<FormId>,
    pub dials: Dials,
    /// For each parameter, the first member that had it.
    pub parameters: IndexMap<String, Member>,
    /// Members that were visited and answered.
    pub known: Vec<Member>,
    /// Unvisited members with a parameter, or a value, that no member before had.
    news: Vec<Member>,
    pending: Vec<Member>,
    /// The member that was taken last, whose visit may not have come about.
    latest: Option<Member>,
    values: HashMap<String, Vec<String>>,
}

impl LinkClass {
    pub fn add(&mut self, member: Member, random: &mut Random) {
        let mut is_news = false;
        for (name, value) in member.link.url.parameters().filter(|(name, value)| !is_token(name, value)) {
            if self.parameters.len() < MOST_PARAMETERS || self.parameters.contains_key(&*name) {
                self.parameters.entry(name.to_string()).or_insert_with(|| member.clone());
                let values = self.values.entry(name.into_owned()).or_default();
                if values.len() < MOST_NEWS && !values.iter().any(|seen| *seen == value) {
                    values.push(value.into_owned());
                    is_news = true;
                }
            }
        }
        if is_news {
            self.news.push(member);
        } else {
            keep_sample(&mut self.pending, member, MOST_PENDING, random);
        }
    }

    pub fn has_unvisited(&self) -> bool {
        !self.news.is_empty() || !self.pending.is_empty()
    }

    /// Whether several members wait for their visit.
    pub fn has_backlog(&self) -> bool {
        self.pending.len() > 1
    }

    /// The members at the edge of what was visited.
    pub fn frontier(&self) -> impl Iterator<Item = &Member> {
        self.latest.iter().chain(&self.news).chain(self.pending.iter().rev())
    }

    pub fn has_news(&self) -> bool {
        !self.news.is_empty()
    }

    /// The member to visit next: news, then anything unvisited, then anything.
    pub fn take(&mut self, random: &mut Random) -> Option<Member> {
        self.visits += 1;
        let unvisited = if self.news.is_empty() { &mut self.pending } else { &mut self.news };
        if unvisited.is_empty() {
            return self.known.choose(random).cloned();
        }
        // The first row was there before the run, which makes it the one to build on.
        let index = if self.visits == 1 { 0 } else { random.random_range(0..unvisited.len()) };
        Some(self.latest.insert(unvisited.swap_remove(index)).clone())
    }

    pub fn note_alive(&mut self, member: &Member, random: &mut Random) {
        if !self.known.iter().any(|known| known.link.url == member.link.url) {
            keep_sample(&mut self.known, member.clone(), MOST_KNOWN, random);
        }
    }

    pub fn note_gone(&mut self, url: &Url) {
        self.known.retain(|known| known.link.url != *url);
    }

    /// A member to vary `name` on: one that has this parameter, if any does.
    pub fn base_for(&self, name: &str, random: &mut Random) -> Option<&Member> {
        let has_it = |member: &&Member| member.link.url.parameters().any(|(other, _)| other == name);
        let having: Vec<_> = self.known.iter().filter(has_it).collect();
        having
            .choose(random)
            .copied()
            .or_else(|| self.parameters.get(name))
            .or_else(|| self.known.choose(random))
    }

    /// Values that links gave the parameter `name`.
    pub fn values_of(&self, name: &str) -> &[String] {
        self.values.get(name).map_or(&[], Vec::as_slice)
    }

    /// Takes out the members that `has_moved`, each with whether it was visited.
    pub fn release(&mut self, has_moved: impl Fn(&Member) -> bool) -> Vec<(Member, bool)> {
        self.parameters.retain(|_, member| !has_moved(member));
        let mut moved: Vec<_> =
            self.known.extract_if(.., |member| has_moved(member)).map(|member| (member, true)).collect();
        for unvisited in [&mut self.news, &mut self.pending] {
            moved.extend(unvisited.extract_if(.., |member| has_moved(member)).map(|member| (member, false)));
        }
        moved
    }

    /// A factor that keeps a page which hangs from eating the budget.
    pub fn briskness(&self) -> f64 {
        self.cost.briskness()
    }
}
