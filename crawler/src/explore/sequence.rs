//! What to do after a write. Faults that need a sequence live in the pages and forms around it.
//!
//! Every choice is weighted by how seldom it has followed this write, so each pair is met in time.

use std::collections::HashMap;

use stumble_report::Step;

use super::input::Input;
use super::task::{Purpose, Task};
use super::{Planner, Switch};
use crate::action::Action;
use crate::base::{at_site, novelty, path_and_query, weighted};
use crate::model::{ActionId, FormId};
use crate::page::Page;
use crate::route::{ids, is_about, with_object};

/// How many sequels a write gets that did not set out to begin a sequence.
pub const USUAL_SEQUELS: u32 = 4;
/// How many pages back a person may have left a form open.
const OPEN_TABS: usize = 5;
/// How many links of one page are considered.
const MAX_LINKS: usize = 150;
/// The power by which a pair's weight falls with its tries.
const FADING: f64 = 0.6;
/// After this many refusals, a form has half its weight.
const HALVING_REFUSALS: u32 = 4;

mod weight {
    pub const RELOAD: f64 = 1.0;
    pub const RELOAD_WITH_SPENT_TOKEN: f64 = 0.1;
    pub const STALE_FORM_IN_AREA: f64 = 1.0;
    pub const STALE_FORM_ELSEWHERE: f64 = 0.3;
    pub const EARLIER_PAGE: f64 = 0.7;
    pub const FORM_LEFT_OPEN: f64 = 0.8;

    pub const OTHER_WRITE_HERE: f64 = 4.0;
    pub const SAME_WRITE_HERE: f64 = 0.7;
    pub const SEARCH_OR_LAYOUT_FORM: f64 = 0.2;
    pub const ENABLED_FORM: f64 = 3.0;

    /// A link has work if its route is unvisited or has a form that writes.
    pub const LINK_WITH_WORK: f64 = 1.5;
    pub const LINK: f64 = 0.5;
    pub const LAYOUT_LINK_WITH_WORK: f64 = 0.25;
    pub const LAYOUT_LINK: f64 = 0.08;
    /// A factor for a link about what the walk created.
    pub const ABOUT_CREATED: f64 = 3.0;
    pub const PAGE_IN_AREA_ABOUT_CREATED: f64 = 0.6;
    pub const PAGE_IN_AREA: f64 = 0.15;
}

/// One kind of thing that can follow a write.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sequel {
    Submit(FormId),
    Look(ActionId),
    /// Send the write again.
    Reload,
    /// Go back and submit a form that was loaded before the write.
    Stale(FormId),
    /// Open a form about the current object, and leave it open while another is submitted.
    LeaveOpen(FormId, FormId),
    /// Open again a page that was loaded before the write.
    Revisit(ActionId),
}

/// How often each sequel followed each write.
#[derive(Debug, Default)]
pub struct SequelCounts(HashMap<(FormId, Sequel), u32>);

impl SequelCounts {
    pub fn novelty(&self, write: FormId, sequel: Sequel) -> f64 {
        novelty(self.0.get(&(write, sequel)).copied().unwrap_or(0))
    }

    pub fn count(&mut self, write: FormId, sequel: Sequel) {
        *self.0.entry((write, sequel)).or_default() += 1;
    }
}

struct Choice {
    sequel: Sequel,
    weight: f64,
    tasks: Vec<Task>,
}

/// Puts one sequel of the latest write on the agenda, and after it `left` less one.
pub(super) fn go_on(left: u32, planner: &mut Planner<'_>) {
    let Some(&write) = planner.walk.writes.last().filter(|_| planner.options.uses(Switch::Sequences)) else {
        return;
    };
    let mut choices = Vec::new();
    if planner.options.uses(Switch::Habits) {
        habits(write, planner, &mut choices);
    }
    if let Some(page) = planner.history.page() {
        forms_here(write, planner, &mut choices);
        if planner.options.uses(Switch::Habits) {
            forms_left_open(page, planner, &mut choices);
        }
        choices.extend(links_here(page, planner));
    }
    elsewhere(write, planner, &mut choices);

    let weigh = |choice: Choice| {
        let weight = choice.weight * planner.sequels.novelty(write, choice.sequel).powf(FADING);
        (choice, weight)
    };
    if let Some(Choice { sequel, mut tasks, .. }) =
        weighted(planner.context.random, choices.into_iter().map(weigh))
    {
        planner.sequels.count(write, sequel);
        if left > 1 {
            tasks.push(Task::Sequel { left: left - 1 });
        }
        planner.walk.do_first(tasks);
    }
}

