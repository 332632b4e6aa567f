//! A map that forgets, so that memory stays flat however long a run is.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

/// Holds at least the latest `capacity` entries, and at most twice as many. Keys are kept as hashes.
#[derive(Debug)]
pub struct LruMap<V = ()> {
    young: HashMap<u64, V>,
    old: HashMap<u64, V>,
    capacity: usize,
}

impl<V> LruMap<V> {
    pub fn new(capacity: usize) -> Self {
        Self { young: HashMap::new(), old: HashMap::new(), capacity }
    }

    pub fn get(&self, key: impl Hash) -> Option<&V> {
        let key = hash(key);
        self.young.get(&key).or_else(|| self.old.get(&key))
    }

    pub fn contains(&self, key: impl Hash) -> bool {
        self.get(key).is_some()
    }

    /// Tells whether the key was new.
    pub fn insert(&mut self, key: impl Hash, value: V) -> bool {
        let key = hash(key);
        let is_new = self.young.insert(key, value).is_none() && !self.old.contains_key(&key);
        if self.young.len() >= self.capacity {
            self.old = std::mem::take(&mut self.young);
        }
        is_new
    }
}

fn hash(key: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    hasher.finish()
}
