//! The objects that responses told of, by collection.

use std::collections::VecDeque;
use std::sync::Arc;

use indexmap::IndexMap;

use crate::lexicon::Concept;
use crate::observe::Keys;
use crate::route::{Id, Noun};

const MAX_COLLECTIONS: usize = 500;
/// How many objects of a collection are kept: of those that were there before the run, and of the others.
const MAX_SEED_OBJECTS: usize = 4;
const MAX_OTHER_OBJECTS: usize = 16;
/// An object is taken to be gone once so many calls in a row have not found it.
const MAX_MISSES: u32 = 3;
/// Only a chain that is under way still names a deleted object.
const MAX_DELETED: usize = 256;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Collection {
    /// With `{}` for each id: `/projects/{}/features`.
    pub path: String,
    pub noun: Noun,
    pub holds_accounts: bool,
}

impl Collection {
    pub fn new(path: &str) -> Arc<Self> {
        let word = last_word(path);
        Arc::new(Self {
            path: path.into(),
            noun: Noun::new(word),
            holds_accounts: Concept::Account.is_in(word),
        })
    }

    /// The last fixed segment of its path.
    pub fn word(&self) -> &str {
        last_word(&self.path)
    }
}

fn last_word(path: &str) -> &str {
    path.rsplit('/').find(|segment| *segment != "{}").unwrap_or_default()
}

#[derive(Debug)]
pub struct Resource {
    pub collection: Arc<Collection>,
    pub keys: Keys,
    /// The objects that its call named, with their own parents.
    pub parents: Vec<Arc<Resource>>,
    /// Whether a call of the run created it.
    pub is_own: bool,
    /// Whether it was created with an edge-case value, which makes it a poor one to build on.
    pub is_edge_case: bool,
    /// Whether it has the name of the signed-in account.
    pub is_user: bool,
    /// What steps call it, if its id may differ on a fresh database.
    pub id: Option<Id>,
}

impl Resource {
    /// Whether it lies in an object that the run created.
    pub fn has_own_parent(&self) -> bool {
        self.parents.iter().any(|parent| parent.is_own)
    }

    /// Whether `others` has no rival of any of its parents.
    pub(super) fn agrees_with(&self, others: &[Arc<Self>]) -> bool {
        self.parents.iter().all(|parent| {
            let other = others.iter().find(|other| other.collection.path == parent.collection.path);
            other.is_none_or(|other| Arc::ptr_eq(other, parent))
        })
    }

    fn is_seed(&self) -> bool {
        !self.is_own && !self.has_own_parent()
    }
}

#[derive(Debug)]
struct Entry {
    resource: Arc<Resource>,
    misses: u32,
}

#[derive(Debug, Default)]
pub struct Store {
    /// By the collection's path, the oldest first.
    entries: IndexMap<String, Vec<Entry>>,
    /// The latest last.
    deleted: VecDeque<Arc<Resource>>,
    serial: u64,
}

impl Store {
    /// Each collection that has an object.
    pub fn collections(&self) -> impl Iterator<Item = &Arc<Collection>> {
        self.entries.values().filter_map(|entries| Some(&entries.first()?.resource.collection))
    }

    pub fn members(&self, collection: &Collection) -> impl Iterator<Item = &Arc<Resource>> + use<'_> {
        self.entries.get(&collection.path).into_iter().flatten().map(|entry| &entry.resource)
    }

    /// The object that has the same id, and no other parents.
    pub fn find(&self, other: &Resource) -> Option<&Arc<Resource>> {
        let mut members = self.members(&other.collection);
        members
            .find(|known| known.keys.primary() == other.keys.primary() && known.agrees_with(&other.parents))
    }

    /// Whether other calls rely on it: it is the oldest sound object that the run created in its collection.
    pub fn is_needed(&self, resource: &Arc<Resource>) -> bool {
        let mut sound = self.members(&resource.collection).filter(|it| it.is_own && !it.is_edge_case);
        sound.next().is_some_and(|oldest| Arc::ptr_eq(oldest, resource))
    }

    /// A number that tells apart two objects with one id.
    pub fn next_serial(&mut self) -> u64 {
        self.serial += 1;
        self.serial
    }

    /// Tells whether there was room for it.
    pub fn add(&mut self, resource: &Arc<Resource>) -> bool {
        let path = &resource.collection.path;
        let alike: Vec<_> =
            self.members(&resource.collection).filter(|it| it.is_seed() == resource.is_seed()).collect();
        if (resource.is_seed() && alike.len() >= MAX_SEED_OBJECTS)
            || (self.entries.len() >= MAX_COLLECTIONS && !self.entries.contains_key(path))
        {
            return false;
        }
        let spare = alike.iter().filter(|it| alike.len() >= MAX_OTHER_OBJECTS && !self.is_needed(it));
        let evicted = spare.min_by_key(|it| !it.is_edge_case).map(|it| Arc::clone(it));
        let entries = self.entries.entry(path.clone()).or_default();
        entries.retain(|entry| evicted.as_ref().is_none_or(|it| !Arc::ptr_eq(it, &entry.resource)));
        entries.push(Entry { resource: resource.clone(), misses: 0 });
        true
    }

    /// Forgets it, and all that lies in it.
    pub fn remove(&mut self, gone: &Arc<Resource>) {
        for entries in self.entries.values_mut() {
            entries.retain(|Entry { resource, .. }| {
                !resource.parents.iter().chain([resource]).any(|it| Arc::ptr_eq(it, gone))
            });
        }
    }

    /// Removes an object that a call has deleted.
    pub fn note_deletion(&mut self, gone: &Arc<Resource>) {
        self.remove(gone);
        if self.deleted.len() == MAX_DELETED {
            self.deleted.pop_front();
        }
        self.deleted.push_back(gone.clone());
    }

    /// Whether a call has lately deleted it, or what it lies in.
    pub fn was_deleted(&self, resource: &Arc<Resource>) -> bool {
        let is_gone = |it: &Arc<Resource>| self.deleted.iter().any(|gone| Arc::ptr_eq(it, gone));
        resource.parents.iter().chain([resource]).any(is_gone)
    }

    /// Notes whether a call that is known to work found it.
    pub fn note_lookup(&mut self, resource: &Arc<Resource>, was_found: bool) {
        let mut entries = self.entries.get_mut(&resource.collection.path).into_iter().flatten();
        let Some(entry) = entries.find(|entry| Arc::ptr_eq(&entry.resource, resource)) else { return };
        entry.misses = if was_found { 0 } else { entry.misses + 1 };
        if entry.misses >= MAX_MISSES {
            self.remove(resource);
        }
    }
}