/// Takes what the latest write stored on to a form that needs that write.
pub(super) fn carry_on(left: u32, planner: &mut Planner<'_>) {
    let has_just_written = planner.history.trail.moves.last().is_some_and(|last| last.writes);
    let is_wanted = has_just_written && planner.options.uses(Switch::Sequences);
    let Some(&write) = planner.walk.writes.last().filter(|_| is_wanted) else { return };
    let enabled =
        planner.model.catalog.forms().filter(|(_, form)| form.is_post && form.prerequisites.needs(write));
    let weigh = |id: FormId| planner.sequels.novelty(write, Sequel::Submit(id)) * worth(id.class, planner);
    let choices: Vec<_> = enabled.map(|(id, _)| (id, weigh(id))).collect();
    if let Some(id) = weighted(planner.context.random, choices) {
        planner.sequels.count(write, Sequel::Submit(id));
        let mut tasks = submit_after(write, id);
        if left > 1 {
            tasks.push(Task::CarryOn { left: left - 1 });
        }
        planner.walk.do_first(tasks);
    }
}

fn submit_after(write: FormId, class: FormId) -> Vec<Task> {
    vec![Task::Seek { class, via: Some(write) }, Task::submit_in_passing(class, Input::Valid)]
}

/// A factor for a class that is not on the current page.
fn worth(id: ActionId, planner: &Planner<'_>) -> f64 {
    let catalog = &planner.model.catalog;
    catalog.worth(id) * catalog[id].seen_by.fit(planner.context.identity.id)
}

/// Double submit, back and submit again, and another look at a page from before.
fn habits(write: FormId, planner: &Planner<'_>, choices: &mut Vec<Choice>) {
    let (catalog, moves) = (&planner.model.catalog, &planner.history.trail.moves);
    let Some(written_at) = moves.iter().rposition(|taken| taken.writes) else { return };
    if written_at + 1 == moves.len() && moves[written_at].step != Step::Reload {
        let tasks = vec![Task::Take(Step::Reload, Purpose::Pass)];
        let weight =
            if catalog[write].spends_token { weight::RELOAD_WITH_SPENT_TOKEN } else { weight::RELOAD };
        choices.push(Choice { sequel: Sequel::Reload, weight, tasks });
    }
    for view in
        planner.history.views().iter().rev().take(OPEN_TABS).filter(|view| view.loaded_by < written_at)
    {
        for id in planner.walk.offers.get(&view.loaded_by).into_iter().flatten().map(|offer| offer.class) {
            let sequel = Sequel::Stale(id);
            if catalog[id].is_local_write() && choices.iter().all(|choice| choice.sequel != sequel) {
                let is_near = catalog[id.class].area == catalog[write.class].area;
                let weight = if is_near { weight::STALE_FORM_IN_AREA } else { weight::STALE_FORM_ELSEWHERE };
                let tasks = vec![
                    Task::BackTo { loaded_by: view.loaded_by },
                    Task::submit_in_passing(id, Input::Valid),
                ];
                choices.push(Choice { sequel, weight, tasks });
            }
        }
        if let Some(page) = view.page.as_ref().filter(|_| view.can_reopen && !view.made_up)
            && let Some(class) = catalog.find_link(planner.context.routes, &page.url)
        {
            let tasks = vec![Task::open_url(&page.url)];
            choices.push(Choice { sequel: Sequel::Revisit(class), weight: weight::EARLIER_PAGE, tasks });
        }
    }
}

fn forms_here(write: FormId, planner: &Planner<'_>, choices: &mut Vec<Choice>) {
    let catalog = &planner.model.catalog;
    for id in planner.walk.forms_here(planner.history) {
        let form = &catalog[id];
        let weight = if !form.is_local_write() {
            weight::SEARCH_OR_LAYOUT_FORM
        } else if id == write {
            weight::SAME_WRITE_HERE
        } else {
            weight::OTHER_WRITE_HERE / (form.rank + 1) as f64
        };
        let hope = if form.solution.is_some() { 1.0 } else { novelty(form.attempts / HALVING_REFUSALS) };
        let tasks = vec![Task::submit_in_passing(id, Input::Valid)];
        choices.push(Choice {
            sequel: Sequel::Submit(id),
            weight: weight * hope * catalog.worth(id.class),
            tasks,
        });
    }
}

