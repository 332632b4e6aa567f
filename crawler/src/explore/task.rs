//! The items of a walk's agenda, and the steps that carry them out on the live page.

use std::sync::Arc;

use rand::seq::{IndexedRandom, IteratorRandom};
use stumble_report::{Step, Value, Values};
use url::Url;

use super::bars::link_bar;
use super::catalog::Offer;
use super::experiment::{Experiment, Filling};
use super::links::Member;
use super::origins::number;
use super::{Decision, Explorer, FormId, LinkId, Surroundings, Walk};
use crate::action::locate;
use crate::base::{at_site, path_and_query, set_param};
use crate::execute::Visitor;
use crate::page::Page;
use crate::route::{ids, with_ids};

/// How many deletions are remembered for the end of the run.
const MOST_PUT_OFF: usize = 50;

#[derive(Debug)]
#[expect(clippy::large_enum_variant, reason = "an agenda holds only a few")]
pub enum Task {
    /// Take this step.
    Take(Step, Purpose),
    /// Be on the page at this address, by going back to it if it is still fresh.
    Return { address: String },
    /// Go back to the page that this move loaded, or else drop the next task.
    BackTo { loaded_by: usize },
    /// Open a link's address.
    Visit { class: LinkId, member: Member, changes: Values },
    /// Follow a link of the current page.
    Follow { class: LinkId, member: Member, changes: Values },
    /// Get to a page with this form, after submitting `via` or from anywhere.
    Seek { class: FormId, via: Option<FormId> },
    /// Note whether that worked.
    Arrive { class: FormId, via: Option<FormId>, source: Option<Arc<str>> },
    /// Submit this form of the current page. A form submitted `in_passing` only prepares another.
    Submit { class: FormId, experiment: Experiment, repeats: u32, in_passing: bool },
    /// Send this call with its next odd value.
    Send { class: usize },
    /// Submit the form that the latest write has enabled, up to `left` in a row.
    CarryOn { left: u32 },
    /// Do something near the latest write, `left` times.
    Onward { left: u32 },
}

impl Task {
    pub fn open(address: &str) -> Self {
        Self::Take(Step::Open { url: address.to_owned() }, Purpose::Pass)
    }

    pub fn submit(class: FormId, experiment: Experiment) -> Self {
        Self::Submit { class, experiment, repeats: 0, in_passing: true }
    }
}

/// What a step is for, which decides what is learned from its outcome.
#[derive(Debug)]
pub enum Purpose {
    /// Only to get somewhere.
    Pass,
    /// To request a member of a link class.
    Visit { class: LinkId, member: Member, followed: bool },
    /// To vary a call.
    Send { class: usize },
    /// To submit a form.
    Submit(Box<Attempt>),
}

#[derive(Debug)]
pub struct Attempt {
    pub offer: Offer,
    pub from: Arc<Page>,
    /// The move that loaded that page.
    pub loaded_by: usize,
    /// Whether the page has been submitted before.
    pub is_repeat: bool,
    pub experiment: Experiment,
    pub filling: Filling,
    pub repeats: u32,
    pub in_passing: bool,
}

