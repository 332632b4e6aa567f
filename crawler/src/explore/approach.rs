//! Getting to a form: through the forms that it needs first, to a page that has it.

use rand::seq::IndexedRandom;
use stumble_report::{Step, Values};
use url::Url;

use super::Planner;
use super::input::Input;
use super::task::{Submission, Task};
use super::walk::Arrival;
use crate::action::locate;
use crate::base::{at_site, path_and_query};
use crate::model::FormId;
use crate::route::{id_number, with_object};

/// How many forms may have to be submitted before another.
const MAX_PREREQUISITES: usize = 5;

/// The tasks that get to a form and submit it, `repeats` more times where that is cheap.
pub(super) fn tasks(class: FormId, input: Input, repeats: u32, planner: &mut Planner<'_>) -> Vec<Task> {
    let (catalog, mut chain) = (&planner.model.catalog, vec![class]);
    while let Some(&last) = chain.last().filter(|_| chain.len() <= MAX_PREREQUISITES)
        && let Some(via) =
            catalog[last].prerequisites.choose(planner.context.random, |via| !chain.contains(&via))
    {
        chain.push(via);
    }
    let (mut tasks, mut via) = (Vec::new(), None);
    for &earlier in chain[1..].iter().rev() {
        tasks.extend([Task::Seek { class: earlier, via }, Task::submit_in_passing(earlier, Input::Valid)]);
        via = Some(earlier);
    }
    tasks.extend([
        Task::Seek { class, via },
        Task::Submit(Submission { class, input, repeats, in_passing: false }),
    ]);
    tasks
}

/// The step to a page that has the form, unless the current one will do.
pub(super) fn seek(class: FormId, via: Option<FormId>, planner: &mut Planner<'_>) -> Option<Step> {
    let is_here = planner.walk.offers_here(planner.history).iter().any(|offer| offer.class == class);
    let may_stay = is_here && (via.is_some() || planner.options.in_browser());
    let sources = &planner.model.catalog[class].sources;
    let source = if may_stay { None } else { sources.choose(planner.context.random).cloned() };
    // Only a page that lacks the form when it is opened directly has lost it.
    let arrival = Task::Arrive { class, via, source: source.clone().filter(|_| via.is_none()) };
    planner.walk.agenda.push_front(arrival);
    if may_stay {
        return None;
    }
    if via.is_none() {
        return Some(Step::Open { url: source?.to_string() });
    }
    after_write(class, source.map(|source| at_site(&planner.options.start, &source)).as_ref(), planner)
}

/// After a write, the form is most likely on a page about what was just created.
fn after_write(class: FormId, source: Option<&Url>, planner: &Planner<'_>) -> Option<Step> {
    let open = |url: &Url| Step::Open { url: path_and_query(url).to_owned() };
    let created = planner.walk.created.as_ref();
    if let Some(about_created) =
        source.zip(created).and_then(|(source, created)| with_object(source, created))
    {
        return Some(open(&about_created));
    }
    let (catalog, context) = (&planner.model.catalog, &planner.context);
    let leads_there = |url: &Url| {
        catalog.find_link(context.routes, url).is_some_and(|id| catalog[id].offers.contains(&class))
    };
    let links = planner.history.page().into_iter().flat_map(|page| &page.links);
    let links = links.filter(|link| leads_there(&link.url) && context.identity.may_follow(link));
    match links.max_by_key(|link| id_number(&link.url)) {
        Some(link) => Some(Step::Follow { link: locate::describe_link(link), with: Values::new() }),
        None => source.map(open),
    }
}

/// Notes whether the current page has the form that was sought on `source`.
pub(super) fn arrive(class: FormId, via: Option<FormId>, source: Option<&str>, planner: &mut Planner<'_>) {
    let has_arrived = planner.walk.offers_here(planner.history).iter().any(|offer| offer.class == class);
    let form = &mut planner.model.catalog[class];
    form.prerequisites.note_arrival(via, has_arrived);
    planner.walk.arrival = has_arrived.then_some(Arrival { class, via });
    if let Some(source) = source.filter(|_| !has_arrived) {
        form.drop_source(source);
    }
}
