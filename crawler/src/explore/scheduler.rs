//! Draws a walk's next goal: first a strategy, then one of the classes that it has work on.

use rand::RngExt;

use super::strategy::{Candidate, STRATEGIES, Strategy};
use super::task::Task;
use super::{Driver, Planner};
use crate::base::weighted;
use crate::model::ActionId;

/// How much more likely a class is in the area that a walk favours.
const FAVOURED_AREA: f64 = 3.0;
/// How many classes of links one draw weighs.
const MAX_LINK_CANDIDATES: usize = 250;
/// With less than this left to do, a walk gives its time to the browser.
const MIN_WORK_BESIDE_BROWSER: f64 = 0.2;

/// One class to work on, and how.
#[derive(Debug, Clone, Copy)]
pub(super) struct Goal {
    pub strategy: &'static dyn Strategy,
    pub class: ActionId,
}

/// The tasks for the next goal; none when there is nothing worth doing.
pub(super) fn plan(planner: &mut Planner<'_>) -> Option<Vec<Task>> {
    let goal = draw(planner)?;
    tracing::trace!(strategy = ?goal.strategy, route = planner.model.catalog[goal.class].route, "goal");
    Some(goal.strategy.plan(goal.class, planner).unwrap_or_default())
}

/// Each strategy gets its full share while it has that much work, and less after that.
pub(super) fn draw(planner: &mut Planner<'_>) -> Option<Goal> {
    let weighed = weighed_classes(planner);
    let (catalog, objects) = (&planner.model.catalog, &*planner.context.objects);
    let identity = planner.context.identity.id;
    let content = &planner.model.content;
    let weights = |strategy: &'static dyn Strategy| {
        weighed.iter().map(move |&(id, factor)| {
            let candidate = Candidate {
                class: &catalog[id],
                form: catalog.form_of(&catalog[id]),
                objects,
                identity,
                content,
            };
            (id, strategy.weight(&candidate) * factor)
        })
    };
    let enabled =
        STRATEGIES.iter().filter(|strategy| strategy.switch().is_none_or(|it| planner.options.uses(it)));
    let shares: Vec<_> = enabled
        .filter(|strategy| strategy.technique().is_none_or(|it| !planner.options.without.contains(&it)))
        .map(|&strategy| {
            (strategy, weights(strategy).map(|(_, weight)| weight).sum::<f64>().min(strategy.share()))
        })
        .collect();
    // An application that is built in JavaScript may have next to nothing for a visitor without a browser.
    let work: f64 = shares.iter().map(|(_, share)| share).sum();
    if planner.options.driver == Driver::HttpBesideBrowser && work < MIN_WORK_BESIDE_BROWSER {
        return None;
    }
    let strategy = weighted(planner.context.random, shares)?;
    Some(Goal { strategy, class: weighted(planner.context.random, weights(strategy))? })
}

/// The classes to draw from, each with the factor that holds for every strategy. On a large site the links are a
/// sample, so that a step does not cost more the more routes there are. One with a backlog is never left out.
fn weighed_classes(planner: &mut Planner<'_>) -> Vec<(ActionId, f64)> {
    let catalog = &planner.model.catalog;
    let stride = catalog.link_count().div_ceil(MAX_LINK_CANDIDATES).max(1);
    let offset = if stride > 1 { planner.context.random.random_range(0..stride) } else { 0 };
    let mut weighed = Vec::new();
    for (index, (id, class)) in catalog.classes().enumerate() {
        let is_sampled = class.is_link() && !class.members.has_backlog();
        if is_sampled && index % stride != offset {
            continue;
        }
        let stands_for = if is_sampled { stride as f64 } else { 1.0 };
        let favour = if planner.walk.area.as_ref() == Some(&class.area) { FAVOURED_AREA } else { 1.0 };
        weighed.push((
            id,
            stands_for * favour * catalog.worth(id) * class.seen_by.fit(planner.context.identity.id),
        ));
    }
    weighed
}