impl Explorer {
    /// The step for `task`, if it needs one now. It may put other tasks first instead.
    pub(super) fn carry_out(
        &mut self,
        task: Task,
        walk: &mut Walk,
        visitor: &Visitor,
        around: &mut Surroundings<'_>,
    ) -> Option<Decision> {
        let mut unchanged = None;
        let (step, purpose) = match task {
            Task::Take(step, purpose) => (step, purpose),
            Task::Return { address } => (step_to_return(&address, visitor)?, Purpose::Pass),
            Task::BackTo { loaded_by } => {
                let depth = visitor.history().iter().rev().position(|view| view.loaded_by == loaded_by);
                // A click replaces a page in a browser, and may well leave the form on it.
                if depth.is_none() && !self.in_browser {
                    walk.agenda.pop_front();
                }
                walk.do_first(
                    (0..depth.unwrap_or(0)).map(|_| Task::Take(Step::Back, Purpose::Pass)).collect(),
                );
                return None;
            }
            Task::Visit { class, member, changes } => {
                let mut url = member.link.url.clone();
                changes.iter().for_each(|(name, value)| set_param(&mut url, name, value));
                unchanged = (!changes.is_empty()).then(|| member.link.url.clone());
                (
                    Step::Open { url: path_and_query(&url).to_owned() },
                    Purpose::Visit { class, member, followed: false },
                )
            }
            Task::Follow { class, member, changes } => {
                let link = locate::find_link(visitor.page()?, &locate::describe_link(&member.link))?;
                link_bar(link, walk.role, around).is_none().then_some(())?;
                let step = Step::Follow { link: locate::describe_link(link), with: changes };
                (
                    step,
                    Purpose::Visit { class, member: Member { link: link.clone(), ..member }, followed: true },
                )
            }
            Task::Seek { class, via } => (self.seek(class, via, walk, visitor, around)?, Purpose::Pass),
            Task::Arrive { class, via, source } => {
                let arrived = walk.offers_here(visitor).iter().any(|offer| offer.class == class);
                self.catalog.forms[class].note_arrival(via, arrived);
                walk.way = arrived.then_some((class, via));
                if let Some(source) = source.filter(|_| !arrived) {
                    self.catalog.forms[class].drop_source(&source);
                }
                return None;
            }
            Task::Submit { class, experiment, repeats, in_passing } => {
                let offer = choose_offer(class, walk, visitor, around)?;
                let (from, loaded_by) = (visitor.page()?.clone(), visitor.history().last()?.loaded_by);
                let filling = self.fill(&experiment, &from, offer, walk.role, around)?;
                if let Some(target) =
                    around.origins.spared(&from, (offer.form, offer.button), &filling.values, around.progress)
                {
                    self.catalog.forms[class].put_off(&filling.changed, path_and_query(&from.url));
                    if filling.changed.is_empty() && self.put_off.len() < MOST_PUT_OFF {
                        self.put_off.insert(
                            path_and_query(&target).to_owned(),
                            (path_and_query(&from.url).to_owned(), class),
                        );
                    }
                    return None;
                }
                let is_repeat = visitor.trail.moves.last().is_some_and(|last| last.step == Step::Back);
                let attempt =
                    Attempt { offer, from, loaded_by, is_repeat, experiment, filling, repeats, in_passing };
                self.submit(attempt, walk, visitor);
                return None;
            }
            Task::Send { class } => (self.vary_call(class, around)?, Purpose::Send { class }),
            Task::CarryOn { left } => {
                self.carry_on(left, walk, visitor, around);
                return None;
            }
            Task::Onward { left } => {
                self.go_onward(left, walk, visitor, around);
                return None;
            }
        };
        let by_link = || link_instead(&step, walk, visitor, around).filter(|_| unchanged.is_none());
        let step = self.in_browser.then(by_link).flatten().unwrap_or(step);
        walk.purpose = purpose;
        Some(Decision { step, unchanged })
    }

    fn seek(
        &self,
        class: FormId,
        via: Option<FormId>,
        walk: &mut Walk,
        visitor: &Visitor,
        around: &mut Surroundings<'_>,
    ) -> Option<Step> {
        let mut arrive = |source| walk.agenda.push_front(Task::Arrive { class, via, source });
        let view = visitor.history().last();
        let offers = view.and_then(|view| walk.offers.get(&view.loaded_by));
        if (via.is_some() || self.in_browser)
            && offers.is_some_and(|offers| offers.iter().any(|offer| offer.class == class))
        {
            arrive(None);
            return None;
        }
        let source = self.catalog.forms[class].sources.choose(around.random).cloned();
        if via.is_none() {
            arrive(source.clone());
            return Some(Step::Open { url: source?.to_string() });
        }
        arrive(None);

        // After a write, the form is most likely on a page about what was just made.
        let source = source.map(|source| at_site(&around.site.settings.start, &source));
        if let Some(about_it) =
            source.as_ref().zip(walk.made.as_ref()).and_then(|(source, made)| about(source, made))
        {
            return Some(Step::Open { url: path_and_query(&about_it).to_owned() });
        }
        let leads_there = |url: &Url| {
            self.catalog
                .link_class(around.routes, url)
                .is_some_and(|id| self.catalog.links[id].offers.contains(&class))
        };
        let links = visitor.page().into_iter().flat_map(|page| &page.links);
        let links =
            links.filter(|link| leads_there(&link.url) && link_bar(link, walk.role, around).is_none());
        match links.max_by_key(|link| number(&link.url)) {
            Some(link) => Some(Step::Follow { link: locate::describe_link(link), with: Values::new() }),
            None => Some(Step::Open { url: path_and_query(&source?).to_owned() }),
        }
    }

