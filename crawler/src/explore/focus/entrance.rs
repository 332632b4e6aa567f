//! The way to a route: written down at the end of one run, and taken at the start of a later one.

use stumble_report::Values;

use super::covers;
use crate::action::Action;
use crate::auth::IdentityId;
use crate::base::focus::{EarlierWrite, Entrance};
use crate::base::{at_site, path_and_query};
use crate::explore::Planner;
use crate::explore::input::Input;
use crate::explore::task::Task;
use crate::model::{ActionId, Catalog, FormId, SeenBy};
use crate::page::{Link, LinkKind};
use crate::route::with_object;

const MAX_ENTRANCES: usize = 5;
const MAX_WRITES: usize = 4;

/// A part of an entrance. What it comes to depends on the page that the part before led to.
#[derive(Debug)]
pub enum Recall {
    /// Open this page, or its like about what the walk has just created.
    Open { page: String, is_after_write: bool },
    /// Submit the current page's form for this route, with this button if it has one.
    Submit { route: String, button: usize, is_after_write: bool },
}

/// The best first: what a run saw first was there before it, and so is there on a fresh database.
pub fn entrances_to(route: &str, catalog: &Catalog) -> Vec<Entrance> {
    let mut entrances = Vec::new();
    for (id, class) in catalog.classes().filter(|(_, class)| class.route == route) {
        let (page, linking, write) = if let Some(id) = class.form_id() {
            let form = &catalog[id];
            let linking = form.hosts.first().and_then(|host| linking_page(*host, catalog));
            (form.sources.first().map(ToString::to_string), linking, form.prerequisites.likeliest())
        } else if class.is_link() {
            let member = class.members.visited().iter().find(|it| !it.needs_its_page(&Values::new()));
            let mut writes = catalog.forms().filter(|(_, form)| form.is_local_write());
            let write = writes.find(|(_, form)| form.echoes.iter().any(|(page, _)| *page == id));
            let page = member.map(|member| path_and_query(member.url()).to_owned());
            (page, linking_page(id, catalog), write.map(|(write, _)| write))
        } else {
            continue;
        };
        let is_anonymous = !class.seen_by.contains(IdentityId::MAIN);
        let writes = write.map(|write| writes_up_to(write, catalog)).unwrap_or_default();
        for (writes, page) in [(Vec::new(), page.clone()), (writes, page), (Vec::new(), linking)] {
            let entrance = Entrance { writes, page, is_anonymous };
            if (entrance.page.is_some() || !entrance.writes.is_empty()) && !entrances.contains(&entrance) {
                entrances.push(entrance);
            }
        }
    }
    entrances.truncate(MAX_ENTRANCES);
    entrances
}

/// A page that links to the class, for a database with other ids.
fn linking_page(class: ActionId, catalog: &Catalog) -> Option<String> {
    let member = catalog[class].members.visited().first()?;
    Some(member.source.to_string()).filter(|source| !source.is_empty())
}

/// `last`, after the writes that it needs.
fn writes_up_to(last: FormId, catalog: &Catalog) -> Vec<EarlierWrite> {
    let mut chain = vec![last];
    while let Some(first) = chain.last().map(|first| &catalog[*first]).filter(|_| chain.len() < MAX_WRITES)
        && let Some(via) = first.prerequisites.likeliest()
        && (first.sources.is_empty() || first.prerequisites.needs(via))
        && !chain.contains(&via)
    {
        chain.push(via);
    }
    let write = |id: &FormId| EarlierWrite {
        page: catalog[*id].sources.first().map(ToString::to_string),
        route: catalog[id.class].route.clone(),
        button: catalog[*id].rank,
    };
    chain.iter().rev().map(write).collect()
}

pub(super) fn tasks(route: String, entrance: Entrance) -> Vec<Task> {
    let mut parts = Vec::new();
    for EarlierWrite { page, route, button } in entrance.writes.into_iter().take(MAX_WRITES) {
        let is_after_write = !parts.is_empty();
        parts.extend(page.map(|page| Recall::Open { page, is_after_write }));
        parts.push(Recall::Submit { route, button, is_after_write });
    }
    let is_after_write = !parts.is_empty();
    parts.extend(entrance.page.map(|page| Recall::Open { page, is_after_write }));
    if is_after_write {
        parts.push(Recall::Submit { route, button: 0, is_after_write });
    }
    parts.into_iter().map(Task::Recall).collect()
}

/// Puts the task for `part` first, if the visitor can and may take it.
pub(in crate::explore) fn recall(part: Recall, planner: &mut Planner<'_>) {
    let task = match part {
        Recall::Open { page, is_after_write } => open(&page, is_after_write, planner),
        Recall::Submit { route, button, is_after_write } => submit(&route, button, is_after_write, planner),
    };
    planner.walk.do_first(task.into_iter().collect());
}

fn open(page: &str, is_after_write: bool, planner: &mut Planner<'_>) -> Option<Task> {
    let (start, context) = (&planner.options.start, &mut planner.context);
    let url = at_site(start, page);
    let created = planner.walk.created.as_ref().filter(|_| is_after_write);
    let url = created.and_then(|created| with_object(&url, created)).unwrap_or(url);
    let link = Link { url: url.clone(), kind: LinkKind::Anchor, text: String::new() };
    if !context.identity.may_follow(&link) {
        return None;
    }
    // A response that is no page would otherwise get no class, and its parameters no values.
    let (model, seen_by) = (&mut *planner.model, SeenBy::only(context.identity.id));
    let action = Action::link(link, path_and_query(start));
    model.discovery.add_link(action, seen_by, false, &mut model.catalog, context);
    Some(Task::open_url(&url))
}

fn submit(route: &str, button: usize, is_after_write: bool, planner: &mut Planner<'_>) -> Option<Task> {
    let catalog = &mut planner.model.catalog;
    let forms = planner.walk.forms_here(planner.history).into_iter();
    let form = forms
        .filter(|form| covers(route, &catalog[form.class].route))
        .min_by_key(|form| catalog[*form].rank != button)?;
    if let Some(write) = planner.walk.writes.last().filter(|write| is_after_write && **write != form) {
        catalog[form].prerequisites.suggest(*write);
    }
    Some(Task::submit_in_passing(form, Input::Valid))
}
