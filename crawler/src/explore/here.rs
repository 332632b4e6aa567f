//! The next errand in a browser: most often something on the page as it is now.
//!
//! Opening an address starts an application that is built in JavaScript anew. It is slow, and forgets the
//! dialog, the tab and the half-made thing in which its faults live.

use rand::RngExt;
use rand::seq::SliceRandom;
use stumble_report::{Step, Values};

use super::bars::link_bar;
use super::experiment::Experiment;
use super::links::Member;
use super::onward::Sequel;
use super::task::{Purpose, Task};
use super::{Explorer, FormId, LinkId, Surroundings, Walk};
use crate::base::{novelty, path_and_query, weighted};
use crate::execute::Visitor;
use crate::page::Link;

/// The weight of leaving the choice to the plan for the whole application.
const ELSEWHERE: f64 = 0.5;

#[derive(Clone, Copy)]
enum Choice<'a> {
    Use(FormId),
    Follow(LinkId, &'a Link),
    Back,
    Reload,
    Elsewhere,
}

impl Explorer {
    /// Tells whether it has put something on the agenda.
    pub(super) fn plan_here(
        &mut self,
        walk: &mut Walk,
        visitor: &Visitor,
        around: &mut Surroundings<'_>,
    ) -> bool {
        let Some(page) = visitor.page() else { return false };
        let latest = walk.writes.last().copied();
        let can_go_back = f64::from(visitor.history().len() > 1);
        let mut choices =
            vec![(Choice::Elsewhere, ELSEWHERE), (Choice::Back, 0.15 * can_go_back), (Choice::Reload, 0.04)];

        let mut forms: Vec<_> = walk.offers_here(visitor).iter().map(|offer| offer.class).collect();
        forms.sort_unstable();
        forms.dedup();
        for id in forms {
            let class = &self.catalog.forms[id];
            // Some faults need one thing after another, or the same thing again.
            let as_sequel = latest.map_or(0.0, |latest| {
                novelty(self.pairs.get(&(latest, Sequel::Submit(id))).copied().unwrap_or(0))
            });
            let weight = 4.0 * novelty(class.tries) + 0.4 * class.dials.weight() + 0.4 * as_sequel.sqrt();
            let is_everywhere = class.tries > 0 && self.catalog.is_layout_form(id);
            choices.push((
                Choice::Use(id),
                weight * class.cost.briskness() * if is_everywhere { 0.2 } else { 1.0 },
            ));
        }

        let mut links: Vec<_> = page.links.iter().filter(|link| link.url != page.url).collect();
        links.shuffle(around.random);
        let mut met = Vec::new();
        for link in links.into_iter().filter(|link| link_bar(link, walk.role, around).is_none()) {
            if let Some(id) = self.catalog.link_class(around.routes, &link.url).filter(|id| !met.contains(id))
            {
                met.push(id);
                let class = &self.catalog.links[id];
                let weight = if class.visits == 0 { 3.0 } else { 0.6 * novelty(class.visits).powf(0.6) };
                choices.push((Choice::Follow(id, link), weight * class.briskness()));
            }
        }

        let task = match weighted(around.random, choices) {
            Some(Choice::Use(id)) => {
                if let Some(latest) = latest {
                    *self.pairs.entry((latest, Sequel::Submit(id))).or_default() += 1;
                }
                let class = &mut self.catalog.forms[id];
                class.approaches += u32::from(class.solution.is_none());
                let is_odd = class.tries > 0 && class.dials.weight() > 0.0 && around.random.random_bool(0.6);
                let experiment = if is_odd { Experiment::Vary } else { Experiment::Valid };
                Task::Submit { class: id, experiment, repeats: 0, in_passing: false }
            }
            Some(Choice::Follow(id, link)) => {
                self.catalog.links[id].visits += 1;
                let member = Member { link: link.clone(), source: path_and_query(&page.url).into() };
                Task::Follow { class: id, member, changes: Values::new() }
            }
            Some(Choice::Back) => Task::Take(Step::Back, Purpose::Pass),
            Some(Choice::Reload) => Task::Take(Step::Reload, Purpose::Pass),
            Some(Choice::Elsewhere) | None => return false,
        };
        walk.agenda.push_back(task);
        true
    }

    /// Notes that the step under way could not be taken, and that the page is no longer as it was filed.
    pub fn note_failure(&mut self, walk: &mut Walk, visitor: &Visitor) {
        if let Purpose::Submit(attempt) = std::mem::replace(&mut walk.purpose, Purpose::Pass) {
            let class = &mut self.catalog.forms[attempt.offer.class];
            class.tries += 4;
            class.note_arrival(None, false);
        }
        visitor.history().last().and_then(|view| walk.offers.remove(&view.loaded_by));
    }
}
