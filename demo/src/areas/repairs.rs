//! Estimates for repairs. The form's token is good once, and a stale one is turned away at the door.

use axum::http::StatusCode;

use crate::crash::{UNWRAPPED_ERROR, crash};
use crate::form::{Field, Form, Kind, is_digits};
use crate::html::money;
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;

pub fn routes() -> Routes {
    Routes::new().route("/repairs", get(show_repair_form).merge(post(estimate_repair)))
}

fn repair_form() -> Form {
    let fields = [
        Field::new("thing", "What broke?", Kind::Text(60)),
        Field::new("pieces", "Number of pieces", Kind::Number(1, 30)),
    ];
    Form::post("/repairs", "Get an estimate", fields).with_token()
}

fn show_repair_form(visit: &mut Visit) -> Reply {
    repair_form().page(visit, "Repairs", "We glue what we sold.")
}

fn estimate_repair(visit: &mut Visit) -> Outcome {
    let form = repair_form().read(visit);
    if form.has_expired() {
        return Err(Reply::problem(StatusCode::FORBIDDEN, "This form has expired. Please open it again."));
    }
    if visit.is_faulty() && form.text("pieces").strip_prefix('-').is_some_and(is_digits) {
        crash!("{UNWRAPPED_ERROR}: TryFromIntError(())");
    }
    let price = money(800 + 250 * form.accept(visit)?.number("pieces"));
    Ok(Reply::message("Your estimate", &format!("The repair would cost about {price}.")))
}
