//! Two ways to reach the shop.

use crate::form::{Field, Form, Kind, TOO_LONG, is_digits};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;

const TELEPHONE: Kind = Kind::Pattern {
    pattern: "[0-9]{6,15}",
    hint: "A telephone number must have 6 to 15 digits.",
    matches: |number| (6..=15).contains(&number.len()) && is_digits(number),
};

pub fn routes() -> Routes {
    Routes::new()
        .route("/contact", get(show_message_form).merge(post(send_message)))
        .route("/callback", get(show_callback_form).merge(post(request_callback)))
}

fn message_form() -> Form {
    let fields = [
        Field::new("email", "Your email", Kind::Email),
        Field::new("subject", "Subject", Kind::Text(50)),
        Field::new("message", "Message", Kind::Lines(2000)),
    ];
    Form::post("/contact", "Send the message", fields)
}

fn show_message_form(visit: &mut Visit) -> Reply {
    message_form().page(visit, "Write to us", "We answer within two days.")
}

fn send_message(visit: &mut Visit) -> Outcome {
    let mut form = message_form().read(visit);
    if visit.is_faulty() {
        form.field("subject").error.take_if(|error| *error == TOO_LONG);
    }
    form.accept(visit)?;
    Ok(Reply::message("Thank you", "Your message has reached us."))
}

fn callback_form() -> Form {
    let fields = [
        Field::new("telephone", "Telephone", TELEPHONE),
        Field::new("question", "What is it about?", Kind::Lines(500)),
    ];
    Form::post("/callback", "Call me", fields)
}

fn show_callback_form(visit: &mut Visit) -> Reply {
    callback_form().page(visit, "We call you", "On weekdays, from nine to five.")
}

fn request_callback(visit: &mut Visit) -> Outcome {
    let mut form = callback_form().read(visit);
    if visit.is_faulty() {
        form.field("question").value.clear();
    }
    form.accept(visit)?;
    Ok(Reply::message("Thank you", "We will call you soon."))
}
