//! Opens further members of a route, those with a new parameter or value first.

use stumble_report::Values;

use super::{Candidate, Planner, Strategy, Task};
use crate::base::at_site;
use crate::model::ActionId;

const SHARE: f64 = 3.0;
const NOVEL_MEMBER: f64 = 3.0;
const UNVISITED_MEMBER: f64 = 1.0;
/// A page may have changed since its visit.
const VISITED_PAGE: f64 = 0.02;
/// Beyond so many visits that chance falls quickly.
const FAMILIAR_VISITS: f64 = 20.0;
/// The power by which a route's weight falls with its visits. It is low, so that a long list is read to its end.
const FADING: f64 = 0.3;
/// A goal takes one more row of a list for every so many visits that the route has had, up to so many more.
const VISITS_PER_EXTRA_ROW: u32 = 8;
const MAX_EXTRA_ROWS: u32 = 7;
/// After this many visits the list is taken for one without an end.
const MAX_ROWS: u32 = 1_000;

#[derive(Debug)]
pub struct Revisit;

impl Strategy for Revisit {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, .. }: &Candidate<'_>) -> f64 {
        let weight = if class.can_wait {
            return 0.0;
        } else if class.members.has_novel() {
            NOVEL_MEMBER
        } else if class.members.has_unvisited() {
            UNVISITED_MEMBER
        } else if class.is_page() && !class.members.visited().is_empty() {
            VISITED_PAGE * (FAMILIAR_VISITS / f64::from(class.tries + 1)).min(1.0)
        } else {
            return 0.0;
        };
        weight / f64::from(class.tries + 1).powf(FADING)
    }

    fn plan(&self, id: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let class = &mut planner.model.catalog[id];
        class.tries += 1;
        let action = class.members.take(class.tries == 1, planner.context.random)?;
        let (list, visits) = (action.source.clone(), class.tries);
        let mut tasks = Task::visit(id, action, Values::new());

        // A route that links to more of itself, as a calendar does, is no list of rows.
        let catalog = &mut planner.model.catalog;
        let is_list = (VISITS_PER_EXTRA_ROW..MAX_ROWS).contains(&visits)
            && catalog.find_link(planner.context.routes, &at_site(&planner.options.start, &list)) != Some(id);
        for _ in 0..if is_list { MAX_EXTRA_ROWS.min(visits / VISITS_PER_EXTRA_ROW) } else { 0 } {
            let Some(row) = catalog[id].members.take_from(&list) else { break };
            catalog[id].tries += 1;
            tasks.extend(Task::visit(id, row, Values::new()));
        }
        Some(tasks)
    }
}
