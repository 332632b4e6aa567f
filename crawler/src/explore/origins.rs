//! Which objects the run itself created, and how.
//!
//! A finding on order 12 must not say "open /orders/12" if the run placed that order: a fresh database
//! has none. Its steps have to create the order first.

use std::collections::VecDeque;
use std::sync::Arc;

use stumble_report::{Step, Values};
use url::Url;

use crate::action::{Pages, Trail, locate};
use crate::base::{
    LruMap, Parameters, Request, at_site, canary, is_url_param, path_and_query, segments, set_param,
};
use crate::execute::Outcome;
use crate::page::Page;
use crate::route::{Id, ids};

/// How many earlier writes a recipe keeps, in case the creating one needs them.
const RECIPE_WRITES: usize = 4;
/// How many of the first objects of a collection count as its elders.
const ELDERS: usize = 3;
/// The share of the budget during which no elder is deleted.
pub(super) const SPARE_ELDERS_UNTIL: f64 = 0.8;
/// How many writes of all visitors are kept as suspects for a page that has gone bad.
const RECENT_WRITES: usize = 200;

/// Steps that create or change something, from a new visitor.
pub type Recipe = Arc<[Step]>;

/// What the run has created, seen and written.
#[derive(Debug)]
pub struct Origins {
    known: LruMap,
    made: LruMap,
    /// For each collection, the first few ids that the run saw and had not made.
    elders: LruMap<Vec<String>>,
    /// For each object, the steps that created it: alone, and after the writes before them.
    recipes: LruMap<[Recipe; 2]>,
    deleted: LruMap,
    healthy: LruMap,
    writes: VecDeque<Recipe>,
}

impl Default for Origins {
    fn default() -> Self {
        Self {
            known: LruMap::new(200_000),
            made: LruMap::new(100_000),
            elders: LruMap::new(1_000),
            recipes: LruMap::new(2_000),
            deleted: LruMap::new(20_000),
            healthy: LruMap::new(200_000),
            writes: VecDeque::new(),
        }
    }
}

impl Origins {
    /// Notes that a page referred to `url`.
    pub(super) fn see(&mut self, url: &Url) {
        for id in ids(url) {
            if self.known.insert(id.object(), ()) && !self.is_made(&id) {
                let elders = self.elders.get(&id.collection).map_or(&[][..], Vec::as_slice);
                if elders.len() < ELDERS {
                    self.elders.insert(&id.collection, [elders, &[id.value]].concat());
                }
            }
        }
    }

    /// The id of an object of the same collection that the run did not make.
    pub fn elder(&self, id: &Id) -> Option<&String> {
        self.elders.get(&id.collection)?.first()
    }

    /// Where a submission would go, if it must wait at this `progress` of the run. The rest of an
    /// application may hang on its first rows, so they are deleted last.
    pub fn spared(
        &self,
        page: &Page,
        (form, button): (usize, Option<usize>),
        values: &Values,
        progress: f64,
    ) -> Option<Url> {
        let form = &page.forms[form];
        (progress < SPARE_ELDERS_UNTIL && form.target(button).0 == http::Method::POST).then_some(())?;
        let mut request = form.request(&page.url, button, values);
        for (name, value) in values.iter().filter(|(name, _)| is_url_param(name)) {
            set_param(&mut request.url, name, value);
        }
        self.deletes_elder(&request, locate::label(form, button)).then_some(request.url)
    }

    fn deletes_elder(&self, request: &Request, button: &str) -> bool {
        let names = deleted_names(request, button);
        let is_elder = |collection: &str| {
            self.elders.get(collection).is_some_and(|elders| elders.iter().any(|id| names.contains(id)))
        };
        match ids(&request.url).pop() {
            Some(id) => {
                self.elders.get(&id.collection).is_some_and(|elders| elders.contains(&id.value))
                    && !names.is_empty()
            }
            None => segments(&request.url).any(is_elder),
        }
    }

    /// Notes that `url` showed a page.
    pub fn note_healthy(&mut self, url: &Url) {
        self.healthy.insert(path_and_query(url), ());
    }

    /// Whether `url` has shown a page before.
    pub fn was_healthy(&self, url: &Url) -> bool {
        self.healthy.contains(path_and_query(url))
    }

    /// Whether the run created the object.
    pub fn is_made(&self, id: &Id) -> bool {
        self.made.contains(id.object()) || canary::is_in(&id.value)
    }

