//! Which objects the run itself created, and how.
//!
//! A finding on order 12 must not say "open /orders/12" if the run placed that order: a fresh database
//! has none. Its steps have to create the order first.

use std::collections::VecDeque;
use std::sync::Arc;

use stumble_report::{Step, Values};
use url::Url;

use super::changes::Changes;
use crate::action::{Pages, Trail};
use crate::base::{LruMap, Parameters, Request, canary, is_url_param, path_and_query, segments, set_param};
use crate::lexicon::Concept;
use crate::observe::KnownObjects;
use crate::page::Page;
use crate::route::{Id, ids};

/// How many earlier writes a recipe keeps, in case the creating one needs them.
const RECIPE_WRITES: usize = 4;
/// How many of the first objects of a collection count as its seed data.
const SEED_OBJECTS: usize = 3;
/// How many writes of all visitors are kept as suspects for a page that has gone bad.
const MAX_RECENT_WRITES: usize = 200;
/// A longer body holds content, whose words say nothing about what the request does.
const MAX_TELLING_BODY_BYTES: usize = 2_000;

/// The steps that created an object, from a new visitor.
#[derive(Debug, Clone)]
pub struct Recipe {
    /// Only the form that created it.
    pub bare: Arc<[Step]>,
    /// Also the writes before, which that form may need.
    pub prepared: Arc<[Step]>,
}

/// What the run has seen, created, written and deleted.
#[derive(Debug)]
pub struct ObjectTracker {
    seen: LruMap,
    created: LruMap,
    /// For each collection, the first few ids that the run saw and had not created.
    seed_data: LruMap<Vec<String>>,
    /// The rest of an application may hang on its first rows, so they are deleted last.
    protects_seed_data: bool,
    recipes: LruMap<Recipe>,
    deleted: LruMap,
    healthy: LruMap,
    writes: VecDeque<Arc<[Step]>>,
    pub changes: Changes,
}

impl Default for ObjectTracker {
    fn default() -> Self {
        Self {
            seen: LruMap::new(200_000),
            created: LruMap::new(100_000),
            seed_data: LruMap::new(1_000),
            protects_seed_data: true,
            recipes: LruMap::new(2_000),
            deleted: LruMap::new(20_000),
            healthy: LruMap::new(200_000),
            writes: VecDeque::new(),
            changes: Changes::default(),
        }
    }
}

impl KnownObjects for ObjectTracker {
    fn was_seen(&self, id: &Id) -> bool {
        self.seen.contains(id.object())
    }

    fn is_created(&self, id: &Id) -> bool {
        self.created.contains(id.object()) || canary::is_in(&id.value)
    }

    fn was_healthy(&self, url: &Url) -> bool {
        self.healthy.contains(path_and_query(url))
    }
}

impl ObjectTracker {
    /// Notes that a page referred to `url`.
    pub fn see(&mut self, url: &Url) {
        for id in ids(url) {
            if self.seen.insert(id.object(), ()) && !self.is_created(&id) {
                let known = self.seed_data.get(&id.collection).map_or(&[][..], Vec::as_slice);
                if known.len() < SEED_OBJECTS {
                    self.seed_data.insert(&id.collection, [known, &[id.value]].concat());
                }
            }
        }
    }

    /// The id of an object of the same collection that the run did not create.
    pub fn seed_object(&self, id: &Id) -> Option<&String> {
        self.seed_data.get(&id.collection)?.first()
    }

    pub fn protects_seed_data(&self) -> bool {
        self.protects_seed_data
    }

    pub fn release_seed_data(&mut self) {
        self.protects_seed_data = false;
    }

    /// Where a submission would go, if it must wait since it would delete seed data.
    pub fn protected_target(
        &self,
        page: &Page,
        (form, button): (usize, Option<usize>),
        values: &Values,
    ) -> Option<Url> {
        let form = &page.forms[form];
        if !self.protects_seed_data || form.target(button).0 == http::Method::GET {
            return None;
        }
        let mut request = form.request(&page.url, button, values);
        for (name, value) in values.iter().filter(|(name, _)| is_url_param(name)) {
            set_param(&mut request.url, name, value);
        }
        self.deletes_seed_data(&request, form.label(button)).then_some(request.url)
    }

