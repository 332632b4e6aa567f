//! Searches for words that the site shows, and goes on into the results.

use http::Method;
use rand::seq::IndexedRandom;
use stumble_report::{Value, Values};

use super::{Candidate, Planner, Strategy, Task};
use crate::action::{Action, Role, has_edge_case};
use crate::base::{Technique, novelty, path_and_query};
use crate::explore::approach;
use crate::explore::input::Input;
use crate::lexicon::Concept;
use crate::model::{ActionId, FormId, Kind};
use crate::page::{Link, Page};
use crate::route::ids;

const SHARE: f64 = 1.0;
/// The weight of a search form that has had no word yet, and that of a route which may have a parameter for one.
const FORM: f64 = 2.0;
const ROUTE: f64 = 0.1;
/// How many searches a form gets, and a route.
const MAX_FORM_SEARCHES: u32 = 24;
const MAX_ROUTE_SEARCHES: u32 = 3;

#[derive(Debug)]
pub struct Search;

impl Strategy for Search {
    fn share(&self) -> f64 {
        SHARE
    }

    fn weight(&self, Candidate { class, form, content, .. }: &Candidate<'_>) -> f64 {
        let own = &class.content;
        let (weight, max_searches) = match form {
            _ if content.words.is_empty() || own.lacks_search => return 0.0,
            Some(_) if own.fields.as_ref().is_some_and(|it| it.search.is_some()) => (FORM, MAX_FORM_SEARCHES),
            None if class.kind == Kind::Call => (ROUTE, MAX_ROUTE_SEARCHES),
            None if own.page.is_some() && class.members.parameter_count() > 0 => (ROUTE, MAX_ROUTE_SEARCHES),
            _ => return 0.0,
        };
        if own.searches < max_searches { weight * novelty(own.searches).sqrt() } else { 0.0 }
    }

    fn plan(&self, id: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
        let class = &planner.model.catalog[id];
        let Some(form) = class.form_id() else { return search_by_url(id, planner) };
        let param = class.content.fields.as_ref()?.search.clone()?;
        let (word, values) = next_query(id, param, planner)?;
        let mut tasks = approach::tasks(form, Input::FromPages(values), 0, planner);
        tasks.push(Task::FollowResult { form: Some(form), word });
        Some(tasks)
    }

    fn technique(&self) -> Option<Technique> {
        Some(Technique::Searches)
    }
}

fn search_by_url(id: ActionId, planner: &mut Planner<'_>) -> Option<Vec<Task>> {
    let class = &mut planner.model.catalog[id];
    let mut reading = class.members.visited().iter().filter(|member| member.method() == Method::GET);
    let found = reading.find_map(|member| {
        let mut params = member.params(planner.context.routes).into_iter();
        let param = params.find(|param| param.role == Role::Value && Concept::Search.is_in(&param.name))?;
        Some((member.clone(), param.name))
    });
    class.content.lacks_search = found.is_none();
    let (action, param) = found?;
    let (word, values) = next_query(id, param, planner)?;
    let mut tasks = Task::visit(id, action, values);
    if planner.model.catalog[id].is_page() {
        tasks.push(Task::FollowResult { form: None, word });
    }
    Some(tasks)
}

/// A word, and a query with it. Every other query has the operators that searches commonly know.
fn next_query(id: ActionId, param: String, planner: &mut Planner<'_>) -> Option<(String, Values)> {
    planner.model.catalog[id].content.searches += 1;
    let (catalog, own) = (&planner.model.catalog, [id]);
    let near = match catalog.form_of(&catalog[id]) {
        Some(form) if form.is_in_layout() => &[][..],
        Some(form) => &form.hosts,
        None => &own,
    };
    let (word, sequel) = planner.model.content.words.draw(near, planner.context.random)?;
    let query = match catalog[id].content.searches % 16 {
        2 => format!("\"{word}{sequel}\""),
        4 => format!("{}*", word.chars().take(4).collect::<String>()),
        6 => format!("{word} -unknown"),
        8 => format!("({word} OR"),
        10 => format!("{word}{sequel}").to_uppercase(),
        12 => format!("-{word}"),
        14 => format!("({word} OR unknown)"),
        _ => word.clone(),
    };
    Some((word, [(param, Value::Text(query))].into()))
}

/// If the current page has results for `word`, follows one, and makes the word the form's valid value. So the
/// form's other fields are changed on a search that finds something.
pub fn follow_result(form: Option<FormId>, word: &str, planner: &mut Planner<'_>) -> Option<()> {
    // The form may have been gone, or the walk may have moved on from it.
    if form.is_some() && !has_edge_case(&planner.history.trail.moves.last()?.step) {
        return None;
    }
    let [.., before, after] = planner.history.views() else { return None };
    let (before, after) = (before.page.as_deref()?, after.page.as_deref()?);
    let mut links = results(before, after, word);
    links.retain(|link| {
        planner.context.identity.may_follow(link) && !Concept::Deletion.is_in(link.url.as_str())
    });
    let link = *links.choose(planner.context.random)?;
    let catalog = &mut planner.model.catalog;
    if let Some(form) = form
        && let Some(param) = catalog[form.class].content.fields.as_ref().and_then(|it| it.search.clone())
        && let Some(value) = catalog[form].solution.as_mut().and_then(|it| it.values.get_mut(&param))
    {
        *value = Value::text(word);
    }
    let class = catalog.find_link(planner.context.routes, &link.url)?;
    planner.walk.do_first(vec![Task::follow(class, Action::link(link.clone(), path_and_query(&after.url)))]);
    Some(())
}

/// The links that name the word, and are no part of a menu. If only the text does, beyond repeating the query: the links that are new.
fn results<'a>(before: &Page, after: &'a Page, word: &str) -> Vec<&'a Link> {
    let word = word.to_lowercase();
    let says_it = |text: &str| text.to_lowercase().contains(&word);
    let links = || after.links.iter().filter(|link| link.kind.is_navigation() && link.url != after.url);
    let is_new = |link: &&Link| before.links.iter().all(|old| old.url != link.url);
    let named: Vec<_> = links()
        .filter(|link| says_it(&link.text))
        .filter(|link| is_new(link) || !ids(&link.url).is_empty())
        .collect();
    if !named.is_empty() || after.text.lines().filter(|line| says_it(line)).count() < 2 {
        return named;
    }
    links().take(500).filter(is_new).collect()
}
