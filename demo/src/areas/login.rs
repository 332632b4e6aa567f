//! Signing in and out, and the pages that rightly turn a visitor away.

use axum::http::StatusCode;
use axum::http::header::WWW_AUTHENTICATE;
use base64::prelude::{BASE64_STANDARD, Engine};

use crate::form::{Field, Form, Kind};
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get, post};
use crate::visit::Visit;
use crate::{PASSWORD, USER};

pub fn routes() -> Routes {
    Routes::new()
        .route("/login", get(show_login).merge(post(sign_in)))
        .route("/logout", get(sign_out))
        .route("/account/password", get(show_password_form).merge(post(change_password)))
        .route("/trade", get(trade_prices))
        .route("/staff", get(|_| Reply::problem(StatusCode::FORBIDDEN, "This page is for our staff.")))
}

pub fn require_login(visit: &Visit) -> Result<(), Reply> {
    if visit.session.is_signed_in { Ok(()) } else { Err(Reply::redirect("/login")) }
}

fn is_password(visit: &Visit, typed: &str) -> bool {
    typed == visit.session.account.password.as_deref().unwrap_or(PASSWORD)
}

fn login_form() -> Form {
    let fields = [
        Field::new("username", "User name", Kind::Text(60)),
        Field::new("password", "Password", Kind::Password),
    ];
    Form::post("/login", "Sign in", fields).with_token()
}

fn show_login(visit: &mut Visit) -> Reply {
    if visit.session.is_signed_in {
        return Reply::redirect("/account");
    }
    login_form().page(visit, "Sign in", "You need no account to order.")
}

fn sign_in(visit: &mut Visit) -> Outcome {
    let form = login_form().read(visit).accept(visit)?;
    if form.text("username") != USER || !is_password(visit, form.text("password")) {
        return Err(form.refuse(visit, "password", "The user name or the password is wrong."));
    }
    visit.session.is_signed_in = true;
    Ok(Reply::redirect("/account"))
}

fn sign_out(visit: &mut Visit) -> Reply {
    visit.store.sign_outs += u64::from(std::mem::take(&mut visit.session.is_signed_in));
    Reply::redirect("/")
}

fn password_form() -> Form {
    let fields = [
        Field::new("current_password", "Current password", Kind::Password),
        Field::new("new_password", "New password", Kind::NewPassword),
        Field::new("new_password_confirmation", "New password again", Kind::NewPassword),
    ];
    Form::post("/account/password", "Change password", fields).with_token()
}

fn show_password_form(visit: &mut Visit) -> Outcome {
    require_login(visit)?;
    Ok(password_form().page(visit, "Change your password", "You will have to sign in again."))
}

fn change_password(visit: &mut Visit) -> Outcome {
    require_login(visit)?;
    visit.store.password_changes += 1;
    let mut form = password_form().read(visit);
    if !is_password(visit, form.text("current_password")) {
        form.reject("current_password", "This password is wrong.");
    }
    if form.text("new_password") != form.text("new_password_confirmation") {
        form.reject("new_password_confirmation", "The two passwords do not match.");
    }
    visit.session.account.password = Some(form.accept(visit)?.text("new_password").to_owned());
    visit.session.is_signed_in = false;
    Ok(Reply::redirect("/login"))
}

fn trade_prices(visit: &mut Visit) -> Reply {
    let expected = format!("Basic {}", BASE64_STANDARD.encode(format!("{USER}:{PASSWORD}")));
    if visit.authorization.as_ref().is_some_and(|sent| *sent == expected) {
        return Reply::message("Trade prices", "Traders pay a fifth less.");
    }
    Reply::problem(StatusCode::UNAUTHORIZED, "This page is for traders.")
        .with_header(WWW_AUTHENTICATE, "Basic realm=\"Trade\"")
}
