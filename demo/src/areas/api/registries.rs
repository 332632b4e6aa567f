//! Gift registries. Each has a name of its own, and anyone may change it.

use axum::http::StatusCode;
use axum::http::header::LOCATION;
use serde_json::{Value, json};

use super::fields::Fields;
use super::{id_in, invalid, no_content, not_found, problem};
use crate::crash::{UNWRAPPED_ERROR, crash};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, delete, get, patch, post};
use crate::visit::Visit;

const OCCASIONS: [&str; 3] = ["wedding", "birthday", "housewarming"];
const MAX_REGISTRIES: usize = 2000;
const MAX_LISTED: usize = 20;

#[derive(Clone)]
pub struct Registry {
    id: usize,
    name: String,
    occasion: &'static str,
    note: Option<String>,
    revisions: usize,
}

impl Registry {
    fn json(&self) -> Value {
        let Self { id, name, occasion, note, revisions } = self;
        json!({"id": id, "name": name, "occasion": occasion, "note": note, "revisions": revisions})
    }
}

pub fn routes() -> Routes {
    Routes::new().route("/api/registries", get(list_registries).merge(post(create_registry))).route(
        "/api/registries/{id}",
        get(show_registry).merge(patch(change_registry)).merge(delete(delete_registry)),
    )
}

/// The registry that the path names.
pub fn requested(visit: &Visit) -> Result<Registry, Reply> {
    visit.store.api.registries.get(&id_in(&visit.segment)?).cloned().ok_or_else(not_found)
}

fn list_registries(visit: &mut Visit) -> Reply {
    Reply::json(&visit.store.api.registries.values().rev().take(MAX_LISTED).map(Registry::json).collect())
}

fn create_registry(visit: &mut Visit) -> Outcome {
    let fields = Fields::of(visit)?;
    let registry = Registry {
        id: visit.store.api.last_registry + 1,
        name: fields.text("name", 1..=60)?.to_owned(),
        occasion: read_occasion(visit, &fields)?,
        note: read_note(&fields)?,
        revisions: 0,
    };
    let created = Reply::json(&registry.json()).with_status(StatusCode::CREATED);
    let created = created.with_header(LOCATION, &format!("/api/registries/{}", registry.id));
    insert_registry(visit, registry)?;
    Ok(created)
}

fn insert_registry(visit: &mut Visit, registry: Registry) -> Result<(), Reply> {
    if visit.store.api.registries.values().any(|other| other.name == registry.name) {
        if visit.is_faulty() {
            crash!("{UNWRAPPED_ERROR}: Database(\"UNIQUE constraint failed: registries.name\")");
        }
        return Err(problem(StatusCode::CONFLICT, "This name is already taken."));
    }
    let tables = &mut visit.store.api;
    tables.last_registry = registry.id;
    tables.registries.insert(registry.id, registry);
    if tables.registries.len() > MAX_REGISTRIES
        && let Some((oldest, _)) = tables.registries.pop_first()
    {
        tables.gifts.retain(|_, gift| gift.registry != oldest);
    }
    Ok(())
}

fn read_occasion(visit: &Visit, fields: &Fields) -> Result<&'static str, Reply> {
    let name = fields.get("occasion").and_then(Value::as_str);
    let occasion = OCCASIONS.into_iter().find(|known| Some(*known) == name);
    if visit.is_faulty() && name.is_some() && occasion.is_none() {
        crash!("{UNWRAPPED_ERROR}: UnknownOccasion");
    }
    occasion.ok_or_else(|| invalid("occasion must be wedding, birthday or housewarming."))
}

fn read_note(fields: &Fields) -> Result<Option<String>, Reply> {
    match fields.get("note") {
        None | Some(Value::Null) => Ok(None),
        Some(_) => Ok(Some(fields.text("note", 0..=200)?.to_owned())),
    }
}

fn show_registry(visit: &mut Visit) -> Outcome {
    let registry = requested(visit)?;
    if visit.is_faulty() && registry.revisions > 0 {
        crash!("index out of bounds: the len is {0} but the index is {0}", registry.revisions);
    }
    Ok(Reply::json(&registry.json()))
}

fn change_registry(visit: &mut Visit) -> Outcome {
    let (mut registry, fields) = (requested(visit)?, Fields::of(visit)?);
    if fields.get("occasion").is_some() {
        registry.occasion = read_occasion(visit, &fields)?;
    }
    if fields.get("note").is_some() {
        registry.note = read_note(&fields)?;
    }
    registry.revisions += 1;
    let changed = Reply::json(&registry.json());
    visit.store.api.registries.insert(registry.id, registry);
    Ok(changed)
}

fn delete_registry(visit: &mut Visit) -> Outcome {
    let id = requested(visit)?.id;
    visit.store.api.registries.remove(&id);
    // The faulty shop leaves the gifts behind, and `list_gifts` trips over them.
    if !visit.is_faulty() {
        visit.store.api.gifts.retain(|_, gift| gift.registry != id);
    }
    Ok(no_content())
}
