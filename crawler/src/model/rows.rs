//! The rows that share one form, such as the "Archive" of each line of a list, and which still wait for their turn.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use indexmap::IndexMap;

use crate::base::{Parameters, bare_path};
use crate::page::{Form, Kind};
use crate::route::{is_token, looks_random};

const MAX_ROWS: usize = 1_000;
/// How often a page is opened for one row before that is given up.
const MAX_MISSES: u32 = 2;

/// What tells one row from another: its form's URL and hidden values, tokens aside.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Row(u64);

impl Row {
    pub fn of(form: &Form, button: Option<usize>) -> Self {
        let (url, mut hasher) = (form.target(button).1, DefaultHasher::new());
        bare_path(url).hash(&mut hasher);
        let mut add = |name: &str, value: &str| {
            if !looks_random(value) && !is_token(name, value) {
                (name, value).hash(&mut hasher);
            }
        };
        for (name, value) in url.parameters() {
            add(&name, &value);
        }
        for (index, control) in form.controls.iter().enumerate() {
            if control.kind == Kind::Hidden || Some(index) == button {
                add(&control.name, &control.value);
            }
        }
        Self(hasher.finish())
    }
}

#[derive(Debug)]
struct Waiting {
    page: Arc<str>,
    misses: u32,
}

#[derive(Debug, Default)]
pub struct RowTurns {
    seen: HashSet<Row>,
    waiting: IndexMap<Row, Waiting>,
    /// How often a walk has set out for them.
    pub rounds: u32,
}

impl RowTurns {
    pub fn note_seen(&mut self, row: Row, page: &str) {
        if self.seen.len() < MAX_ROWS && self.seen.insert(row) {
            self.waiting.insert(row, Waiting { page: page.into(), misses: 0 });
        }
    }

    pub fn note_sent(&mut self, row: Row) {
        self.waiting.shift_remove(&row);
    }

    pub fn has_waiting(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// How many wait before `row`; none if it does not wait.
    pub fn place_of(&self, row: Row) -> Option<usize> {
        self.waiting.get_index_of(&row)
    }

    /// Up to `max` pages to open, each with the number of rows that wait there.
    pub fn take_pages(&mut self, max: usize) -> IndexMap<Arc<str>, usize> {
        self.rounds += 1;
        let (mut pages, mut outdated) = (IndexMap::<Arc<str>, usize>::new(), Vec::new());
        for waiting in self.waiting.values_mut() {
            if let Some(count) = pages.get_mut(&waiting.page) {
                *count += 1;
            } else if pages.len() < max {
                pages.insert(waiting.page.clone(), 1);
                waiting.misses += 1;
                if waiting.misses > MAX_MISSES {
                    outdated.push(waiting.page.clone());
                }
            }
        }
        // Such a page has changed. The rows that it still has wait anew once it is seen again.
        self.waiting.retain(|row, waiting| {
            let stays = !outdated.contains(&waiting.page);
            if !stays && waiting.misses <= MAX_MISSES {
                self.seen.remove(row);
            }
            stays
        });
        pages
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::page::tests::page;

    #[test]
    fn a_row_is_told_by_its_url_and_hidden_values_but_not_by_its_token() {
        let form = |path, id, token| {
            let fields =
                format!("<input type=hidden name=id value={id}><input type=hidden name=csrf value={token}>");
            Row::of(&page(&format!("<form method=post action={path}>{fields}</form>")).forms[0], None)
        };
        assert_eq!(form("/a", 1, "firsttoken"), form("/a", 1, "othertoken"));
        assert_ne!(form("/a", 1, "firsttoken"), form("/a", 2, "firsttoken"));
        assert_ne!(form("/a", 1, "firsttoken"), form("/b", 1, "firsttoken"));
    }

    #[test]
    fn rows_that_have_left_their_page_are_given_up_together() {
        let mut rows = RowTurns::default();
        (0..50).for_each(|row| rows.note_seen(Row(row), "/list"));
        let counts: Vec<_> = (0..4).map(|_| rows.take_pages(4).values().sum::<usize>()).collect();
        assert_eq!(counts, [50, 50, 50, 0]);
        (0..2).for_each(|row| rows.note_seen(Row(row), "/list"));
        assert_eq!([0, 1].map(|row| rows.place_of(Row(row))), [None, Some(0)]);
    }
}
