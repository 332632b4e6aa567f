//! The club: a registration form that is hard to get through, and a poll.

use crate::crash::{UNWRAPPED_NONE, crash};
use crate::form::{Field, Form, Kind, is_digits};
use crate::html::{link, links};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::store::push_bounded;
use crate::visit::Visit;

const MAX_MEMBERS: usize = 5000;

const MEMBER_NAME: Kind = Kind::Pattern {
    pattern: "[a-z][a-z0-9_]{2,19}",
    hint: "Use 3 to 20 small letters, digits or underscores, a letter first.",
    matches: |name| {
        (3..=20).contains(&name.len())
            && name.starts_with(|first: char| first.is_ascii_lowercase())
            && name.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'_'))
    },
};
const POSTCODE: Kind = Kind::Pattern {
    pattern: "[0-9]{5}",
    hint: "A postcode must have five digits.",
    matches: |code| code.len() == 5 && is_digits(code),
};

pub fn routes() -> Routes {
    Routes::new()
        .route("/club", get(show_club))
        .route("/club/join", get(show_registration).merge(post(register)))
        .route("/club/card", get(membership_card))
        .route("/club/poll", get(show_poll).merge(post(count_vote)))
}

fn show_club(visit: &mut Visit) -> Reply {
    let (greeting, first) = match &visit.session.member {
        Some(name) => (format!("Welcome to the club, {name}."), ("/club/card", "Your membership card")),
        None => ("Members hear of new things first.".to_owned(), ("/club/join", "Join the club")),
    };
    Reply::page(
        "The club",
        format!("<p>{greeting}</p>\n{}", links([first, ("/club/poll", "This month’s poll")])),
    )
}

fn registration_form() -> Form {
    let fields = [
        Field::new("member", "Member name", MEMBER_NAME),
        Field::new("email", "Email", Kind::Email),
        Field::new("postcode", "Postcode", POSTCODE),
        Field::new("password", "Password", Kind::NewPassword),
        Field::new("password_confirmation", "Password again", Kind::NewPassword),
    ];
    Form::post("/club/join", "Join", fields)
}

fn show_registration(visit: &mut Visit) -> Reply {
    registration_form().page(visit, "Join the club", "It costs nothing.")
}

fn register(visit: &mut Visit) -> Outcome {
    let mut form = registration_form().read(visit);
    let name = form.text("member").to_owned();
    if visit.store.members.contains(&name) {
        form.reject("member", "This name is already taken.");
    }
    if form.text("password") != form.text("password_confirmation") {
        form.reject("password_confirmation", "The two passwords do not match.");
    }
    form.accept(visit)?;
    push_bounded(&mut visit.store.members, name.clone(), MAX_MEMBERS);
    visit.session.member = Some(name);
    Ok(Reply::redirect("/club"))
}

fn membership_card(visit: &mut Visit) -> Outcome {
    let name = visit.session.member.as_ref().ok_or_else(|| Reply::redirect("/club/join"))?;
    if visit.is_faulty() {
        crash!("{UNWRAPPED_NONE}");
    }
    Ok(Reply::message("Your membership card", &format!("{name} is a member of the club.")))
}

fn poll_form() -> Form {
    let answers = Kind::Radio(&["linen", "baskets", "candles"]);
    Form::post("/club/poll", "Vote", [Field::new("answer", "What should we stock next?", answers)])
}

fn show_poll(visit: &mut Visit) -> Reply {
    poll_form().page(visit, "This month’s poll", "You may change your mind later.")
}

fn count_vote(visit: &mut Visit) -> Outcome {
    let answer = poll_form().read(visit).accept(visit)?.text("answer").to_owned();
    if visit.is_faulty() && visit.session.vote.as_ref().is_some_and(|earlier| *earlier != answer) {
        crash!("attempt to subtract with overflow");
    }
    let content = format!("<p>You voted for {answer}. {}</p>", link("/club", "To the club"));
    visit.session.vote = Some(answer);
    Ok(Reply::page("Thank you", content))
}
