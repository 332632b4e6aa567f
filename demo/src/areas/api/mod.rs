//! The JSON API, which `assets/openapi.json` describes. No page links to it.

mod fields;
mod gifts;
mod products;
mod registries;

use std::collections::BTreeMap;

use axum::http::StatusCode;
use serde_json::json;

use crate::reply::{JSON, Reply};
use crate::server::{Routes, get};

/// What the API's callers have stored, by id.
#[derive(Default)]
pub struct Tables {
    registries: BTreeMap<usize, registries::Registry>,
    gifts: BTreeMap<usize, gifts::Gift>,
    last_registry: usize,
    last_gift: usize,
}

pub fn routes() -> Routes {
    Routes::new()
        .route("/openapi.json", get(|_| Reply::file(JSON, include_str!("../../../assets/openapi.json"))))
        .merge(products::routes())
        .merge(registries::routes())
        .merge(gifts::routes())
}

fn problem(status: StatusCode, message: &str) -> Reply {
    Reply::json(&json!({"message": message})).with_status(status)
}

fn not_found() -> Reply {
    problem(StatusCode::NOT_FOUND, "There is no such thing.")
}

fn invalid(message: &str) -> Reply {
    problem(StatusCode::UNPROCESSABLE_ENTITY, message)
}

fn no_content() -> Reply {
    Reply::bytes([]).with_status(StatusCode::NO_CONTENT)
}

/// The id that a segment of the path holds.
fn id_in(segment: &str) -> Result<usize, Reply> {
    segment.parse().map_err(|_| not_found())
}
