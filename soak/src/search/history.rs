//! The commits that a search may try.

use std::collections::HashMap;

/// Commits by their index. The latest is 0, and each comes before its parents.
pub struct History {
    pub(super) ids: Vec<String>,
    /// None for a parent that is too old to be listed.
    pub(super) parents: Vec<Vec<Option<usize>>>,
}

impl History {
    /// Reads the output of `git rev-list --parents --date-order`.
    pub fn parse(lines: &str) -> Self {
        let lines: Vec<Vec<_>> = lines.lines().map(|line| line.split(' ').collect()).collect();
        let indexes: HashMap<_, _> = lines.iter().enumerate().map(|(index, ids)| (ids[0], index)).collect();
        let parents = |ids: &Vec<&str>| ids[1..].iter().map(|id| indexes.get(id).copied()).collect();
        Self {
            ids: lines.iter().map(|ids| ids[0].to_owned()).collect(),
            parents: lines.iter().map(parents).collect(),
        }
    }

    /// For each commit, whether it is one of those for which `is_start` holds, or an ancestor of one.
    pub(super) fn ancestry(&self, is_start: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut marks: Vec<_> = (0..self.ids.len()).map(is_start).collect();
        for (commit, parents) in self.parents.iter().enumerate() {
            if marks[commit] {
                parents.iter().flatten().for_each(|parent| marks[*parent] = true);
            }
        }
        marks
    }

    /// For each commit, whether it is `ancestor` or descends from it.
    pub(super) fn descendants(&self, ancestor: usize) -> Vec<bool> {
        let mut marks = vec![false; self.ids.len()];
        for commit in (0..=ancestor).rev() {
            marks[commit] =
                commit == ancestor || self.parents[commit].iter().flatten().any(|parent| marks[*parent]);
        }
        marks
    }

    /// The first parent of `commit`, that one's, and so on.
    pub(super) fn first_parents(&self, commit: usize) -> Vec<usize> {
        std::iter::successors(Some(commit), |commit| *self.parents[*commit].first()?).skip(1).collect()
    }
}
