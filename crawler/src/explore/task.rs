//! The items of a walk's agenda, and the steps that carry them out on the live page.

use std::sync::Arc;

use rand::seq::IteratorRandom;
use stumble_report::{Step, Value, Values};
use url::Url;

use super::calls::{self, Sending};
use super::focus::{self, Recall};
use super::input::{self, Filling, Input};
use super::{Planner, approach, sequence, strategy, tokens};
use crate::action::{Action, Trigger, locate};
use crate::base::path_and_query;
use crate::execute::History;
use crate::model::{ActionId, FormId, Mutation, Offer, Row};
use crate::page::{Form, Page};
use crate::route::is_about;

#[derive(Debug)]
pub enum Task {
    Take(Step, Purpose),
    /// Be on this page, by going back to it if it is still fresh.
    Return {
        page: Arc<str>,
    },
    /// Go back to the page that this move loaded, or else drop the next task.
    BackTo {
        loaded_by: usize,
    },
    /// Open a member's URL, from anywhere.
    Open {
        class: ActionId,
        action: Action,
        changes: Values,
    },
    /// Follow a member on the current page, or send it from there.
    Perform {
        class: ActionId,
        action: Action,
        changes: Values,
    },
    /// Send a call, with the ids of objects that exist.
    Call(Sending),
    /// The step of another task, which tries out a value.
    Mutate(Box<Self>, Mutation),
    /// Get to a page with this form, after submitting `via` or from anywhere.
    Seek {
        class: FormId,
        via: Option<FormId>,
    },
    /// Note whether that worked.
    Arrive {
        class: FormId,
        via: Option<FormId>,
        source: Option<Arc<str>>,
    },
    Submit(Submission),
    /// Take a part of the way that an earlier run found to a route.
    Recall(Recall),
    /// Try the source's words on one of its routes, `left` times.
    Probe {
        target: usize,
        left: usize,
        is_on_page: bool,
    },
    /// Submit the form that the latest write has enabled, up to `left` in a row.
    CarryOn {
        left: u32,
    },
    /// Do something near the latest write, `left` times.
    Sequel {
        left: u32,
    },
    /// Follow one of the results that a search has brought.
    FollowResult {
        form: Option<FormId>,
        word: String,
    },
    /// Note what the current page has made of the examples that a form got.
    NoteRendering {
        form: FormId,
        text: String,
    },
}

/// A form of the current page to submit.
#[derive(Debug, Clone)]
pub struct Submission {
    pub class: FormId,
    pub input: Input,
    /// How often to do so again from the same load of its page, where that works.
    pub repeats: u32,
    /// Whether it only prepares or follows another, and so gets no follow-up of its own.
    pub in_passing: bool,
}

impl Task {
    pub fn open(path_and_query: &str) -> Self {
        Self::Take(Step::Open { url: path_and_query.to_owned() }, Purpose::Pass)
    }

    pub fn open_url(url: &Url) -> Self {
        Self::open(path_and_query(url))
    }

    pub fn follow(class: ActionId, action: Action) -> Self {
        Self::Perform { class, action, changes: Values::new() }
    }

    pub fn submit_in_passing(class: FormId, input: Input) -> Self {
        Self::Submit(Submission { class, input, repeats: 0, in_passing: true })
    }

    /// The tasks that take a member of `class` with `changes`, from anywhere.
    pub fn visit(class: ActionId, action: Action, changes: Values) -> Vec<Self> {
        if action.source.is_empty() && matches!(action.trigger, Trigger::Call(_)) {
            vec![Self::Perform { class, action, changes }]
        } else if action.needs_its_page(&changes) {
            vec![Self::Return { page: action.source.clone() }, Self::Perform { class, action, changes }]
        } else {
            vec![Self::Open { class, action, changes }]
        }
    }

    /// The same where the changes are a `mutation`.
    pub fn mutate(action: Action, changes: Values, mutation: Mutation) -> Vec<Self> {
        let mut tasks = Self::visit(mutation.class, action, changes);
        if let Some(last) = tasks.pop() {
            tasks.push(Self::Mutate(Box::new(last), mutation));
        }
        tasks
    }
}

/// What a step is for, which decides what is learned from its outcome.
#[derive(Debug)]
pub enum Purpose {
    /// Only to get somewhere.
    Pass,
    /// To take a member of a class, on its page or by its URL.
    Visit {
        class: ActionId,
        action: Action,
        on_its_page: bool,
    },
    Submit(Box<Attempt>),
    Probe(super::source::Sent),
}

impl Purpose {
    pub fn class(&self) -> Option<ActionId> {
        match self {
            Self::Pass | Self::Probe(_) => None,
            Self::Visit { class, .. } => Some(*class),
            Self::Submit(attempt) => Some(attempt.offer.class.class),
        }
    }
}

