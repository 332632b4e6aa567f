//! Delivery days, postage and parcel tracking.

use jiff::Timestamp;

use crate::crash::{UNWRAPPED_ERROR, crash};
use crate::form::{Field, Form, Kind, parse_date};
use crate::html::money;
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;

const COUNTRIES: &[&str] = &["Ireland", "France", "Norway", "Spain", "Switzerland"];
const SERVICES: &[&str] = &["standard", "tracked", "express"];

pub fn routes() -> Routes {
    Routes::new()
        .route("/delivery", get(show_day_form).merge(post(estimate_arrival)))
        .route("/postage", get(show_postage_form).merge(post(quote_postage)))
        .route("/tracking", get(show_tracking_form).merge(post(track_parcel)))
}

fn day_form() -> Form {
    Form::post("/delivery", "Work it out", [Field::new("day", "Day of the order", Kind::Date)])
}

fn show_day_form(visit: &mut Visit) -> Reply {
    day_form().page(visit, "When will it come?", "We deliver on every day of the week.")
}

fn estimate_arrival(visit: &mut Visit) -> Outcome {
    let form = day_form().read(visit).accept(visit)?;
    match parse_date(form.text("day")).and_then(|day| day.tomorrow().ok()) {
        Some(arrival) => Ok(Reply::message("Your delivery", &format!("It will come on {arrival}."))),
        None if visit.is_faulty() => crash!("overflow when adding duration to date"),
        None => Err(form.refuse(visit, "day", "We cannot plan that far ahead.")),
    }
}

fn postage_form() -> Form {
    let fields = [
        Field::new("country", "Country", Kind::Select(COUNTRIES)),
        Field::new("service", "Service", Kind::Select(SERVICES)),
    ];
    Form::post("/postage", "Show the postage", fields)
}

fn show_postage_form(visit: &mut Visit) -> Reply {
    postage_form().page(visit, "Postage", "One price a parcel, whatever it weighs.")
}

fn quote_postage(visit: &mut Visit) -> Outcome {
    let form = postage_form().read(visit).accept(visit)?;
    let (country, service) = (form.text("country"), form.text("service"));
    let price = money(carrier_rate(visit, country, service)?);
    let page = Reply::message("Your postage", &format!("To {country}, {service}: {price}."));
    if visit.is_faulty() && country == "Switzerland" {
        // As if an older part of the shop, in PHP, worked out the customs and shared the log.
        let now = Timestamp::now().strftime("%d-%b-%Y %H:%M:%S UTC");
        let warning =
            "PHP Warning:  Undefined array key \"customs\" in /var/www/legacy/postage.php on line 27";
        return Ok(page.logging(format!("[{now}] {warning}\n")));
    }
    Ok(page)
}

fn carrier_rate(visit: &Visit, country: &str, service: &str) -> Result<usize, Reply> {
    if visit.is_faulty() && (country, service) == ("Norway", "express") {
        crash!("internal error: entered unreachable code: no carrier for this zone");
    }
    let base = if country == "Ireland" { 400 } else { 900 };
    Ok(match service {
        "express" => 3 * base,
        "tracked" => base + 200,
        _ => base,
    })
}

fn tracking_form() -> Form {
    Form::post(
        "/tracking",
        "Find the parcel",
        [Field::new("reference", "Reference on the slip", Kind::Text(40))],
    )
}

fn show_tracking_form(visit: &mut Visit) -> Reply {
    tracking_form().page(visit, "Where is my parcel?", "We ask the carrier for you.")
}

fn track_parcel(visit: &mut Visit) -> Outcome {
    let form = tracking_form().read(visit);
    if visit.is_faulty() && form.text("reference").contains('\0') {
        crash!("{UNWRAPPED_ERROR}: NulError");
    }
    let form = form.accept(visit)?;
    Ok(Reply::message("Your parcel", &format!("The carrier will soon collect “{}”.", form.text("reference"))))
}
