//! What to do after a write. Faults that need a sequence live in the pages and forms around it.
//!
//! Every option is weighted by how seldom it has followed this write, so each pair is met in time.

use stumble_report::{Step, Values};
use url::Url;

use super::bars::link_bar;
use super::experiment::Experiment;
use super::links::Member;
use super::task::{Purpose, Task, about};
use super::{Explorer, FormId, LinkId, Strategy, Surroundings, Walk};
use crate::base::{at_site, novelty, path_and_query, weighted};
use crate::execute::Visitor;
use crate::page::Page;
use crate::route::ids;

/// How many pages back a person may have left a form open.
const OPEN_TABS: usize = 5;
/// How many links of one page are considered.
const MOST_LINKS: usize = 150;

/// One kind of thing that can follow a write.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sequel {
    /// Submit a form.
    Submit(FormId),
    /// Look at a page.
    Look(LinkId),
    /// Send the write again.
    Reload,
    /// Go back and submit a form that was loaded before the write.
    Stale(FormId),
    /// Open a form about the current object, and leave it open while another is submitted.
    LeaveOpen(FormId, FormId),
    /// Open again a page that was loaded before the write.
    Revisit(LinkId),
}

type Options = Vec<(Sequel, f64, Vec<Task>)>;

impl Explorer {
    pub(super) fn go_onward(
        &mut self,
        left: u32,
        walk: &mut Walk,
        visitor: &Visitor,
        around: &mut Surroundings<'_>,
    ) {
        let Some(&write) = walk.writes.last().filter(|_| self.uses(Strategy::Sequences)) else { return };
        let mut options = Options::new();
        self.habits(write, walk, visitor, around, &mut options);
        if let Some(page) = visitor.page() {
            self.forms_here(write, page, walk, visitor, &mut options);
            self.links_here(page, walk, around, &mut options);
        }
        self.elsewhere(write, walk, around, &mut options);

        options.retain(|(sequel, ..)| {
            self.uses(Strategy::Habits) || matches!(sequel, Sequel::Submit(_) | Sequel::Look(_))
        });
        let options = options.into_iter().map(|(sequel, weight, tasks)| {
            let tries = self.pairs.get(&(write, sequel)).copied().unwrap_or(0);
            ((sequel, tasks), weight * novelty(tries).powf(0.6))
        });
        if let Some((sequel, mut tasks)) = weighted(around.random, options) {
            *self.pairs.entry((write, sequel)).or_default() += 1;
            tasks.extend((left > 1).then_some(Task::Onward { left: left - 1 }));
            walk.do_first(tasks);
        }
    }

    /// Takes what the latest write stored on to a form that needs that write.
    pub(super) fn carry_on(
        &mut self,
        left: u32,
        walk: &mut Walk,
        visitor: &Visitor,
        around: &mut Surroundings<'_>,
    ) {
        let has_just_written = visitor.trail.moves.last().is_some_and(|last| last.writes);
        let Some(&write) = walk.writes.last().filter(|_| has_just_written && self.uses(Strategy::Sequences))
        else {
            return;
        };
        let enabled = self
            .catalog
            .forms
            .values()
            .enumerate()
            .filter(|(_, class)| class.is_post && class.is_enabled_by(write));
        let tries = |id| self.pairs.get(&(write, Sequel::Submit(id))).copied().unwrap_or(0);
        let options =
            enabled.map(|(id, class)| (id, novelty(tries(id)) * class.worth() * class.roles.fit(walk.role)));
        if let Some(id) = weighted(around.random, options) {
            *self.pairs.entry((write, Sequel::Submit(id))).or_default() += 1;
            let mut tasks =
                vec![Task::Seek { class: id, via: Some(write) }, Task::submit(id, Experiment::Valid)];
            tasks.extend((left > 1).then_some(Task::CarryOn { left: left - 1 }));
            walk.do_first(tasks);
        }
    }

    /// Double submit, back and submit again, and another look at a page from before.
    fn habits(
        &self,
        write: FormId,
        walk: &Walk,
        visitor: &Visitor,
        around: &Surroundings<'_>,
        options: &mut Options,
    ) {
        let Some(written_at) = visitor.trail.moves.iter().rposition(|taken| taken.writes) else { return };
        let last = visitor.trail.moves.len() - 1;
        if written_at == last && visitor.trail.moves[last].step != Step::Reload {
            options.push((Sequel::Reload, 1.0, vec![Task::Take(Step::Reload, Purpose::Pass)]));
        }
        for view in visitor.history().iter().rev().take(OPEN_TABS).filter(|view| view.loaded_by < written_at)
        {
            for offer in walk.offers.get(&view.loaded_by).into_iter().flatten() {
                if self.is_local_write(offer.class)
                    && !options.iter().any(|(sequel, ..)| *sequel == Sequel::Stale(offer.class))
                {
                    let is_near = self.catalog.forms[offer.class].area == self.catalog.forms[write].area;
                    let tasks = vec![
                        Task::BackTo { loaded_by: view.loaded_by },
                        Task::submit(offer.class, Experiment::Valid),
                    ];
                    options.push((Sequel::Stale(offer.class), if is_near { 1.0 } else { 0.3 }, tasks));
                }
            }
            if let Some(page) = view.page.as_ref().filter(|_| view.can_reopen && !view.made_up)
                && let Some(class) = self.catalog.link_class(around.routes, &page.url)
            {
                options.push((Sequel::Revisit(class), 0.7, vec![Task::open(path_and_query(&page.url))]));
            }
        }
    }

