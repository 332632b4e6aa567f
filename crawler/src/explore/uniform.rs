//! The plain walk that the explorer is measured against: the same values and checks, and no plan.

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use stumble_report::Values;

use super::bars::link_bar;
use super::experiment::{Experiment, part_of_address};
use super::links::Member;
use super::task::Task;
use super::{Explorer, Surroundings, Walk};
use crate::base::{Parameters, path_and_query, segment_position};
use crate::execute::Visitor;
use crate::values;

/// The share of steps that carry an odd value.
const ODDNESS: f64 = 0.4;

impl Explorer {
    /// Any link or form of the latest page that has one.
    pub(super) fn plan_uniformly(&self, walk: &mut Walk, visitor: &Visitor, around: &mut Surroundings<'_>) {
        for view in visitor.history().iter().rev() {
            let (Some(page), Some(offers)) = (&view.page, walk.offers.get(&view.loaded_by)) else { continue };
            let links = page.links.iter().filter(|link| link_bar(link, walk.role, around).is_none());
            let links: Vec<_> = links
                .filter_map(|link| Some((self.catalog.link_class(around.routes, &link.url)?, link)))
                .collect();
            if links.is_empty() && offers.is_empty() {
                continue;
            }
            let random = &mut *around.random;
            let (choice, is_odd) =
                (random.random_range(0..links.len() + offers.len()), random.random_bool(ODDNESS));
            let task = if let Some(&(class, link)) = links.get(choice) {
                let query = link.url.parameters().map(|(name, _)| name.into_owned());
                let names =
                    around.routes.folded_segments(&link.url).into_iter().map(|(name, _)| name).chain(query);
                let changes = names.choose(random).filter(|_| is_odd).and_then(|name| {
                    let sample = part_of_address(&link.url, &name)?;
                    let values = values::parameter_edge_cases(
                        &name,
                        &sample,
                        segment_position(&name).is_some(),
                        random,
                    );
                    Some(Values::from([(name, values.choose(random)?.clone())]))
                });
                let member = Member { link: link.clone(), source: path_and_query(&page.url).into() };
                Task::Follow { class, member, changes: changes.unwrap_or_default() }
            } else {
                Task::submit(
                    offers[choice - links.len()].class,
                    if is_odd { Experiment::AnyOdd } else { Experiment::Valid },
                )
            };
            walk.agenda.extend([Task::BackTo { loaded_by: view.loaded_by }, task]);
            return;
        }
        walk.length = 0;
    }
}
