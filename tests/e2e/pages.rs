//! Without a browser, the walk gets to what scripts, headers and sitemaps lead to.

use std::io::Write;

use axum::Router;
use axum::http::{HeaderMap, StatusCode};
use axum::response::Html;
use axum::routing::{delete, get, post};

use crate::site::{Site, crashes, page, shows};
use crate::stumble::{Outcome, Stumble};

fn found(walk: &Outcome) -> Vec<String> {
    let report = walk.report();
    let line = |it: &serde_json::Value| format!("{} {}", it["check"], it["route"]).replace('"', "");
    let mut lines: Vec<_> = report["findings"].as_array().unwrap().iter().map(line).collect();
    lines.sort();
    lines
}

#[test]
fn a_crash_behind_a_fragment_of_htmx_is_found_and_replays() {
    let home = Html(
        r#"<!doctype html><title>Tasks</title><body hx-headers='{"X-Token": "t0ken"}'><h1>Tasks</h1>
        <button hx-get=/rows>Show</button><button hx-post=/finish>Finish</button></body>"#,
    );
    let rows = Html("<tr><td>Tea</td><td><button hx-delete=/rows/tea>Drop</button></td></tr>");
    let remove = |headers: HeaderMap| async move {
        let is_genuine =
            ["x-token", "hx-request", "sec-fetch-site"].iter().all(|it| headers.contains_key(*it));
        if is_genuine { StatusCode::INTERNAL_SERVER_ERROR } else { StatusCode::FORBIDDEN }
    };
    let router = Router::new()
        .route("/", get(home))
        .route("/rows", get(rows))
        .route("/rows/tea", delete(remove))
        .route("/finish", post([("hx-redirect", "/archive")]))
        .route("/archive", crashes());
    let (site, stumble) = (Site::serve(router), Stumble::new());
    let walk = stumble.walk(&site.url, &["--jobs", "1"]);
    assert_eq!(found(&walk), ["http/server-error DELETE /rows/tea", "http/server-error GET /archive"]);
    for file in stumble.saved_findings() {
        stumble.run(&["replay", &file]).exits(1);
    }
}

#[test]
fn sitemaps_and_refresh_headers_lead_on_within_the_scope() {
    let router = Router::new()
        .route("/", shows("Shop"))
        .route("/robots.txt", get("Sitemap: https://shop.invalid/index.xml"))
        .route("/index.xml", get("<sitemapindex><sitemap><loc>/pages.xml</loc></sitemap></sitemapindex>"))
        .route("/pages.xml", get("<urlset><loc>/wait</loc><loc>/gone</loc><loc>/private</loc></urlset>"))
        .route("/wait", get(([("refresh", "0; url=/report")], page("One moment"))))
        .route("/report", crashes())
        .fallback(StatusCode::NOT_FOUND);
    let site = Site::serve(router);
    let walk = Stumble::new()
        .walk(&site.url, &["--jobs", "1", "--exclude", "/private", "--exclude", "/sitemap.xml"]);
    assert_eq!(found(&walk), ["http/broken-link GET /gone", "http/server-error GET /report"]);
    assert!(!site.was_asked("GET /private") && !site.was_asked("GET /sitemap.xml"));
}

#[test]
fn what_the_server_logs_for_a_missing_sitemap_is_no_finding() {
    let stumble = Stumble::new();
    stumble.write("app.log", "");
    let log = stumble.path("app.log");
    let unknown = move || async move {
        let trace =
            "Traceback (most recent call last):\n  File \"/srv/app.py\", line 8, in route\nKeyError: 1\n";
        std::fs::File::options().append(true).open(log).unwrap().write_all(trace.as_bytes()).unwrap();
        StatusCode::INTERNAL_SERVER_ERROR
    };
    let site = Site::serve(Router::new().route("/", shows("Shop")).fallback(unknown));
    assert_eq!(found(&stumble.walk(&site.url, &["--log", "app.log"])), [""; 0]);
    assert!(site.was_asked("GET /robots.txt") && site.was_asked("GET /sitemap.xml"));
}

#[test]
fn a_form_that_only_a_script_can_send_is_a_gap() {
    let form = "<h1>Notes</h1><form wire:submit=save><input wire:model=title><button>Save</button></form>";
    let site = Site::serve(Router::new().route("/", shows(form)));
    let report = Stumble::new().walk(&site.url, &[]).report();
    assert_eq!(report["gaps"][0]["kind"], "needs-browser");
    assert_eq!(report["stats"]["forms_accepted"], 0);
}
