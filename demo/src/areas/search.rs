//! Finding products by name.

use std::cmp::Reverse;

use crate::crash::{UNWRAPPED_ERROR, crash};
use crate::form::{Field, Form, Kind};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get};
use crate::stock::{PRODUCTS, Product, cards};
use crate::visit::Visit;

const MAX_RESULTS: usize = 12;
const ORDERS: &[&str] = &["name", "cheapest", "dearest", "newest", "lightest", "colour"];

pub fn routes() -> Routes {
    Routes::new().route("/search", get(search))
}

fn search_form() -> Form {
    let fields = [
        Field::new("q", "Look for", Kind::Text(80)).optional(),
        Field::new("sort", "Sort by", Kind::Select(ORDERS)).optional(),
    ];
    Form::get("/search", "Search", fields)
}

fn search(visit: &mut Visit) -> Outcome {
    if visit.query.is_empty() {
        return Ok(search_form().page(visit, "Search", "Try “teapot” or “lantern”."));
    }
    let form = read_search_terms(visit)?;
    let wanted = form.text("q").trim().to_lowercase();
    let mut found: Vec<_> =
        PRODUCTS.iter().filter(|product| product.name.to_lowercase().contains(&wanted)).collect();
    sort_results(visit, &mut found, form.text("sort"))?;
    Ok(Reply::page("Search", form.html(visit) + &cards(found.into_iter().take(MAX_RESULTS))))
}

fn read_search_terms(visit: &mut Visit) -> Result<Form, Reply> {
    if visit.is_faulty() && visit.query.is_array("q") {
        crash!("{UNWRAPPED_ERROR}: Error(\"invalid type: sequence, expected a string\")");
    }
    search_form().read(visit).accept(visit)
}

fn sort_results(visit: &Visit, found: &mut [&Product], order: &str) -> Result<(), Reply> {
    match order {
        "cheapest" => found.sort_by_key(|product| product.cents),
        "dearest" => found.sort_by_key(|product| Reverse(product.cents)),
        "newest" => found.sort_by_key(|product| Reverse(product.id)),
        "lightest" if visit.is_faulty() => crash!("not implemented: sorting by weight"),
        "lightest" => found.sort_by_key(|product| product.grams),
        "colour" => found.sort_by_key(|product| product.colour),
        _ => found.sort_by(|left, right| left.name.cmp(&right.name)),
    }
    Ok(())
}
