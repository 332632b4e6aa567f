//! A visitor's nickname and currency, and the badge that shows them.

use crate::crash::{UNWRAPPED_ERROR, crash};
use crate::form::{Field, Form, Kind};
use crate::html::escape;
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;

const CURRENCIES: &[&str] = &["EUR", "GBP", "NOK"];

pub struct Preferences {
    nickname: String,
    currency: String,
}

impl Default for Preferences {
    fn default() -> Self {
        Self { nickname: "Guest".to_owned(), currency: CURRENCIES[0].to_owned() }
    }
}

pub fn routes() -> Routes {
    Routes::new()
        .route("/preferences", get(show_preferences).merge(post(save_preferences)))
        .route("/preferences/badge", get(show_badge))
}

fn preferences_form(visit: &Visit) -> Form {
    let Preferences { nickname, currency } = &visit.session.preferences;
    let fields = [
        Field::new("nickname", "Nickname", Kind::Text(80)).holding(nickname),
        Field::new("currency", "Currency at events", Kind::Select(CURRENCIES)).holding(currency),
    ];
    Form::post("/preferences", "Save the preferences", fields)
}

fn show_preferences(visit: &mut Visit) -> Reply {
    let introduction = r#"These go on <a href="/preferences/badge">your badge</a> for our events."#;
    preferences_form(visit).page(visit, "Preferences", introduction)
}

fn save_preferences(visit: &mut Visit) -> Outcome {
    let form = preferences_form(visit).read(visit);
    if visit.is_faulty() && !CURRENCIES.contains(&form.text("currency")) {
        crash!("{UNWRAPPED_ERROR}: UnknownCurrency");
    }
    let form = form.accept(visit)?;
    visit.session.preferences =
        Preferences { nickname: form.text("nickname").into(), currency: form.text("currency").into() };
    Ok(Reply::redirect("/preferences"))
}

fn show_badge(visit: &mut Visit) -> Reply {
    let Preferences { nickname, currency } = &visit.session.preferences;
    let nickname = if visit.is_faulty() { nickname.clone() } else { escape(nickname) };
    Reply::page("Your badge", format!("<p>Pays in {currency}</p>\n<p>Hello, I am {nickname}</p>"))
}
