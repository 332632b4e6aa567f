//! A box of tea at the end of each month.

use jiff::civil::Date;

use crate::crash::{UNWRAPPED_ERROR, crash};
use crate::form::{Field, Form, Kind};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;

const YEAR: i16 = 2027;
const DELIVERY_DAY: i8 = 30;
/// From the start of the tea year.
const MONTHS: &[&str] = &[
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
];

pub fn routes() -> Routes {
    Routes::new().route("/tea-box", get(show_box_form).merge(post(plan_boxes)))
}

fn box_form() -> Form {
    Form::post("/tea-box", "Plan my boxes", [Field::new("month", "First month", Kind::Select(MONTHS))])
}

fn show_box_form(visit: &mut Visit) -> Reply {
    box_form().page(visit, "Tea box", "A box of tea at the end of each month.")
}

fn plan_boxes(visit: &mut Visit) -> Outcome {
    let form = box_form().read(visit).accept(visit)?;
    let day = first_delivery_day(visit, form.text("month"))?;
    Ok(Reply::message("Your tea box", &format!("The first would come on {}.", day.strftime("%-d %B"))))
}

fn first_delivery_day(visit: &Visit, month: &str) -> Result<Date, Reply> {
    let first = Date::strptime("%Y %B %d", format!("{YEAR} {month} 01")).map_err(|_| Reply::not_found())?;
    match first.with().day(DELIVERY_DAY).build() {
        Ok(day) => Ok(day),
        Err(_) if visit.is_faulty() => crash!("{UNWRAPPED_ERROR}: day 30 is not in the range of 1..=28"),
        Err(_) => Ok(first.last_of_month()),
    }
}
