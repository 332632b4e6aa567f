//! Signing in and out.

use std::net::SocketAddr;

use axum::body::Bytes;
use axum::extract::{ConnectInfo, State};
use axum::http::header::SET_COOKIE;
use axum::http::{HeaderMap, StatusCode};
use axum::response::{Html, IntoResponse, Redirect, Response};
use maud::html;

use crate::access::Password;
use crate::parameters::Parameters;
use crate::problem::Problem;
use crate::{Inbox, document};

pub async fn show(State(inbox): State<Inbox>, query: Parameters) -> Response {
    match inbox.access.password {
        Some(_) => page(destination(&query), false).into_response(),
        None => Redirect::to("/").into_response(),
    }
}

pub async fn sign_in(
    State(inbox): State<Inbox>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    headers: HeaderMap,
    body: Bytes,
) -> Result<Response, Problem> {
    let Some(password) = &inbox.access.password else { return Ok(Redirect::to("/").into_response()) };
    let form = Parameters::parse(&body);
    if !password.is(form.get("password").unwrap_or_default().as_bytes(), peer.ip()).await {
        return Ok((StatusCode::FORBIDDEN, page(destination(&form), true)).into_response());
    }
    let cookie = password.session_cookie(inbox.access.root(&headers)?.scheme() == "https");
    Ok(([(SET_COOKIE, cookie)], Redirect::to(destination(&form))).into_response())
}

pub async fn sign_out() -> impl IntoResponse {
    ([(SET_COOKIE, Password::expired_cookie())], Redirect::to("/login"))
}

/// Only one of our own pages, so that no link can send a reader elsewhere by way of the login.
fn destination(parameters: &Parameters) -> &str {
    let is_own =
        |path: &&str| path.starts_with("/projects") && path.bytes().all(|byte| byte.is_ascii_graphic());
    parameters.get("next").filter(is_own).unwrap_or("/")
}

fn page(next: &str, has_failed: bool) -> Html<String> {
    let content = html! {
        h1 { "Sign in" }
        @if has_failed { p.notice.warning role="alert" { "That password is wrong." } }
        form.stack method="post" action="/login" {
            input type="hidden" name="next" value=(next);
            label {
                "Password"
                input type="password" name="password" autocomplete="current-password" required autofocus;
            }
            button.primary { "Sign in" }
        }
    };
    document::bare("Sign in", &content)
}
