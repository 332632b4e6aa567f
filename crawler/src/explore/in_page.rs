//! The next task in a browser: most often something on the page as it is now.
//!
//! Opening a URL starts an application that is built in JavaScript anew. It is slow, and forgets the
//! dialog, the tab and the half-made thing in which its faults live.

use rand::RngExt;
use rand::seq::SliceRandom;
use stumble_report::Step;

use super::Planner;
use super::input::Input;
use super::sequence::Sequel;
use super::task::{Purpose, Submission, Task};
use crate::action::Action;
use crate::base::{novelty, path_and_query, weighted};
use crate::model::{ActionId, FormId};
use crate::page::{Link, Page};

/// How often a form that was used before gets a mutation.
const MUTATION_CHANCE: f64 = 0.6;
/// The power by which a link's weight falls with its visits.
const FADING: f64 = 0.6;

mod weight {
    /// Leaving the choice to the scheduler.
    pub const ELSEWHERE: f64 = 0.5;
    pub const BACK: f64 = 0.15;
    pub const RELOAD: f64 = 0.04;
    pub const UNUSED_FORM: f64 = 4.0;
    pub const MUTATIONS_LEFT: f64 = 0.4;
    /// Some faults need one thing after another, or the same thing again.
    pub const NEW_SEQUEL: f64 = 0.4;
    /// A factor for a form of the layout that was used before.
    pub const IN_LAYOUT: f64 = 0.2;
    pub const UNVISITED_LINK: f64 = 3.0;
    pub const VISITED_LINK: f64 = 0.6;
}

#[derive(Clone, Copy)]
enum Choice<'a> {
    Use(FormId),
    Follow(ActionId, &'a Link),
    Back,
    Reload,
    Elsewhere,
}

/// None leaves the choice to the scheduler.
pub(super) fn plan(planner: &mut Planner<'_>) -> Option<Task> {
    let history = planner.history;
    let page = history.page().filter(|_| planner.options.in_browser())?;
    let mut choices = vec![(Choice::Elsewhere, weight::ELSEWHERE), (Choice::Reload, weight::RELOAD)];
    if history.views().len() > 1 {
        choices.push((Choice::Back, weight::BACK));
    }
    let forms = planner.walk.forms_here(history);
    choices.extend(forms.into_iter().map(|id| (Choice::Use(id), form_weight(id, planner))));
    choices.extend(links(page, planner));

    match weighted(planner.context.random, choices)? {
        Choice::Use(id) => Some(use_form(id, planner)),
        Choice::Follow(id, link) => {
            planner.model.catalog[id].tries += 1;
            Some(Task::follow(id, Action::link(link.clone(), path_and_query(&page.url))))
        }
        Choice::Back => Some(Task::Take(Step::Back, Purpose::Pass)),
        Choice::Reload => Some(Task::Take(Step::Reload, Purpose::Pass)),
        Choice::Elsewhere => None,
    }
}

fn form_weight(id: FormId, planner: &Planner<'_>) -> f64 {
    let class = &planner.model.catalog[id.class];
    let as_sequel =
        planner.walk.writes.last().map_or(0.0, |write| planner.sequels.novelty(*write, Sequel::Submit(id)));
    let weight = weight::UNUSED_FORM * novelty(class.tries)
        + weight::MUTATIONS_LEFT * class.points.weight()
        + weight::NEW_SEQUEL * as_sequel.sqrt();
    let is_everywhere = class.tries > 0 && planner.model.catalog[id].is_in_layout();
    weight * class.reward * if is_everywhere { weight::IN_LAYOUT } else { 1.0 }
}

/// Any one link to each route.
fn links<'a>(page: &'a Page, planner: &mut Planner<'_>) -> Vec<(Choice<'a>, f64)> {
    let (catalog, context) = (&planner.model.catalog, &mut planner.context);
    let mut links: Vec<_> = page.links.iter().filter(|link| link.url != page.url).collect();
    links.shuffle(context.random);
    let (mut met, mut choices) = (Vec::new(), Vec::new());
    for link in links.into_iter().filter(|link| context.identity.may_follow(link)) {
        let Some(id) = catalog.find_link(context.routes, &link.url).filter(|id| !met.contains(id)) else {
            continue;
        };
        met.push(id);
        let weight = match catalog[id].tries {
            0 => weight::UNVISITED_LINK,
            tries => weight::VISITED_LINK * novelty(tries).powf(FADING),
        };
        choices.push((Choice::Follow(id, link), weight * catalog[id].reward));
    }
    choices
}

fn use_form(id: FormId, planner: &mut Planner<'_>) -> Task {
    if let Some(write) = planner.walk.writes.last() {
        planner.sequels.count(*write, Sequel::Submit(id));
    }
    let form = &mut planner.model.catalog[id];
    form.approaches += u32::from(form.solution.is_none());
    let class = &planner.model.catalog[id.class];
    let mutates =
        class.tries > 0 && class.points.weight() > 0.0 && planner.context.random.random_bool(MUTATION_CHANCE);
    let input = if mutates { Input::NextMutation } else { Input::Valid };
    Task::Submit(Submission { class: id, input, repeats: 0, in_passing: false })
}
