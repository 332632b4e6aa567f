//! What follows a call: the chains about a new object, and a look at an edge-case value that was stored.

use std::sync::Arc;

use http::Method;
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::learn::Answered;
use super::{Sending, SentCall, Then, endpoints, is_early_deletion};
use crate::base::{is_url_param, novelty, weighted};
use crate::explore::task::{Purpose, Task};
use crate::explore::{Planner, Switch};
use crate::model::{ActionId, Endpoint, Reference, Resource};
use crate::values::Renewal;

/// How often a read that is known to crash is part of a look, in case it has recovered.
const FAILING_READ_CHANCE: f64 = 0.1;

/// One link of a chain. All are about the object that the chain began with.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Link {
    Read,
    List,
    Change,
    /// A change with an edge-case value that is known to be accepted.
    StoreEdgeCase,
    /// The creation once more, with the same names.
    Duplicate,
    /// Any other call that reads it, and any other that writes to it, twice.
    View,
    ActTwice,
    Delete,
}

use Link::{ActTwice, Change, Delete, Duplicate, List, Read, StoreEdgeCase, View};

/// A creation begins each of these in turn.
const CHAINS: &[&[Link]] = &[
    &[Read, Change, Read, List, Duplicate, List, Delete, Read, Delete, Change, List],
    &[ActTwice, View, ActTwice, View, ActTwice, View, Read, List, Delete, List],
    &[StoreEdgeCase, Read, List, View, View, ActTwice, Delete],
    &[Delete, ActTwice, View, ActTwice, View, Duplicate, Read, List],
];
/// For an object that was created with an edge-case value, and for one whose parent is gone.
const TOUR: &[Link] = &[Read, List, View, View, View, ActTwice, Change, Delete];

/// Puts what follows the `answered` call first on the agenda.
pub fn follow(answered: Answered, planner: &mut Planner<'_>) {
    if planner.options.uses(Switch::Sequences) {
        let tasks = tasks_after(answered, planner).unwrap_or_default();
        planner.walk.do_first(tasks);
    }
}

fn tasks_after(Answered { sent, status, created }: Answered, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
    match sent.sending.then.clone() {
        Then::LookAtStored if status.is_success() && !sent.sending.is_valid() => {
            look_at_stored(&sent, created, planner)
        }
        Then::LookFurther { stored_in, reads, has_crashed } => {
            look_further(&sent, stored_in, reads, has_crashed || status.is_server_error(), planner)
        }
        Then::Again if status.is_success() => {
            let class = &planner.model.catalog[sent.sending.class];
            (!is_early_deletion(class, planner.context.objects)).then(|| again(&sent))
        }
        Then::Chain => next_chain(&sent, &created?, planner),
        Then::Tour => Some(lay_out(TOUR, &created?, &sent, planner)),
        Then::CreateChild(class) => {
            let parent = created?;
            Some(Sending::of(class, Some(&parent), planner)?.followed_by(Then::DeleteParent(parent)).tasks())
        }
        Then::DeleteParent(parent) => {
            let child = created?;
            let deletion = Sending::of(choose(Delete, &parent, planner)?, Some(&parent), planner)?;
            Some(deletion.tasks().into_iter().chain(lay_out(TOUR, &child, &sent, planner)).collect())
        }
        Then::Nothing | Then::LookAtStored | Then::Again => None,
    }
}

fn next_chain(creation: &SentCall, created: &Arc<Resource>, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
    let class = creation.sending.class;
    if planner.model.resources.is_needed(created) {
        return Some(Sending::of(class, None, planner)?.followed_by(Then::Chain).tasks());
    }
    let turn = planner.model.catalog[class].endpoint.as_ref()?.chains.saturating_sub(1) as usize;
    let mut tasks = lay_out(CHAINS[turn % CHAINS.len()], created, creation, planner);
    // These two take turns after it, each with an object of its own.
    if turn.is_multiple_of(2) {
        tasks.extend(with_new_parent(class, created, planner).unwrap_or_default());
    } else {
        let creation = with_stored(Sending::of(class, None, planner)?, planner);
        if !creation.is_valid() {
            tasks.extend(creation.followed_by(Then::Tour).tasks());
        }
    }
    Some(tasks)
}

/// Creates a parent like one that `child` has, and in it another child by `class`.
fn with_new_parent(class: ActionId, child: &Resource, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
    let own: Vec<_> = child.parents.iter().filter(|parent| parent.is_own).collect();
    let parent = own.choose(planner.context.random)?;
    choose(Delete, parent, planner)?;
    let (creator, _) =
        endpoints(planner).find(|(_, it)| it.created > 0 && it.collection == parent.collection)?;
    Some(Sending::of(creator, None, planner)?.followed_by(Then::CreateChild(class)).tasks())
}

fn lay_out(
    links: &[Link],
    subject: &Arc<Resource>,
    creation: &SentCall,
    planner: &mut Planner<'_>,
) -> Vec<Task> {
    let mut tasks = Vec::new();
    for &link in links {
        if link == Duplicate {
            tasks.extend(again(creation));
            continue;
        }
        let Some(class) = choose(link, subject, planner) else { continue };
        let Some(sending) = Sending::of(class, Some(subject), planner) else { continue };
        tasks.extend(match link {
            ActTwice => sending.followed_by(Then::Again).tasks(),
            StoreEdgeCase => with_stored(sending, planner).tasks(),
            _ => sending.tasks(),
        });
    }
    tasks
}

