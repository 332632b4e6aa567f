//! Loads the static files beyond a run's first few: a trickle at first, and the rest near the end.
//!
//! A file is loaded from a page that uses it. That page costs far more than the file, so its files go together.

use stumble_report::Values;

use super::{Candidate, Planner, Strategy, Task};
use crate::model::{ActionId, Kind};

const EARLY_SHARE: f64 = 0.25;
const LATE_SHARE: f64 = 3.0;
/// How many files share one load of their page.
const MAX_FILES: usize = 12;

#[derive(Debug, PartialEq, Eq)]
pub enum CheckAssets {
    Early,
    /// In the part of the run in which seed data may go too.
    Late,
}

impl Strategy for CheckAssets {
    fn share(&self) -> f64 {
        if *self == Self::Late { LATE_SHARE } else { EARLY_SHARE }
    }

    fn weight(&self, Candidate { class, objects, .. }: &Candidate<'_>) -> f64 {
        let is_now = objects.protects_seed_data() == (*self == Self::Early);
        if is_now && class.can_wait && class.members.has_unvisited() { self.share() } else { 0.0 }
    }

    fn plan(&self, class: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        with_files_of_its_page(class, planner)
    }
}

/// Loads the next file of the class, and other unvisited files of the same page that are as urgent.
pub(super) fn with_files_of_its_page(id: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
    let (catalog, identity) = (&mut planner.model.catalog, planner.context.identity.id);
    let class = &mut catalog[id];
    class.tries += 1;
    let first = class.members.take(class.tries == 1, planner.context.random)?;
    let (page, can_wait) = (first.source.clone(), class.can_wait);
    let mut tasks = Task::visit(id, first, Values::new());

    let others = catalog.classes().filter(|(_, other)| {
        other.kind == Kind::Resource
            && other.can_wait == can_wait
            && other.members.has_unvisited()
            && other.seen_by.contains(identity)
    });
    let others: Vec<_> = others.map(|(other, _)| other).collect();
    let mut left = if planner.options.in_browser() { 0 } else { MAX_FILES - 1 };
    for other in others {
        while left > 0
            && (can_wait || catalog[other].tries == 0)
            && let Some(file) = catalog[other].members.take_from(&page)
        {
            catalog[other].tries += 1;
            tasks.extend(Task::visit(other, file, Values::new()));
            left -= 1;
        }
    }
    Some(tasks)
}
