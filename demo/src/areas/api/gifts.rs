//! The gifts that a registry wishes for.

use axum::http::StatusCode;
use serde_json::{Value, json};

use super::fields::Fields;
use super::products::product_json;
use super::{id_in, no_content, not_found, registries};
use crate::crash::{UNWRAPPED_NONE, crash};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, delete, get, post};
use crate::stock::Product;
use crate::visit::Visit;

const MAX_GIFTS: usize = 5000;
const MAX_LISTED: usize = 20;

#[derive(Clone, Copy)]
pub struct Gift {
    id: usize,
    pub registry: usize,
    product: &'static Product,
    quantity: i64,
}

impl Gift {
    fn json(&self, visit: &Visit) -> Value {
        let product = product_json(visit, self.product);
        json!({"id": self.id, "registryId": self.registry, "product": product, "quantity": self.quantity})
    }
}

pub fn routes() -> Routes {
    Routes::new()
        .route("/api/registries/{id}/gifts", get(list_gifts).merge(post(add_gift)))
        .route("/api/registries/{id}/gifts/{gift}", get(show_gift).merge(delete(remove_gift)))
}

fn list_gifts(visit: &mut Visit) -> Outcome {
    let id = id_in(&visit.segment)?;
    let gifts = visit.store.api.gifts.values().rev().filter(|gift| gift.registry == id);
    let gifts: Vec<_> = gifts.take(MAX_LISTED).map(|gift| gift.json(visit)).collect();
    let registry = registries::requested(visit);
    if visit.is_faulty() && registry.is_err() && !gifts.is_empty() {
        crash!("{UNWRAPPED_NONE}");
    }
    registry.map(|_| Reply::json(&gifts.into()))
}

fn add_gift(visit: &mut Visit) -> Outcome {
    registries::requested(visit)?;
    let fields = Fields::of(visit)?;
    let quantities = if visit.is_faulty() { i64::MIN..=i64::MAX } else { 1..=20 };
    let gift = Gift {
        id: visit.store.api.last_gift + 1,
        registry: id_in(&visit.segment)?,
        product: fields.product()?,
        quantity: fields.integer("quantity", quantities)?,
    };
    let tables = &mut visit.store.api;
    tables.last_gift = gift.id;
    tables.gifts.insert(gift.id, gift);
    if tables.gifts.len() > MAX_GIFTS {
        tables.gifts.pop_first();
    }
    Ok(Reply::json(&gift.json(visit)).with_status(StatusCode::CREATED))
}

/// The gift that the path names.
fn requested(visit: &Visit) -> Result<Gift, Reply> {
    registries::requested(visit)?;
    let registry = id_in(&visit.segment)?;
    let gift = visit.store.api.gifts.get(&id_in(&visit.second_segment)?);
    gift.filter(|gift| gift.registry == registry).copied().ok_or_else(not_found)
}

fn show_gift(visit: &mut Visit) -> Outcome {
    Ok(Reply::json(&requested(visit)?.json(visit)))
}

fn remove_gift(visit: &mut Visit) -> Outcome {
    let gift = requested(visit)?;
    visit.store.api.gifts.remove(&gift.id);
    Ok(if visit.is_faulty() { Reply::json(&json!({"removed": gift.id})) } else { no_content() })
}