fn again(sent: &SentCall) -> Vec<Task> {
    let action = &sent.sending.action;
    let page = action.spends_its_page().then(|| Task::Return { page: action.source.clone() });
    page.into_iter().chain([Task::Take(sent.step.clone(), Purpose::Pass)]).collect()
}

/// `sending` with one of the edge-case values that its call has accepted, if there is any.
fn with_stored(mut sending: Sending, planner: &mut Planner<'_>) -> Sending {
    let (endpoint, random) =
        (planner.model.catalog[sending.class].endpoint.as_ref(), &mut *planner.context.random);
    let stored = endpoint.and_then(|endpoint| endpoint.stored.choose(random));
    if let Some((field, value)) = stored {
        sending.changes.insert(field.clone(), Renewal::default().value(value, random));
        sending.recipe = None;
    }
    sending
}

/// A call for `link`. Those that have been in the fewest chains come first.
fn choose(link: Link, subject: &Resource, planner: &mut Planner<'_>) -> Option<ActionId> {
    let weigh = |(class, endpoint): (ActionId, &Endpoint)| {
        let hope = if endpoint.accepted > 0 { 1.0 } else { novelty(endpoint.sent).sqrt() };
        (class, suitability(link, endpoint, subject) * hope * novelty(endpoint.chained).sqrt())
    };
    let choices: Vec<_> = endpoints(planner).map(weigh).collect();
    let class = weighted(planner.context.random, choices)?;
    planner.model.catalog[class].endpoint.as_mut()?.chained += 1;
    Some(class)
}

fn suitability(link: Link, endpoint: &Endpoint, subject: &Resource) -> f64 {
    let likely = |reference: &Reference| {
        Some(reference.fit(&subject.collection)).filter(|fit| *fit >= Reference::LIKELY).unwrap_or(0.0)
    };
    let as_target = || endpoint.target().map_or(0.0, likely).powi(3);
    let anywhere = || endpoint.references.iter().map(likely).fold(0.0, f64::max).min(1.0);
    let is_change = endpoint.is_write()
        && !endpoint.deletes
        && (endpoint.ends_in_id() || [Method::PUT, Method::PATCH].contains(&endpoint.method));
    match link {
        Read if !endpoint.is_write() && endpoint.ends_in_id() => as_target(),
        List if endpoint.may_list() && endpoint.collection == subject.collection => 1.0,
        // Its own list may be gone with its parent, and a wider one not.
        List if endpoint.may_list() => endpoint.collection.noun.fit(&subject.collection.noun).floor(),
        Change | StoreEdgeCase if is_change => as_target(),
        View if !endpoint.is_write() && !endpoint.ends_in_id() && endpoint.references.is_empty() => {
            // Such as `/notes/export`.
            f64::from(
                endpoint.path.strip_prefix(&subject.collection.path).is_some_and(|it| it.starts_with('/')),
            )
        }
        View if !endpoint.is_write() => anywhere(),
        ActTwice if endpoint.is_write() && !(endpoint.deletes_target() && as_target() > 1.0) => anywhere(),
        Delete if endpoint.deletes_target() => as_target(),
        _ => 0.0,
    }
}

/// Reads the object that now holds an edge-case value, and its list.
fn look_at_stored(
    sent: &SentCall,
    created: Option<Arc<Resource>>,
    planner: &mut Planner<'_>,
) -> Option<Vec<Task>> {
    let written = planner.model.catalog[sent.sending.class].endpoint.as_ref()?;
    if !written.is_write() || written.deletes || sent.sending.changes.keys().all(|name| is_url_param(name)) {
        return None;
    }
    let (path, stored_in) = (written.path.clone(), created.or_else(|| sent.binding.target().cloned()));
    let same_path =
        endpoints(planner).find(|(_, it)| it.may_list() && it.path == path).map(|(class, _)| class);
    let read = stored_in.as_ref().and_then(|subject| choose(Read, subject, planner));
    let list = same_path.or_else(|| choose(List, stored_in.as_ref()?, planner));
    let mut reads: Vec<_> = list.into_iter().chain(read).collect();
    reads.retain(|class| {
        let is_failing = planner.model.catalog[*class].endpoint.as_ref().is_some_and(|it| it.is_failing);
        !is_failing || planner.context.random.random_bool(FAILING_READ_CHANCE)
    });
    look_further(sent, stored_in, reads, false, planner)
}

/// Takes the last of `reads`. An object that made one crash is deleted in the end, so that its list works again.
fn look_further(
    before: &SentCall,
    stored_in: Option<Arc<Resource>>,
    mut reads: Vec<ActionId>,
    has_crashed: bool,
    planner: &mut Planner<'_>,
) -> Option<Vec<Task>> {
    if let Some(class) = reads.pop() {
        let mut read = Sending::of(class, stored_in.as_ref(), planner)?;
        read.about.extend(before.binding.resources());
        return Some(read.followed_by(Then::LookFurther { stored_in, reads, has_crashed }).tasks());
    }
    let culprit = stored_in.filter(|it| has_crashed && it.is_own)?;
    planner.model.resources.remove(&culprit);
    // These show whether the reads have recovered.
    let after = [Delete, List].into_iter().filter_map(|link| {
        Some(Sending::of(choose(link, &culprit, planner)?, Some(&culprit), planner)?.tasks())
    });
    Some(after.flatten().collect())
}
