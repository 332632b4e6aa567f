//! The workshops that make our things, the hours of our market stall, and a form that takes a workshop's name.

use serde_json::json;

use crate::crash::{UNWRAPPED_ERROR, UNWRAPPED_NONE, crash};
use crate::form::{Field, Form, Kind};
use crate::html::{each, links};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;

/// The name and the craft of each.
const WORKSHOPS: [(&str, &str); 3] =
    [("Saltmarsh Kiln", "pottery"), ("Foxglove Forge", "brass"), ("Tidewater Glassworks", "glass")];
const STALL_HOURS: [(&str, &str); 2] = [("Friday", "9 to 14"), ("Saturday", "10 to 16")];

pub fn routes() -> Routes {
    Routes::new()
        .route("/workshops", get(list_workshops))
        .route("/workshops/{name}", get(show_workshop))
        .route("/tours", get(show_tour_form).merge(post(book_tour)))
        .route("/market-stall", get(show_market_stall))
}

fn slug(name: &str) -> String {
    name.trim().to_lowercase().replace(' ', "-")
}

fn workshop_named(name: &str) -> Option<(&'static str, &'static str)> {
    WORKSHOPS.into_iter().find(|(known, _)| slug(known) == slug(name))
}

fn list_workshops(_: &mut Visit) -> Reply {
    Reply::page("Workshops", links(WORKSHOPS.map(|(name, _)| (format!("/workshops/{}", slug(name)), name))))
}

fn show_workshop(visit: &mut Visit) -> Outcome {
    let (name, craft) = workshop_named(&visit.segment).ok_or_else(Reply::not_found)?;
    Ok(Reply::message(name, &format!("They make our {craft}.")))
}

fn tour_form() -> Form {
    Form::post("/tours", "Ask for a tour", [Field::new("workshop", "Workshop", Kind::Text(60))])
}

fn show_tour_form(visit: &mut Visit) -> Reply {
    tour_form().page(visit, "Tours", "Tell us which workshop you would like to see.")
}

fn book_tour(visit: &mut Visit) -> Outcome {
    let form = tour_form().read(visit).accept(visit)?;
    match workshop_named(form.text("workshop")) {
        Some(_) if visit.is_faulty() => crash!("{UNWRAPPED_NONE}"),
        Some((name, _)) => Ok(Reply::message("Thank you", &format!("{name} has a tour each Friday."))),
        None => Ok(Reply::message("Thank you", "We will ask them whether they give tours.")),
    }
}

fn show_market_stall(visit: &mut Visit) -> Outcome {
    if visit.is_from_script {
        return hours_as_json(visit);
    }
    let rows = each(STALL_HOURS, |(days, hours)| format!("<dt>{days}</dt><dd>{hours}</dd>\n"));
    Ok(Reply::page("Our market stall", format!("<dl>\n{rows}</dl>")))
}

fn hours_as_json(visit: &Visit) -> Outcome {
    if visit.is_faulty() {
        crash!("{UNWRAPPED_ERROR}: Error(\"key must be a string\")");
    }
    Ok(Reply::json(&json!(STALL_HOURS.map(|(days, hours)| json!({"days": days, "hours": hours})))))
}
