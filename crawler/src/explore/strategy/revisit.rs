//! Opens further members of a route, those with a new parameter or value first.

use stumble_report::Values;

use super::{Candidate, Planner, Strategy, Task};
use crate::model::ActionId;

const SHARE: f64 = 3.0;
const NOVEL_MEMBER: f64 = 3.0;
const UNVISITED_MEMBER: f64 = 1.0;
/// A page may have changed since its visit.
const VISITED_PAGE: f64 = 0.02;
/// The power by which a route's weight falls with its visits. It is low, so that a long list is read to its end.
const FADING: f64 = 0.3;

#[derive(Debug)]
pub struct Revisit;

impl Strategy for Revisit {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, .. }: &Candidate<'_>) -> f64 {
        let weight = if class.members.has_novel() {
            NOVEL_MEMBER
        } else if class.members.has_unvisited() {
            UNVISITED_MEMBER
        } else if class.is_page() && !class.members.visited().is_empty() {
            VISITED_PAGE
        } else {
            return 0.0;
        };
        weight / f64::from(class.tries + 1).powf(FADING)
    }

    fn plan(&self, id: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let class = &mut planner.model.catalog[id];
        class.tries += 1;
        let action = class.members.take(class.tries == 1, planner.context.random)?;
        Some(Task::visit(id, action, Values::new()))
    }
}
