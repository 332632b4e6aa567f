//! `--verbose`: the reasons for a run's decisions.

use axum::Router;
use axum::http::StatusCode;

use crate::site::{LOGIN, PASSWORD, SESSION, Site, page, shows};
use crate::stumble::Stumble;

#[test]
fn a_login_a_skip_and_a_confirmation_are_explained_only_on_request() {
    let (stumble, site) = (Stumble::new(), Site::with_login());
    let outcome = stumble.walk(&site.url, &["--user", LOGIN, "--verbose"]);
    outcome.says("/login, since the page now offers to sign out").says("skipped GET /logout: ");
    outcome.says(": confirmed, since a trial showed it again").never_says(PASSWORD).never_says(SESSION);
    assert!(!outcome.checks().is_empty(), "standard output is still the report alone");
    stumble.walk(&site.url, &["--user", LOGIN]).never_says("login: ");
}

#[test]
fn a_verdict_is_explained_without_the_secrets_in_its_route() {
    let home = shows("<form method=post action=/Open-Sesame><input name=title><button>Go</button></form>");
    let refuse = axum::routing::post(|| async { StatusCode::UNPROCESSABLE_ENTITY });
    let site = Site::serve(Router::new().route("/", home).route("/Open-Sesame", refuse));
    let stumble = Stumble::new();
    stumble.write("stumble.toml", "verbose = true");
    let outcome = stumble.walk(&site.url, &["--cookie", "key=Open-Sesame"]);
    outcome.says("POST /***").says("refused, since the status is 4xx").never_says("Open-Sesame");
}

#[test]
fn a_refusal_is_quoted_without_the_password_or_control_characters() {
    let form =
        "<form method=post><input name=user><input type=password name=pw><button>Log in</button></form>";
    let refuse =
        move || async move { page(&format!("<p class=error>Wrong: {PASSWORD} \u{1b}[2J</p>{form}")) };
    let site = Site::serve(Router::new().route("/", shows(form).post(refuse)));
    let outcome = Stumble::new().walk(&site.url, &["--user", LOGIN, "--verbose"]);
    outcome.exits(2).says("login: failed, since it showed the login form again, and says \"Wrong: ***");
    outcome.never_says(PASSWORD).never_says("\u{1b}");
}
