//! Wish lists. Everyone sees them, their names are unique, and only their maker may change them.

use axum::http::StatusCode;
use jiff::civil::Date;

use crate::crash::{UNWRAPPED_ERROR, UNWRAPPED_NONE, crash};
use crate::form::{Field, Form, Kind, parse_date};
use crate::html::{each, link, links};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::store::push_bounded;
use crate::visit::Visit;

const MAX_LISTS: usize = 5000;
const MAX_OWN_LISTS: usize = 20;
const NEWEST_SHOWN: usize = 10;

#[derive(Clone)]
pub struct WishList {
    name: String,
    day: Option<Date>,
}

pub fn routes() -> Routes {
    Routes::new()
        .route("/lists", get(show_newest).merge(post(create_list)))
        .route("/lists/mine", get(show_own_lists))
        .route("/lists/{id}", get(show_list))
        .route("/lists/{id}/rename", post(rename_list))
        .route("/lists/{id}/delete", post(delete_list))
}

fn url(id: usize) -> String {
    format!("/lists/{id}")
}

fn name_field() -> Field {
    Field::new("name", "Name of the list", Kind::Text(60))
}

fn create_form() -> Form {
    Form::post(
        "/lists",
        "Create the list",
        [name_field(), Field::new("day", "The big day", Kind::Date).optional()],
    )
}

fn rename_form(id: usize, list: &WishList) -> Form {
    Form::post(url(id) + "/rename", "Rename", [name_field().holding(&list.name)])
}

fn show_newest(visit: &mut Visit) -> Reply {
    let newest = visit.store.lists.iter().rev().take(NEWEST_SHOWN);
    let newest = links(newest.map(|(&id, list)| (url(id), &list.name)));
    let (own, form) = (link("/lists/mine", "Your lists"), create_form().html(visit));
    Reply::page("Wish lists", format!("<p>Tell your friends what you would like. {own}</p>\n{newest}{form}"))
}

fn show_own_lists(visit: &mut Visit) -> Outcome {
    let own = visit.session.lists.iter().map(|&id| Some((url(id), &visit.store.lists.get(&id)?.name)));
    if visit.is_faulty() && own.clone().any(|list| list.is_none()) {
        crash!("no entry found for key");
    }
    Ok(Reply::page("Your lists", format!("{}<p>{}</p>", links(own.flatten()), link("/lists", "Make a list"))))
}

/// Reads `form`, and refuses a name that any list but `own` has.
fn accept_unique(visit: &mut Visit, form: Form, own: Option<usize>) -> Result<Form, Reply> {
    let mut form = form.read(visit);
    let name = form.text("name");
    if visit.store.lists.iter().any(|(&id, list)| list.name == name && Some(id) != own) {
        form.reject("name", "A list with this name already exists.");
    }
    form.accept(visit)
}

fn create_list(visit: &mut Visit) -> Outcome {
    let form = accept_unique(visit, create_form(), None)?;
    let store = &mut *visit.store;
    store.last_list += 1;
    store.lists.insert(
        store.last_list,
        WishList { name: form.text("name").into(), day: parse_date(form.text("day")) },
    );
    if store.lists.len() > MAX_LISTS {
        store.lists.pop_first();
    }
    push_bounded(&mut visit.session.lists, store.last_list, MAX_OWN_LISTS);
    Ok(Reply::redirect(&url(store.last_list)))
}

fn named_list(visit: &Visit) -> Result<(usize, WishList), Reply> {
    let id = visit.id()?;
    match visit.store.lists.get(&id) {
        Some(list) => Ok((id, list.clone())),
        None if (1..=visit.store.last_list).contains(&id) => {
            Err(Reply::problem(StatusCode::GONE, "This list was deleted."))
        }
        None => Err(Reply::not_found()),
    }
}

fn own_list(visit: &Visit) -> Result<(usize, WishList), Reply> {
    let (id, list) = named_list(visit)?;
    if !visit.session.lists.contains(&id) {
        return Err(Reply::problem(StatusCode::FORBIDDEN, "Only its maker may change a list."));
    }
    Ok((id, list))
}

fn show_list(visit: &mut Visit) -> Outcome {
    let (id, list) = named_list(visit)?;
    let day = describe_big_day(visit, &list)?;
    let is_own = visit.session.lists.contains(&id);
    let forms =
        is_own.then(|| [rename_form(id, &list), Form::post(url(id) + "/delete", "Delete the list", [])]);
    let forms = each(forms.iter().flatten(), |form| form.html(visit));
    Ok(Reply::page(&list.name, format!("<p>{day}</p>\n{forms}")))
}

/// The one place where a stored value fails for every visitor.
fn describe_big_day(visit: &Visit, list: &WishList) -> Result<String, Reply> {
    let Some(day) = list.day else { return Ok("A list for any day.".to_owned()) };
    if visit.is_faulty() && day.year() < 1900 {
        crash!("{UNWRAPPED_ERROR}: DateOutOfRange");
    }
    Ok(format!("The big day is {}.", day.strftime("%A, %-d %B %Y")))
}

fn rename_list(visit: &mut Visit) -> Outcome {
    let id = visit.id()?;
    if visit.is_faulty() && visit.session.lists.contains(&id) && !visit.store.lists.contains_key(&id) {
        crash!("{UNWRAPPED_NONE}");
    }
    let (id, list) = own_list(visit)?;
    let form = accept_unique(visit, rename_form(id, &list), Some(id))?;
    visit.store.lists.insert(id, WishList { name: form.text("name").into(), ..list });
    Ok(Reply::redirect(&url(id)))
}

fn delete_list(visit: &mut Visit) -> Outcome {
    let (id, _) = own_list(visit)?;
    visit.store.lists.remove(&id);
    Ok(Reply::redirect("/lists"))
}