    fn deletes_seed_data(&self, request: &Request, button: &str) -> bool {
        let names = deleted_names(request, button);
        let seed_ids = |collection: &str| self.seed_data.get(collection).map_or(&[][..], Vec::as_slice);
        match ids(&request.url).pop() {
            Some(id) => !names.is_empty() && seed_ids(&id.collection).contains(&id.value),
            None => segments(&request.url).flat_map(seed_ids).any(|id| names.contains(id)),
        }
    }

    /// Notes that `url` showed a page.
    pub fn note_healthy(&mut self, url: &Url) {
        self.healthy.insert(path_and_query(url), ());
    }

    /// The steps that created the object, if they are still known.
    pub fn recipe(&self, id: &Id) -> Option<&Recipe> {
        self.recipes.get(id.object())
    }

    /// Notes the `steps` whose last call tells of the object.
    pub fn note_recipe(&mut self, id: &Id, steps: Vec<Step>) {
        let bare: Arc<[Step]> = steps.into();
        self.recipes.insert(id.object(), Recipe { prepared: bare.clone(), bare });
    }

    /// Keeps the recipe of an object that is still in use from being forgotten.
    pub fn keep_recipe(&mut self, id: &Id) {
        if let Some(recipe) = self.recipe(id).cloned() {
            self.recipes.insert(id.object(), recipe);
        }
    }

    /// The latest writes of all visitors, the latest first.
    pub fn writes(&self) -> impl Iterator<Item = &[Step]> {
        self.writes.iter().rev().map(|steps| &**steps)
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

    /// Notes the write that ends `trail`, and the URL of what it `created`.
    pub fn note_write(&mut self, trail: &Trail, created: Option<&Url>) {
        let bare: Arc<[Step]> = trail.condensed(0, Pages::Fresh).into();
        if let Some(id) = created.and_then(|url| ids(url).pop()) {
            let prepared = trail.condensed(RECIPE_WRITES, Pages::Fresh).into();
            self.created.insert(id.object(), ());
            self.recipes.insert(id.object(), Recipe { bare: bare.clone(), prepared });
        }
        if self.writes.len() == MAX_RECENT_WRITES {
            self.writes.pop_front();
        }
        self.writes.push_back(bare);
    }
}

/// What a request names, if its words or its button's say that it deletes something.
fn deleted_names(request: &Request, button: &str) -> Vec<String> {
    let body = request.body.as_ref().map(|body| &body.bytes[..]);
    let body = body.filter(|bytes| bytes.len() < MAX_TELLING_BODY_BYTES).unwrap_or_default();
    if request.method != http::Method::DELETE
        && ![path_and_query(&request.url), button, &String::from_utf8_lossy(body)]
            .into_iter()
            .any(|text| Concept::Deletion.is_in(text))
    {
        return Vec::new();
    }
    let values = url::form_urlencoded::parse(body).map(|(_, value)| value.into_owned());
    names(&request.url).chain(values).collect()
}

/// What `url` may call an object by: its ids, and the query's values that are no mere words.
fn names(url: &Url) -> impl Iterator<Item = String> {
    let values = url.parameters().map(|(_, value)| value.into_owned());
    ids(url).into_iter().map(|id| id.value).chain(values.filter(|value| value.contains(['.', ':', '-'])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_method_delete_is_a_deletion_whatever_its_words() {
        let url: Url = "http://shop.test/notes/7".parse().unwrap();
        for (method, deletes) in [(http::Method::DELETE, true), (http::Method::PUT, false)] {
            let mut objects = ObjectTracker::default();
            objects.note_deletion(&Request { method, ..Request::open(url.clone()) }, "");
            assert_eq!(objects.was_deleted(&url), deletes);
        }
    }
}