    fn forms_here(&self, write: FormId, page: &Page, walk: &Walk, visitor: &Visitor, options: &mut Options) {
        let mut classes: Vec<_> = walk.offers_here(visitor).iter().map(|offer| offer.class).collect();
        classes.sort_unstable();
        classes.dedup();
        for &id in &classes {
            let class = &self.catalog.forms[id];
            let weight = match (self.is_local_write(id), id == write) {
                (true, false) => 4.0 / (class.rank + 1) as f64,
                (true, true) => 0.7,
                (false, _) => 0.2,
            };
            let hope = if class.solution.is_some() { 1.0 } else { novelty(class.attempts / 4) };
            options.push((
                Sequel::Submit(id),
                weight * hope * class.worth(),
                vec![Task::submit(id, Experiment::Valid)],
            ));
        }

        // Forms about the same object on other pages, such as "edit" beside this page's "delete".
        if ids(&page.url).is_empty() || !visitor.history().last().is_some_and(|view| view.can_reopen) {
            return;
        }
        for (other, class) in self.catalog.forms.values().enumerate() {
            let Some(source) =
                class.sources.first().filter(|_| self.is_local_write(other) && !classes.contains(&other))
            else {
                continue;
            };
            let Some(its_page) = about(&at_site(&page.url, source), &page.url) else { continue };
            for &id in classes.iter().filter(|id| self.is_local_write(**id)) {
                let tasks = vec![
                    Task::open(path_and_query(&its_page)),
                    Task::open(path_and_query(&page.url)),
                    Task::submit(id, Experiment::Valid),
                    Task::BackTo { loaded_by: visitor.trail.moves.len() },
                    Task::submit(other, Experiment::Valid),
                ];
                options.push((Sequel::LeaveOpen(other, id), 0.8 * class.roles.fit(walk.role), tasks));
            }
        }
    }

    fn links_here(&self, page: &Page, walk: &Walk, around: &Surroundings<'_>, options: &mut Options) {
        let first = options.len();
        for link in page.links.iter().filter(|link| link.kind.is_navigation()).take(MOST_LINKS) {
            let Some(id) = self
                .catalog
                .link_class(around.routes, &link.url)
                .filter(|_| link_bar(link, walk.role, around).is_none())
            else {
                continue;
            };
            let class = &self.catalog.links[id];
            let has_work = class.visits == 0 || class.offers.iter().any(|form| self.is_local_write(*form));
            let weight = match (self.catalog.is_layout_link(&link.url), has_work) {
                (false, true) => 1.5,
                (false, false) => 0.5,
                (true, true) => 0.25,
                (true, false) => 0.08,
            };
            let weight =
                weight * class.briskness() * if is_about(&link.url, walk.made.as_ref()) { 3.0 } else { 1.0 };
            let member = Member { link: link.clone(), source: path_and_query(&page.url).into() };
            let option =
                (Sequel::Look(id), weight, vec![Task::Follow { class: id, member, changes: Values::new() }]);
            match options[first..].iter_mut().find(|(sequel, ..)| *sequel == Sequel::Look(id)) {
                Some(rival) if rival.1 < weight => *rival = option,
                Some(_) => {}
                None => options.push(option),
            }
        }
    }

    /// Forms that the write is known to enable, and pages about what it made.
    fn elsewhere(&self, write: FormId, walk: &Walk, around: &Surroundings<'_>, options: &mut Options) {
        for (id, class) in
            self.catalog.forms.values().enumerate().filter(|(_, class)| class.is_enabled_by(write))
        {
            let tasks = vec![Task::Seek { class: id, via: Some(write) }, Task::submit(id, Experiment::Valid)];
            options.push((Sequel::Submit(id), 3.0 * class.roles.fit(walk.role) * class.worth(), tasks));
        }
        let area = &self.catalog.forms[write].area;
        for (id, class) in
            self.catalog.links.values().enumerate().filter(|(_, class)| class.is_page && class.area == *area)
        {
            let Some(member) = class.known.first().filter(|member| !member.has_token()) else { continue };
            let about_it = walk.made.as_ref().and_then(|made| about(&member.link.url, made));
            let (weight, url) = about_it.as_ref().map_or((0.15, &member.link.url), |url| (0.6, url));
            if around.site.http.bar(&http::Method::GET, url).is_none() {
                options.push((
                    Sequel::Look(id),
                    weight * class.briskness() * class.roles.fit(walk.role),
                    vec![Task::open(path_and_query(url))],
                ));
            }
        }
    }

    fn is_local_write(&self, class: FormId) -> bool {
        self.catalog.forms[class].is_post && !self.catalog.is_layout_form(class)
    }
}

fn is_about(url: &Url, object: Option<&Url>) -> bool {
    let object = object.and_then(|object| ids(object).pop());
    object.is_some_and(|object| ids(url).iter().any(|id| id.object() == object.object()))
}
