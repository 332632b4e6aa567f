//! What a status says, and what the page and its markup say beside it.

use axum::Router;
use axum::extract::RawQuery;
use axum::http::{StatusCode, header};
use axum::response::Redirect;
use axum::routing::{MethodRouter, get};
use serde_json::Value;

use crate::site::{Site, page, shows};
use crate::stumble::{Outcome, Stumble};

fn fails(status: u16, body: &'static str) -> MethodRouter {
    get(move || async move { (StatusCode::from_u16(status).unwrap(), page(body)) })
}

/// Each finding as its severity and message, sorted.
fn findings(outcome: &Outcome) -> Vec<String> {
    let line =
        |it: &Value| format!("{}: {}", it["severity"].as_str().unwrap(), it["message"].as_str().unwrap());
    let mut lines: Vec<_> = outcome.report()["findings"].as_array().unwrap().iter().map(line).collect();
    lines.sort();
    lines
}

#[test]
fn one_sentence_is_one_finding_and_an_entry_by_route_still_knows_it() {
    let closed = || fails(500, "The till is closed.");
    let router = Router::new().route("/", shows("<a href=/pay>Pay</a> <a href=/refund>Refund</a>"));
    let site = Site::serve(router.route("/pay", closed()).route("/refund", closed()));
    let stumble = Stumble::new();
    let walk = stumble.walk(&site.url, &[]);
    assert_eq!(findings(walk.exits(1)), ["error: the server answered 500: \"The till is closed.\""]);

    let entry = |path: &str| {
        let id = stumble_report::stable_id(["http/server-error", &format!("GET {path}")]);
        format!(
            "[[known]]\nid = '{id}'\ncheck = 'http/server-error'\nroute = 'GET {path}'\n\
             steps = ['{{\"do\":\"open\",\"url\":\"{path}\"}}']\n"
        )
    };
    for command in ["walk", "smoke"] {
        let stumble = Stumble::new();
        stumble.write("stumble-baseline.toml", format!("version = 1\n{}{}", entry("/pay"), entry("/refund")));
        let run = stumble.run(&[command, &site.url, "--steps", "60", "--json", "-"]).report();
        assert_eq!(run["findings"].as_array().unwrap().len(), 1, "{run}");
        assert_eq!(run["findings"][0]["new"], false, "{run}");
    }
}

#[test]
fn a_calm_refusal_of_made_up_input_is_a_warning_if_the_log_has_no_trace() {
    let list = get(|RawQuery(query): RawQuery| async move {
        match query.as_deref() {
            Some("shelf=3") => (StatusCode::OK, page("Books")),
            _ => (StatusCode::INTERNAL_SERVER_ERROR, page("There is no such shelf.")),
        }
    });
    let site =
        Site::serve(Router::new().route("/", shows("<a href=/list?shelf=3>List</a>")).route("/list", list));
    let stumble = Stumble::new();
    stumble.write("server.log", "");
    let found = findings(stumble.walk(&site.url, &["--log", "server.log", "--steps", "30"]).exits(0));
    assert!(
        matches!(&found[..], [only] if only.starts_with("warning") && only.contains("no such shelf")),
        "{found:?}"
    );
    stumble.walk(&site.url, &[]).exits(1);
}

#[test]
fn only_what_a_visitor_would_miss_is_an_error() {
    let home = "<link rel=stylesheet href=/a.css><link rel=icon href=/a.ico><p class=hero>Tea</p>\
        <p hidden><a href=/bulk>Archive</a></p><a href=/pick onclick='return false'>Pick</a><a href=/empty>Orders</a>";
    let css = ".hero { background: url(/hero.png) } .old { background: url(/old.png) }";
    let router = Router::new().route("/", shows(home)).route("/empty", fails(404, "<h1>Orders</h1>"));
    let site = Site::serve(
        router.route("/a.css", get(move || async move { ([(header::CONTENT_TYPE, "text/css")], css) })),
    );
    assert_eq!(
        findings(&Stumble::new().walk(&site.url, &["--steps", "200"])),
        [
            "error: the image /hero.png answers 404 Not Found",
            "warning: the image /a.ico answers 404 Not Found"
        ]
    );
    assert!(["GET /bulk", "GET /pick", "GET /empty", "GET /old.png"].iter().all(|it| site.was_asked(it)));
}

#[test]
fn error_pages_behind_a_redirect_and_a_wrong_method_are_errors() {
    let home = "<a href=/tae>Tea</a> <a href=/cofee>Coffee</a> <a href=/basket>Basket</a>\
        <form method=post><button>Send</button></form>";
    let router = Router::new()
        .route("/", shows(home))
        .route("/basket", get(|| async { Redirect::to("/error") }))
        .route("/error", shows("<h1>Something went wrong</h1>"))
        .route("/404", shows("<h1>Page not found</h1>"));
    let site = Site::serve(router.fallback(|| async { Redirect::to("/404") }));
    assert_eq!(
        findings(&Stumble::new().walk(&site.url, &[])),
        [
            "error: the form that sends POST / gets 405 Method Not Allowed",
            "error: the link \"Coffee\" to /cofee leads to a page that says \"Page not found\"",
            "error: the link \"Tea\" to /tae leads to a page that says \"Page not found\"",
            "error: the server answered with an error page: \"Something went wrong\"",
        ]
    );
}

#[test]
fn faulty_markup_that_only_made_up_input_shows_is_a_warning() {
    let list = get(|RawQuery(query): RawQuery| async move {
        let is_offered = query.as_deref() == Some("shelf=3");
        if is_offered {
            (StatusCode::OK, page("Books"))
        } else {
            (StatusCode::FORBIDDEN, page("<div>No</p></div>"))
        }
    });
    let site =
        Site::serve(Router::new().route("/", shows("<a href=/list?shelf=3>List</a>")).route("/list", list));
    assert_eq!(Stumble::new().walk(&site.url, &[]).exits(0).checks(), ["html/stray-end-tag"]);
}