/// Forms about the same object on other pages, such as "edit" beside this page's "delete".
fn forms_left_open(page: &Page, planner: &Planner<'_>, choices: &mut Vec<Choice>) {
    if ids(&page.url).is_empty() || !planner.history.current().is_some_and(|view| view.can_reopen) {
        return;
    }
    let (catalog, here) = (&planner.model.catalog, planner.walk.forms_here(planner.history));
    for (other, form) in catalog.forms().filter(|(id, form)| form.is_local_write() && !here.contains(id)) {
        let source = form.sources.first().map(|source| at_site(&page.url, source));
        let Some(its_page) = source.and_then(|source| with_object(&source, &page.url)) else { continue };
        let weight = weight::FORM_LEFT_OPEN * catalog[other.class].seen_by.fit(planner.context.identity.id);
        for &id in here.iter().filter(|id| catalog[**id].is_local_write()) {
            let tasks = vec![
                Task::open_url(&its_page),
                Task::open_url(&page.url),
                Task::submit_in_passing(id, Input::Valid),
                Task::BackTo { loaded_by: planner.history.trail.moves.len() },
                Task::submit_in_passing(other, Input::Valid),
            ];
            choices.push(Choice { sequel: Sequel::LeaveOpen(other, id), weight, tasks });
        }
    }
}

/// The best link to each route.
fn links_here(page: &Page, planner: &Planner<'_>) -> Vec<Choice> {
    let (catalog, context) = (&planner.model.catalog, &planner.context);
    let mut choices: Vec<Choice> = Vec::new();
    for link in page.links.iter().filter(|link| link.kind.is_navigation()).take(MAX_LINKS) {
        let class =
            catalog.find_link(context.routes, &link.url).filter(|_| context.identity.may_follow(link));
        let Some(id) = class else { continue };
        let has_work =
            catalog[id].tries == 0 || catalog[id].offers.iter().any(|form| catalog[*form].is_local_write());
        let mut weight = catalog.worth(id)
            * match (planner.model.layout.has_link(&link.url), has_work) {
                (false, true) => weight::LINK_WITH_WORK,
                (false, false) => weight::LINK,
                (true, true) => weight::LAYOUT_LINK_WITH_WORK,
                (true, false) => weight::LAYOUT_LINK,
            };
        if planner.walk.created.as_ref().is_some_and(|created| is_about(&link.url, created)) {
            weight *= weight::ABOUT_CREATED;
        }
        let tasks = vec![Task::follow(id, Action::link(link.clone(), path_and_query(&page.url)))];
        let choice = Choice { sequel: Sequel::Look(id), weight, tasks };
        match choices.iter_mut().find(|rival| rival.sequel == choice.sequel) {
            Some(rival) if rival.weight < weight => *rival = choice,
            Some(_) => {}
            None => choices.push(choice),
        }
    }
    choices
}

/// Forms that the write is known to enable, and pages about what it created.
fn elsewhere(write: FormId, planner: &Planner<'_>, choices: &mut Vec<Choice>) {
    let catalog = &planner.model.catalog;
    for (id, _) in catalog.forms().filter(|(_, form)| form.prerequisites.needs(write)) {
        let weight = weight::ENABLED_FORM * worth(id.class, planner);
        choices.push(Choice { sequel: Sequel::Submit(id), weight, tasks: submit_after(write, id) });
    }
    let area = &catalog[write.class].area;
    for (id, class) in catalog.classes().filter(|(_, class)| class.is_page() && class.area == *area) {
        let Some(member) = class.members.visited().first().filter(|member| !member.has_token()) else {
            continue;
        };
        let about_created =
            planner.walk.created.as_ref().and_then(|created| with_object(member.url(), created));
        let (weight, url) = match &about_created {
            Some(url) => (weight::PAGE_IN_AREA_ABOUT_CREATED, url),
            None => (weight::PAGE_IN_AREA, member.url()),
        };
        if planner.context.identity.may_open(url) {
            let tasks = vec![Task::open_url(url)];
            choices.push(Choice { sequel: Sequel::Look(id), weight: weight * worth(id, planner), tasks });
        }
    }
}
