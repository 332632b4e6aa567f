//! What is an error, what is only a warning, and what a walk leaves alone.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::http::{HeaderMap, StatusCode};
use axum::routing::{get, post};
use axum::{Form, Router};

use crate::site::{Site, page, shows};
use crate::stumble::Stumble;

#[test]
fn markup_from_an_editor_is_a_warning_and_from_a_plain_field_an_error() {
    for (class, status) in [("wysiwyg", 0), ("wide", 1)] {
        let form = format!(
            "<form method=post><textarea name=text class={class}></textarea><button>Go</button></form>"
        );
        let echo = |Form(fields): Form<HashMap<String, String>>| async move {
            page(fields.get("text").map_or("", String::as_str))
        };
        let site = Site::serve(Router::new().route("/", get(move || async move { page(&form) }).post(echo)));
        let checks = Stumble::new().walk(&site.url, &[]).exits(status).checks();
        assert!(checks.iter().any(|check| check == "form/unescaped-input"), "{class}");
    }
}

#[test]
fn a_pause_that_the_walk_caused_is_no_error_and_maintenance_is_left_alone() {
    let (is_closed, was_shut) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
    let switch = |flag: &Arc<AtomicBool>| {
        let flag = flag.clone();
        post(move || async move {
            flag.store(true, Ordering::Relaxed);
            page("Saved")
        })
    };
    let closed = is_closed.clone();
    let till = get(move || async move {
        if closed.load(Ordering::Relaxed) {
            (StatusCode::SERVICE_UNAVAILABLE, page("<p>We are counting our stock today."))
        } else {
            (StatusCode::OK, page("Open"))
        }
    });
    let home = shows(
        "<a href=/till>Till</a><form method=post action=/count><button>Count</button></form>\
         <form method=post action=/maintenance><button>Go</button></form>",
    );
    let routes = Router::new().route("/", home).route("/till", till).route("/count", switch(&is_closed));
    let site = Site::serve(routes.route("/maintenance", switch(&was_shut)));
    assert_eq!(Stumble::new().walk(&site.url, &[]).exits(0).checks(), ["http/server-error"]);
    assert!(!was_shut.load(Ordering::Relaxed));
}

#[test]
fn a_folder_that_is_not_served_is_one_error_and_files_missing_beside_others_are_several() {
    let scripts = "<script src=/js/a.js></script><script src=/js/b.js></script><script src=/js/c.js></script>\
                   <script src=/js/main.js></script>";
    let unserved = Router::new().route("/", shows(scripts));
    let served = unserved.clone().route("/js/main.js", get(([("content-type", "text/javascript")], "")));
    for (routes, count) in [(unserved, 1), (served, 3)] {
        let site = Site::serve(routes);
        assert_eq!(
            Stumble::new().walk(&site.url, &[]).exits(1).checks(),
            vec!["http/broken-resource"; count]
        );
    }
}

#[test]
fn markup_that_the_walk_broke_by_saving_a_template_is_no_error() {
    let is_replaced = Arc::new(AtomicBool::new(false));
    let flag = is_replaced.clone();
    let home = get(move || async move {
        let header = if flag.load(Ordering::Relaxed) { "" } else { "<div>" };
        page(&format!(
            "{header}<a href=/>Home</a><form method=post action=/header><button>Save</button></form></div>"
        ))
    });
    let save = post(move || async move {
        is_replaced.store(true, Ordering::Relaxed);
        axum::response::Redirect::to("/")
    });
    let site = Site::serve(Router::new().route("/", home).route("/header", save));
    assert_eq!(Stumble::new().walk(&site.url, &[]).exits(0).checks(), ["html/stray-end-tag"]);
}

#[test]
fn a_download_is_not_judged_as_a_page() {
    let export =
        || async { ([("content-type", "text/html"), ("content-disposition", "attachment")], "<dl></div>") };
    let routes = Router::new().route("/", shows("<a href=/export>Export</a>")).route("/export", get(export));
    assert!(Stumble::new().walk(&Site::serve(routes).url, &[]).exits(0).checks().is_empty());
}

#[test]
fn a_fragment_is_only_asked_for_with_its_librarys_header() {
    let fragment = |header: &'static str| {
        get(move |headers: HeaderMap| async move {
            let status =
                if headers.contains_key(header) { StatusCode::OK } else { StatusCode::INTERNAL_SERVER_ERROR };
            (status, page("<a href=/>Home</a><form method=post action=/save><input name=a></form>"))
        })
    };
    let home = shows("<button hx-get=/rows>Rows</button><turbo-frame id=cart src=/cart></turbo-frame>");
    let routes = Router::new().route("/", home).route("/save", post(|| async { page("Saved") }));
    let site =
        Site::serve(routes.route("/rows", fragment("hx-request")).route("/cart", fragment("turbo-frame")));
    Stumble::new().walk(&site.url, &[]).exits(0);
    assert!(site.was_asked("GET /rows") && site.was_asked("GET /cart"));
}
