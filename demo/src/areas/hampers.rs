//! A wizard of three steps, each with a one-use token.

use crate::crash::crash;
use crate::form::{Field, Form, Kind};
use crate::html::escape;
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;

const THEMES: &[&str] = &["breakfast", "garden", "picnic", "winter"];

/// A hamper that is being put together.
#[derive(Clone)]
pub struct Hamper {
    theme: String,
    recipient: String,
    greeting: Option<String>,
}

pub fn routes() -> Routes {
    Routes::new()
        .route("/hampers", get(show_themes).merge(post(choose_theme)))
        .route("/hampers/card", get(show_card).merge(post(write_card)))
        .route("/hampers/confirm", get(show_summary).merge(post(pack_hamper)))
}

fn theme_form() -> Form {
    let fields =
        [Field::new("theme", "Theme", Kind::Select(THEMES)), Field::new("recipient", "For", Kind::Text(60))];
    Form::post("/hampers", "Next: the card", fields).with_token()
}

fn card_form() -> Form {
    Form::post("/hampers/card", "Next: confirm", [Field::new("greeting", "Greeting", Kind::Lines(200))])
        .with_token()
}

fn confirm_form() -> Form {
    Form::post("/hampers/confirm", "Send the hamper", []).with_token()
}

fn show_themes(visit: &mut Visit) -> Reply {
    theme_form().page(visit, "Send a hamper", "Step 1 of 3: what shall we pack, and for whom?")
}

fn choose_theme(visit: &mut Visit) -> Outcome {
    let form = theme_form().read(visit).accept(visit)?;
    visit.session.hamper = Some(Hamper {
        theme: form.text("theme").into(),
        recipient: form.text("recipient").into(),
        greeting: None,
    });
    Ok(Reply::redirect("/hampers/card"))
}

fn show_card(visit: &mut Visit) -> Reply {
    if visit.session.hamper.is_none() {
        return Reply::redirect("/hampers");
    }
    card_form().page(visit, "The card", "Step 2 of 3: we write it by hand.")
}

fn write_card(visit: &mut Visit) -> Outcome {
    let form = card_form().read(visit).accept(visit)?;
    let Some(hamper) = &mut visit.session.hamper else {
        return Err(form.refuse(visit, "greeting", "You must choose a hamper first."));
    };
    hamper.greeting = Some(form.text("greeting").into());
    Ok(Reply::redirect("/hampers/confirm"))
}

fn show_summary(visit: &mut Visit) -> Reply {
    let Some(Hamper { theme, recipient, greeting: Some(greeting) }) = &visit.session.hamper else {
        return Reply::redirect("/hampers");
    };
    let summary = format!(
        "Step 3 of 3: a {theme} hamper for {}, saying <q>{}</q>.",
        escape(recipient),
        escape(greeting)
    );
    confirm_form().page(visit, "Your hamper", &summary)
}

fn pack_hamper(visit: &mut Visit) -> Outcome {
    confirm_form().read(visit).accept(visit)?;
    let Some(hamper) = visit.session.hamper.take_if(|hamper| hamper.greeting.is_some()) else {
        return Ok(Reply::redirect("/hampers"));
    };
    if visit.is_faulty() && hamper.theme == "picnic" {
        crash!("no entry found for key");
    }
    Ok(Reply::message("On its way", &format!("We are packing a hamper for {}.", hamper.recipient)))
}
