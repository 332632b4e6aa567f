//! The values of named groups, which keep concurrent cases apart.

use std::collections::{BTreeMap, BTreeSet, HashMap};

/// A group's name, as its index among the names of a whole specification.
pub type Group = usize;

/// What one or more matches captured, sorted by group.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Binding(pub Vec<(Group, String)>);

impl Binding {
    fn get(&self, group: Group) -> Option<&String> {
        self.0.iter().find(|(own, _)| *own == group).map(|(_, value)| value)
    }

    /// Whether they have the same value for each group that both have.
    pub fn agrees(&self, other: &Self) -> bool {
        self.0.iter().all(|(group, value)| other.get(*group).is_none_or(|theirs| theirs == value))
    }

    /// The groups of both.
    pub fn joined(&self, other: &Self) -> Self {
        let mut pairs = self.0.clone();
        pairs.extend(other.0.iter().filter(|(group, _)| self.get(*group).is_none()).cloned());
        pairs.sort();
        Self(pairs)
    }
}

/// Things by their bindings, found without looking at those that disagree.
#[derive(Debug)]
pub struct Bound<T> {
    /// The groups that every binding in it has.
    shared: Vec<Group>,
    items: BTreeMap<u64, (Binding, T)>,
    by_value: HashMap<(Group, String), BTreeSet<u64>>,
    next_id: u64,
}

impl<T> Bound<T> {
    pub fn new(shared: Vec<Group>) -> Self {
        Self { shared, items: BTreeMap::new(), by_value: HashMap::new(), next_id: 0 }
    }

    pub fn insert(&mut self, binding: Binding, item: T) -> u64 {
        self.next_id += 1;
        for pair in binding.0.iter().filter(|(group, _)| self.shared.contains(group)) {
            self.by_value.entry(pair.clone()).or_default().insert(self.next_id);
        }
        self.items.insert(self.next_id, (binding, item));
        self.next_id
    }

    pub fn remove(&mut self, id: u64) -> Option<(Binding, T)> {
        let removed = self.items.remove(&id)?;
        for pair in &removed.0.0 {
            if self.by_value.get_mut(pair).is_some_and(|ids| ids.remove(&id) && ids.is_empty()) {
                self.by_value.remove(pair);
            }
        }
        Some(removed)
    }

    pub fn get_mut(&mut self, id: u64) -> Option<&mut (Binding, T)> {
        self.items.get_mut(&id)
    }

    /// Those that agree with `binding`, the oldest first.
    pub fn agreeing<'a>(&'a self, binding: &'a Binding) -> impl Iterator<Item = (u64, &'a Binding)> {
        let shared = binding.0.iter().filter(|(group, _)| self.shared.contains(group));
        let rarest =
            shared.map(|pair| self.by_value.get(pair)).min_by_key(|ids| ids.map_or(0, BTreeSet::len));
        let everything = rarest.is_none().then(|| self.items.keys());
        let ids = rarest.flatten().into_iter().flatten().chain(everything.into_iter().flatten());
        ids.map(|id| (*id, &self.items[id].0)).filter(|(_, own)| own.agrees(binding))
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }
}