    /// Puts the submission first, after a look at any page whose code it needs.
    fn submit(&self, attempt: Attempt, walk: &mut Walk, visitor: &Visitor) {
        let mut tasks = Vec::new();
        for value in attempt.filling.values.values() {
            if let Value::Shown { after, .. } = value
                && let Some((_, source)) = self.codes.get(after).filter(|_| !visitor.has_seen_code(after))
            {
                tasks.extend([Task::open(source), Task::Take(Step::Back, Purpose::Pass)]);
            }
        }
        let step = Step::Submit {
            form: locate::describe_form(&attempt.from, attempt.offer.form, attempt.offer.button),
            with: attempt.filling.values.clone(),
            odd: attempt.filling.changed.iter().map(|(name, _)| name.clone()).collect(),
            made: None,
        };
        tasks.push(Task::Take(step, Purpose::Submit(Box::new(attempt))));
        walk.do_first(tasks);
    }
}

/// The click that leads where `step` would open. It keeps the state of the page's scripts.
fn link_instead(step: &Step, walk: &Walk, visitor: &Visitor, around: &Surroundings<'_>) -> Option<Step> {
    let Step::Open { url } = step else { return None };
    let mut links = visitor.page()?.links.iter();
    let link =
        links.find(|link| path_and_query(&link.url) == url && link_bar(link, walk.role, around).is_none())?;
    Some(Step::Follow { link: locate::describe_link(link), with: Values::new() })
}

/// `page` with the id of `object` in place of its own, if both are of one collection.
pub fn about(page: &Url, object: &Url) -> Option<Url> {
    let wanted = ids(object).pop()?;
    let own = ids(page).into_iter().rfind(|id| id.collection == wanted.collection)?;
    Some(at_site(
        page,
        &with_ids(page, path_and_query(page), |id| (*id == own).then(|| wanted.value.clone())),
    ))
}

/// Of the rows that have this form, the one about what the walk just made, or else any.
fn choose_offer(
    class: FormId,
    walk: &Walk,
    visitor: &Visitor,
    around: &mut Surroundings<'_>,
) -> Option<Offer> {
    let page = visitor.page()?;
    let offers = || walk.offers_here(visitor).iter().filter(|offer| offer.class == class).copied();
    let made = walk.made.as_ref().and_then(|made| ids(made).pop());
    let is_about_it = |offer: &Offer| {
        let target = page.forms[offer.form].target(offer.button).1;
        made.as_ref().is_some_and(|made| ids(target).iter().any(|id| id.object() == made.object()))
    };
    offers().find(is_about_it).or_else(|| offers().choose(around.random))
}

fn step_to_return(wanted: &str, visitor: &Visitor) -> Option<Step> {
    let depth = visitor.history().iter().rev().take(2).position(|view| {
        visitor.is_fresh(view)
            && view.can_reopen
            && view.page.as_ref().is_some_and(|page| path_and_query(&page.url) == wanted)
    });
    match depth {
        Some(0) => None,
        Some(_) => Some(Step::Back),
        None => Some(Step::Open { url: wanted.to_owned() }),
    }
}
