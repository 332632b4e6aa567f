//! Products, and what some of them would cost.

use serde_json::{Value, json};

use super::fields::Fields;
use super::{id_in, invalid, not_found};
use crate::crash::crash;
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::stock::{COLOURS, PRODUCTS, Product};
use crate::visit::Visit;

const MAX_LIMIT: usize = 50;

pub fn routes() -> Routes {
    Routes::new()
        .route("/api/products", get(list_products))
        .route("/api/products/{id}", get(show_product))
        .route("/api/quotes", post(make_quote))
}

pub fn product_json(visit: &Visit, product: &Product) -> Value {
    // As a database driver gives a decimal column.
    let cents = if visit.is_faulty() { json!(product.cents.to_string()) } else { json!(product.cents) };
    json!({"id": product.id, "name": product.name, "colour": product.colour, "cents": cents})
}

fn list_products(visit: &mut Visit) -> Outcome {
    let parameter = |name| visit.query.one(name).map_err(|_| invalid(&format!("{name} takes one value.")));
    let colour = parameter("colour")?;
    if colour.is_some_and(|colour| !COLOURS.contains(&colour)) {
        return Err(invalid("colour must be one of our colours."));
    }
    let limit = parameter("limit")?.unwrap_or("10").parse().ok();
    let limit = limit.filter(|limit| (1..=MAX_LIMIT).contains(limit));
    let limit = limit.ok_or_else(|| invalid("limit must be from 1 to 50."))?;
    let matching = PRODUCTS.iter().filter(|product| colour.is_none_or(|colour| colour == product.colour));
    Ok(Reply::json(&matching.take(limit).map(|product| product_json(visit, product)).collect()))
}

fn show_product(visit: &mut Visit) -> Outcome {
    let product = Product::with_id(id_in(&visit.segment)?).ok_or_else(not_found)?;
    Ok(Reply::json(&product_json(visit, product)))
}

fn make_quote(visit: &mut Visit) -> Outcome {
    let fields = Fields::of(visit)?;
    let price = i64::try_from(fields.product()?.cents).unwrap_or_default();
    let full = price * fields.integer("quantity", 1..=500)?;
    let discount = if fields.get("discount").is_some() { fields.integer("discount", 0..=100)? } else { 0 };
    let cents = full * (100 - discount) / 100;
    Ok(Reply::json(&json!({"cents": cents, "saving": saving_in_percent(visit, full, cents)?})))
}

fn saving_in_percent(visit: &Visit, full: i64, to_pay: i64) -> Result<Option<i64>, Reply> {
    if visit.is_faulty() && to_pay == 0 {
        crash!("attempt to divide by zero");
    }
    Ok((100 * (full - to_pay)).checked_div(to_pay))
}