/// A submission with its page and its values.
#[derive(Debug)]
pub struct Attempt {
    pub submission: Submission,
    pub offer: Offer,
    pub from: Arc<Page>,
    /// The move that loaded that page.
    pub loaded_by: usize,
    /// Whether the page has been submitted before.
    pub is_repeat: bool,
    /// Whether any request came between the page and this.
    pub is_from_old_page: bool,
    pub filling: Filling,
}

impl Attempt {
    pub fn form(&self) -> &Form {
        &self.from.forms[self.offer.form]
    }
}

/// A step to take.
#[derive(Debug)]
pub struct Decision {
    pub step: Step,
    /// The URL that an `open` step's was derived from, if it was changed.
    pub unchanged: Option<Url>,
}

/// The step for `task`, if it needs one now. It may put other tasks first instead.
pub(super) fn carry_out(task: Task, planner: &mut Planner<'_>) -> Option<Decision> {
    let mut unchanged = None;
    planner.walk.sent_call = None;
    let (mut step, purpose) = match task {
        Task::Take(step, purpose) => (step, purpose),
        Task::Return { page } => (step_to_return(&page, planner.history)?, Purpose::Pass),
        Task::Open { class, action, changes } => {
            unchanged = (!changes.is_empty()).then(|| action.url().clone());
            (action.open_step(&changes), Purpose::Visit { class, action, on_its_page: false })
        }
        Task::Perform { class, action, changes } if action.as_call().is_some() => {
            let recipe =
                planner.walk.recipe.take_if(|(planned, _)| *planned == class).map(|(_, recipe)| recipe);
            return carry_out(Task::Call(Sending::new(class, action, changes, recipe)), planner);
        }
        Task::Perform { class, action, changes } => {
            let action = on_live_page(action, planner)?;
            (action.step(changes, Vec::new()), Purpose::Visit { class, action, on_its_page: true })
        }
        Task::Call(sending) => {
            let (class, action) = sending.class_and_action();
            (calls::step(sending, planner)?, Purpose::Visit { class, action, on_its_page: true })
        }
        Task::Probe { target, left, is_on_page } => {
            return super::source::send(target, left, is_on_page, planner);
        }
        Task::Mutate(task, mutation) => {
            let decision = carry_out(*task, planner)?;
            planner.walk.mutation = Some(mutation);
            return Some(decision);
        }
        Task::Seek { class, via } => (approach::seek(class, via, planner)?, Purpose::Pass),
        other => {
            expand(other, planner);
            return None;
        }
    };
    if planner.options.in_browser() && unchanged.is_none() {
        step = click_instead(&step, planner).unwrap_or(step);
    }
    planner.walk.purpose = purpose;
    Some(Decision { step, unchanged })
}

/// Carries out a task that is no step itself.
fn expand(task: Task, planner: &mut Planner<'_>) {
    match task {
        Task::BackTo { loaded_by } => go_back_to(loaded_by, planner),
        Task::Arrive { class, via, source } => approach::arrive(class, via, source.as_deref(), planner),
        Task::Submit(submission) => {
            let tasks = submit(submission, planner).unwrap_or_default();
            planner.walk.do_first(tasks);
        }
        Task::Recall(part) => focus::recall(part, planner),
        Task::CarryOn { left } => sequence::carry_on(left, planner),
        Task::Sequel { left } => sequence::go_on(left, planner),
        Task::FollowResult { form, word } => _ = strategy::follow_result(form, &word, planner),
        Task::NoteRendering { form, text } => _ = strategy::note_rendering(form, &text, planner),
        _ => {}
    }
}

/// `action` as the current page has it, if it does and the visitor may take it.
fn on_live_page(action: Action, planner: &Planner<'_>) -> Option<Action> {
    let Trigger::Link(link) = &action.trigger else { return Some(action) };
    let live = locate::find_link(planner.history.page()?, &locate::describe_link(link))?;
    planner.context.identity.may_follow(live).then(|| Action::link(live.clone(), action.source.clone()))
}

fn go_back_to(loaded_by: usize, planner: &mut Planner<'_>) {
    match planner.history.views().iter().rev().position(|view| view.loaded_by == loaded_by) {
        Some(depth) => {
            planner.walk.do_first((0..depth).map(|_| Task::Take(Step::Back, Purpose::Pass)).collect());
        }
        // A click replaces a page in a browser, and may well leave the form on it.
        None if planner.options.in_browser() => {}
        None => drop(planner.walk.agenda.pop_front()),
    }
}