    /// The steps that created the object, if they are still known.
    pub fn recipe(&self, id: &Id) -> Option<&[Recipe; 2]> {
        self.recipes.get(id.object())
    }

    /// The latest writes of all visitors, the latest first.
    pub fn writes(&self) -> impl Iterator<Item = &Recipe> {
        self.writes.iter().rev()
    }

    /// The address of what the submission of a form on `from` created, if its answer names one.
    pub fn find_made(&self, from: &Page, outcome: &Outcome, typed: &[String]) -> Option<Url> {
        let old: Vec<Id> = addresses(from)
            .chain([(&outcome.exchange.request.url, "")])
            .flat_map(|(url, _)| ids(url))
            .collect();
        let is_new = |url: &Url, may_recur: bool| {
            ids(url).last().is_some_and(|id| {
                let unseen = !self.known.contains(id.object()) || (may_recur && self.is_made(id));
                unseen && !old.iter().any(|other| other.object() == id.object())
            })
        };
        // Ids that count from 1 in each session recur, so clear signs need not be unseen.
        if is_new(&outcome.exchange.url, true) {
            return Some(outcome.exchange.url.clone());
        }
        let page = outcome.page.as_deref()?;
        let on_site = || addresses(page).filter(|(url, _)| url.origin() == page.url.origin());
        let is_named = |text: &str| typed.iter().any(|mark| text.to_ascii_lowercase().contains(mark));
        let named =
            on_site().find(|(url, text)| (is_named(text) || is_named(url.as_str())) && is_new(url, true));
        let is_familiar = page.url.path() == from.url.path() || self.was_healthy(&page.url);
        let latest = || {
            on_site().filter(|(url, _)| is_familiar && is_new(url, false)).max_by_key(|(url, _)| number(url))
        };
        named.or_else(latest).map(|(url, _)| url.clone())
    }

    /// Notes what a request deleted, if anything.
    pub fn note_deletion(&mut self, request: &Request, button: &str) {
        for name in deleted_names(request, button) {
            self.deleted.insert(name, ());
        }
    }

    /// Whether a deletion has named what `url` names.
    pub fn was_deleted(&self, url: &Url) -> bool {
        names(url).any(|name| self.deleted.contains(name))
    }

    /// Notes the write that ends `trail`.
    pub fn note_write(&mut self, trail: &Trail, site: &Url) {
        if let Some(Step::Submit { made: Some(made), .. }) = trail.moves.last().map(|last| &last.step)
            && let Some(id) = ids(&at_site(site, made)).pop()
        {
            self.made.insert(id.object(), ());
            self.recipes.insert(
                id.object(),
                [0, RECIPE_WRITES].map(|writes| trail.condensed(writes, Pages::Fresh).into()),
            );
        }
        if self.writes.len() == RECENT_WRITES {
            self.writes.pop_front();
        }
        self.writes.push_back(trail.condensed(0, Pages::Fresh).into());
    }
}

/// What a request names, if its words or its button's say that it deletes something.
fn deleted_names(request: &Request, button: &str) -> Vec<String> {
    let body =
        request.body.as_ref().filter(|body| body.bytes.len() < 2_000).map_or(&[][..], |body| &body.bytes);
    let says_so = |text: &str| {
        let text = text.to_lowercase();
        ["delet", "remov", "destroy", "trash"].iter().any(|word| text.contains(word))
    };
    if !(says_so(path_and_query(&request.url)) || says_so(button) || says_so(&String::from_utf8_lossy(body)))
    {
        return Vec::new();
    }
    names(&request.url)
        .chain(url::form_urlencoded::parse(body).map(|(_, value)| value.into_owned()))
        .collect()
}

/// What `url` may call an object by: its ids, and the query's values that are no mere words.
fn names(url: &Url) -> impl Iterator<Item = String> {
    let values =
        url.parameters().map(|(_, value)| value.into_owned()).filter(|value| value.contains(['.', ':', '-']));
    ids(url).into_iter().map(|id| id.value).chain(values)
}

/// Every address that `page` refers to, with its link's text.
pub fn addresses(page: &Page) -> impl Iterator<Item = (&Url, &str)> {
    let links = page
        .links
        .iter()
        .filter(|link| link.kind.is_navigation())
        .map(|link| (&link.url, link.text.as_str()));
    links.chain(page.forms.iter().map(|form| (&form.action, ""))).chain([(&page.url, "")])
}

/// The last id of `url` as a number, which is highest for the newest row.
pub fn number(url: &Url) -> Option<u64> {
    ids(url).last()?.value.parse().ok()
}
