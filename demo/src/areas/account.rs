//! The pages behind the login.

use crate::USER;
use crate::areas::login::require_login;
use crate::crash::{UNWRAPPED_ERROR, crash, crash_quietly};
use crate::form::{Field, Form, Kind};
use crate::html::{escape, links, money};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;

/// For each year, how many orders there were and what they cost in cents.
const STATEMENTS: [(&str, usize, usize); 4] =
    [("2022", 3, 9150), ("2023", 0, 0), ("2024", 5, 21_400), ("2025", 2, 6700)];

/// Each session has its own copy of the account, so that no visitor can lock the others out.
#[derive(Default)]
pub struct Account {
    /// The password, once it has been changed.
    pub password: Option<String>,
    full_name: Option<String>,
    biography: String,
    newsletter: String,
}

pub fn routes() -> Routes {
    Routes::new()
        .route("/account", get(show_account))
        .route("/account/profile", get(show_profile).merge(post(save_profile)))
        .route("/account/mail", get(show_mail_settings).merge(post(save_mail_settings)))
        .route("/account/statements/{year}", get(yearly_statement))
        .route("/account/export", get(export_account))
}

fn full_name<'a>(visit: &'a Visit) -> &'a str {
    visit.session.account.full_name.as_deref().unwrap_or("Alice")
}

fn show_account(visit: &mut Visit) -> Outcome {
    require_login(visit)?;
    let settings = links([
        ("/account/profile", "Profile"),
        ("/account/mail", "Mail from us"),
        ("/account/export", "Download your data"),
        ("/account/password", "Change your password"),
    ]);
    let years = links(STATEMENTS.map(|(year, ..)| (format!("/account/statements/{year}"), year)));
    let name = escape(full_name(visit));
    Ok(Reply::page("Your account", format!("<p>Hello, {name}.</p>\n{settings}<h2>Statements</h2>\n{years}")))
}

fn profile_form(visit: &Visit) -> Form {
    let fields = [
        Field::new("full_name", "Full name", Kind::Text(60)).holding(full_name(visit)),
        Field::new("biography", "About you", Kind::Lines(500))
            .optional()
            .holding(&visit.session.account.biography),
    ];
    Form::post("/account/profile", "Save the profile", fields)
}

fn show_profile(visit: &mut Visit) -> Outcome {
    require_login(visit)?;
    Ok(profile_form(visit).page(visit, "Profile", "Only you can see this."))
}

fn save_profile(visit: &mut Visit) -> Outcome {
    require_login(visit)?;
    let form = profile_form(visit).read(visit).accept(visit)?;
    if visit.is_faulty() && form.text("biography").chars().count() > 255 {
        crash!("{UNWRAPPED_ERROR}: Database(\"value too long for type character varying(255)\")");
    }
    visit.session.account.full_name = Some(form.text("full_name").into());
    visit.session.account.biography = form.text("biography").into();
    Ok(Reply::redirect("/account"))
}

fn mail_form(visit: &Visit) -> Form {
    let newsletter = Field::new("newsletter", "The monthly newsletter", Kind::Checkbox);
    Form::post("/account/mail", "Save the settings", [newsletter.holding(&visit.session.account.newsletter)])
}

fn show_mail_settings(visit: &mut Visit) -> Outcome {
    require_login(visit)?;
    Ok(mail_form(visit).page(visit, "Mail from us", "What may we send you?"))
}

fn save_mail_settings(visit: &mut Visit) -> Outcome {
    require_login(visit)?;
    let form = mail_form(visit).read(visit);
    if visit.is_faulty() && !matches!(form.text("newsletter"), "" | "yes") {
        crash!("{UNWRAPPED_ERROR}: ParseBoolError");
    }
    visit.session.account.newsletter = form.accept(visit)?.text("newsletter").into();
    Ok(Reply::redirect("/account"))
}

fn yearly_statement(visit: &mut Visit) -> Outcome {
    require_login(visit)?;
    let statement = STATEMENTS.into_iter().find(|(year, ..)| *year == visit.segment);
    let (year, orders, cents) = statement.ok_or_else(Reply::not_found)?;
    if visit.is_faulty() && orders == 0 {
        crash_quietly!("attempt to divide by zero");
    }
    let average = money(cents.checked_div(orders).unwrap_or(0));
    Ok(Reply::message(&format!("Your {year}"), &format!("{orders} orders, of {average} on average.")))
}

fn export_account(visit: &mut Visit) -> Outcome {
    require_login(visit)?;
    if visit.is_faulty() {
        crash!("{UNWRAPPED_ERROR}: Error(\"key must be a string\", line: 0, column: 0)");
    }
    let orders = visit.session.orders.len();
    Ok(Reply::file("application/json", format!(r#"{{"user": "{USER}", "orders": {orders}}}"#)))
}