/// The submission's step, after a look at any page whose code it needs.
fn submit(submission: Submission, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
    let history = planner.history;
    let (from, loaded_by) = (history.page()?.clone(), history.current()?.loaded_by);
    if planner.model.catalog[submission.class].is_harmful {
        return None;
    }
    let offer = choose_offer(&submission, &from, planner)?;
    let is_just_loaded = loaded_by + 1 == history.trail.moves.len();
    if !is_just_loaded
        && history.current()?.can_reopen
        && tokens::needs_fresh_page(offer.class, &planner.model.catalog)
    {
        return Some(vec![Task::open_url(&from.url), Task::Submit(submission)]);
    }
    let filling = input::fill(&submission.input, &from, offer, planner)?;
    if let Some(target) =
        planner.context.objects.protected_target(&from, (offer.form, offer.button), &filling.values)
    {
        defer(offer.class, &filling, &target, path_and_query(&from.url), planner);
        return None;
    }

    let mut tasks = Vec::new();
    for value in filling.values.values() {
        if let Value::Shown { after, .. } = value
            && history.code(after).is_none()
            && let Some(page) = planner.model.codes.page_with(after)
        {
            tasks.extend([Task::open(page), Task::Take(Step::Back, Purpose::Pass)]);
        }
    }
    let edge_cases = filling.changed.iter().map(|change| change.field.clone()).collect();
    let step = Action::form(&from, offer.form, offer.button).step(filling.values.clone(), edge_cases);
    let is_repeat = history.trail.moves.last().is_some_and(|last| last.step == Step::Back);
    let (is_from_old_page, mutation) = (!is_just_loaded || !tasks.is_empty(), filling.mutation.clone());
    let attempt = Attempt { submission, offer, from, loaded_by, is_repeat, is_from_old_page, filling };
    let task = Task::Take(step, Purpose::Submit(Box::new(attempt)));
    tasks.push(match mutation {
        Some(mutation) => Task::Mutate(Box::new(task), mutation),
        None => task,
    });
    Some(tasks)
}

/// Holds back a submission on `page` that would delete seed data. Its value gets another turn.
fn defer(id: FormId, filling: &Filling, target: &Url, page: &str, planner: &mut Planner<'_>) {
    let catalog = &mut planner.model.catalog;
    if let Some(mutation) = &filling.mutation {
        catalog[id.class].points.give_back(mutation);
    } else if filling.changed.is_empty() {
        catalog[id].defer(path_and_query(target), page);
    }
    catalog[id].drop_source(page);
    catalog[id].prerequisites.note_arrival(None, false);
}

/// Of the rows that have this form, the one about what the walk just created, the one that has waited longest, or any.
fn choose_offer(submission: &Submission, page: &Page, planner: &mut Planner<'_>) -> Option<Offer> {
    let (class, walk) = (submission.class, &*planner.walk);
    let offers = || walk.offers_here(planner.history).iter().filter(|offer| offer.class == class).copied();
    let is_about_created = |offer: &Offer| {
        let target = page.forms[offer.form].target(offer.button).1;
        walk.created.as_ref().is_some_and(|created| is_about(target, created))
    };
    let rows = &planner.model.catalog[class].rows;
    let is_rows_turn = submission.input == Input::Valid && rows.has_waiting();
    let longest_waiting = || {
        let place = |offer: Offer| rows.place_of(Row::of(&page.forms[offer.form], offer.button));
        let waiting = offers().filter(|_| is_rows_turn).filter_map(|offer| Some((place(offer)?, offer)));
        waiting.min_by_key(|(place, _)| *place).map(|(_, offer)| offer)
    };
    offers()
        .find(is_about_created)
        .or_else(longest_waiting)
        .or_else(|| offers().choose(planner.context.random))
}

/// The click that leads where `step` would open. It keeps the state of the page's scripts.
fn click_instead(step: &Step, planner: &Planner<'_>) -> Option<Step> {
    let Step::Open { url } = step else { return None };
    let mut links = planner.history.page()?.links.iter();
    let link =
        links.find(|link| path_and_query(&link.url) == url && planner.context.identity.may_follow(link))?;
    Some(Step::Follow { link: locate::describe_link(link), with: Values::new() })
}

fn step_to_return(wanted: &str, history: &History) -> Option<Step> {
    let depth = history.views().iter().rev().take(2).position(|view| {
        history.is_fresh(view)
            && view.can_reopen
            && view.page.as_ref().is_some_and(|page| path_and_query(&page.url) == wanted)
    });
    match depth {
        Some(0) => None,
        Some(_) => Some(Step::Back),
        None => Some(Step::Open { url: wanted.to_owned() }),
    }
}
