//! Walks of applications that change, or give way, under them.

use std::fs::OpenOptions;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use axum::Router;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Redirect};
use axum::routing::get;

use crate::site::{LOGIN, Site, page, shows};
use crate::stumble::Stumble;

const LOGIN_FORM: &str = "<form method=post><input name=username><input type=password name=password><button>Sign in</button></form>";

/// Each login has a cookie of its own, which `is_valid` judges by the number of pages served so far.
fn site_with_sessions(logins_that_work: usize, is_valid: fn(usize) -> bool) -> Site {
    let (logins, pages) = (Arc::new(AtomicUsize::new(0)), Arc::new(AtomicUsize::new(0)));
    let counted = logins.clone();
    let show_form = move || async move {
        let is_broken = counted.load(Ordering::SeqCst) >= logins_that_work;
        if is_broken {
            StatusCode::INTERNAL_SERVER_ERROR.into_response()
        } else {
            page(LOGIN_FORM).into_response()
        }
    };
    let sign_in = move |body: String| async move {
        if !body.contains("swordfish") {
            return page(&format!("<p class=error>Wrong password</p>{LOGIN_FORM}")).into_response();
        }
        logins.fetch_add(1, Ordering::SeqCst);
        ([(header::SET_COOKIE, "session=0123456789abcdef")], Redirect::to("/")).into_response()
    };
    let inside = move |headers: HeaderMap| async move {
        if headers.contains_key(header::COOKIE) && is_valid(pages.fetch_add(1, Ordering::SeqCst)) {
            page("<a href=/a?n=1>A</a> <a href=/logout>Sign out</a>").into_response()
        } else {
            ([(header::SET_COOKIE, "session=; Max-Age=0")], Redirect::to("/login")).into_response()
        }
    };
    Site::serve(
        Router::new()
            .route("/login", get(show_form).post(sign_in))
            .route("/", get(inside.clone()))
            .route("/a", get(inside)),
    )
}

#[test]
fn a_lost_login_is_noticed_and_made_again() {
    let site = site_with_sessions(usize::MAX, |served| served != 20);
    let outcome = Stumble::new().walk(&site.url, &["--user", LOGIN, "--jobs", "1"]);
    outcome.exits(0).says("the login was lost");
    assert!(site.requests().iter().rev().take(20).any(|request| request.starts_with("GET /a")));
}

#[test]
fn a_broken_login_page_does_not_lock_the_walk_out() {
    let site = site_with_sessions(2, |_| true);
    let outcome = Stumble::new()
        .walk(&site.url, &["--user", LOGIN, "--jobs", "1", "--steps", "300", "--journal", "steps.txt"]);
    outcome.says("the login stopped working");
    let late: Vec<_> = site.requests().into_iter().rev().take(60).collect();
    assert!(late.iter().filter(|request| request.starts_with("GET /login")).count() < 20, "{late:?}");
}

#[test]
fn a_trace_that_is_logged_long_after_its_500_is_the_same_finding() {
    let stumble = Stumble::new();
    stumble.write("server.log", "");
    let log = stumble.path("server.log");
    let crash = move || async move {
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_millis(150)).await;
            let trace = "Traceback (most recent call last):\n  File \"/srv/shop/report.py\", line 8, in total\n    1 / 0\nZeroDivisionError: division by zero\n";
            OpenOptions::new().append(true).open(log).unwrap().write_all(trace.as_bytes()).unwrap();
        });
        StatusCode::INTERNAL_SERVER_ERROR
    };
    let site = Site::serve(
        Router::new().route("/", shows("<a href=/report>Report</a>")).route("/report", get(crash)),
    );
    let outcome = stumble.walk(&site.url, &["--log", "server.log", "--jobs", "1", "--steps", "8"]);
    assert_eq!(outcome.checks(), ["http/server-error"]);
    outcome.says("ZeroDivisionError in total");
}

#[test]
fn an_application_that_goes_away_ends_the_run_with_a_finding() {
    let site = Site::sound();
    let walk = Stumble::new();
    let child =
        walk.command(&["walk", &site.url, "--for", "60s", "--rate", "50", "--json", "-"]).spawn().unwrap();
    // The first requests only look for an OpenAPI document.
    while site.requests().len() < 60 {
        std::thread::sleep(Duration::from_millis(20));
    }
    drop(site);
    let outcome = crate::stumble::Outcome::from(child.wait_with_output().unwrap());
    assert_eq!(outcome.exits(1).checks(), ["server/died"]);
}
