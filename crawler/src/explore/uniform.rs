//! The plain walk that the scheduler is measured against: the same values and checks, and no plan.

use rand::RngExt;

use super::Planner;
use super::input::{self, Input};
use super::task::Task;
use crate::action::Action;
use crate::base::path_and_query;

/// The share of steps that carry a mutation.
const MUTATION_CHANCE: f64 = 0.4;

/// Any link or form of the latest page that has one.
pub(super) fn plan(planner: &mut Planner<'_>) -> Option<Vec<Task>> {
    for view in planner.history.views().iter().rev() {
        let (Some(page), Some(offers)) = (&view.page, planner.walk.offers.get(&view.loaded_by)) else {
            continue;
        };
        let (catalog, context) = (&planner.model.catalog, &mut planner.context);
        let allowed = page.links.iter().filter(|link| context.identity.may_follow(link));
        let links: Vec<_> =
            allowed.filter_map(|link| Some((catalog.find_link(context.routes, &link.url)?, link))).collect();
        if links.is_empty() && offers.is_empty() {
            continue;
        }
        let choice = context.random.random_range(0..links.len() + offers.len());
        let mutates = context.random.random_bool(MUTATION_CHANCE);
        let task = if let Some(&(class, link)) = links.get(choice) {
            let action = Action::link(link.clone(), path_and_query(&page.url));
            let changes = if mutates { input::any_mutation(&action, planner) } else { None };
            Task::Perform { class, action, changes: changes.unwrap_or_default() }
        } else {
            let input = if mutates { Input::AnyMutation } else { Input::Valid };
            Task::submit_in_passing(offers[choice - links.len()].class, input)
        };
        return Some(vec![Task::BackTo { loaded_by: view.loaded_by }, task]);
    }
    None
}
