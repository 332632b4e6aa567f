//! A finding owes nothing to the walk's own load, and replays on a fresh state.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::Router;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect};
use axum::routing::get;
use serde_json::Value;

use crate::site::{Site, page, shows};
use crate::stumble::Stumble;

fn findings(stumble: &Stumble, site: &Site, flags: &[&str]) -> Vec<Value> {
    let walk = ["walk", &site.url, "--seed", "1", "--json", "-"];
    stumble.run(&[&walk[..], flags].concat()).report()["findings"].as_array().unwrap().clone()
}

/// A link, not a form, archives the note, whose editor then crashes.
fn notes() -> Site {
    let is_archived = Arc::new(AtomicBool::new(false));
    let archived = is_archived.clone();
    let edit = move || async move {
        if is_archived.load(Ordering::SeqCst) {
            return StatusCode::INTERNAL_SERVER_ERROR.into_response();
        }
        page("<a href=/notes/7/archive>Archive</a>").into_response()
    };
    let archive = move || async move {
        archived.store(true, Ordering::SeqCst);
        Redirect::to("/")
    };
    let router = Router::new().route("/", shows("<a href=/notes/7/edit>Edit</a>"));
    Site::serve(router.route("/notes/7/edit", get(edit)).route("/notes/7/archive", get(archive)))
}

#[test]
fn the_steps_hold_the_link_that_changed_the_object() {
    let stumble = Stumble::new();
    let found = findings(&stumble, &notes(), &["--steps", "200", "--jobs", "1"]);
    let crash = found.iter().find(|finding| finding["check"] == "http/server-error").unwrap();
    assert!(crash["message"].as_str().unwrap().contains("began after a write"), "{crash}");
    let file = format!(".stumble/findings/{}.json", crash["id"].as_str().unwrap());
    stumble.run(&["replay", &file, "--url", &notes().url]).exits(1);
}

#[test]
fn a_replay_that_lands_somewhere_else_cannot_tell() {
    let stumble = Stumble::new();
    stumble.walk(&Site::crashing().url, &[]).exits(1);
    let file = stumble.saved_findings().remove(0);
    let moved = Router::new().route("/", shows("Home")).route("/report", get(|| async { Redirect::to("/") }));
    for (site, cause) in [
        (Site::sound(), "not there (404)"),
        (Site::serve(moved), "leads on to /"),
        (Site::with_login(), "a login"),
    ] {
        stumble.run(&["replay", &file, "--url", &site.url]).exits(125).says(cause);
    }
}

#[test]
fn pages_that_wait_behind_a_slow_one_are_not_slow() {
    const LINKS: &str = "<a href=/report>R</a> <a href=/ant>A</a> <a href=/bee>B</a> <a href=/cat>C</a>";
    let queue = Arc::new(Mutex::new(()));
    let one_at_a_time = move |uri: axum::http::Uri| async move {
        let serve = move || {
            let _turn = queue.lock().unwrap();
            if uri.path() == "/report" {
                std::thread::sleep(Duration::from_millis(1300));
            }
        };
        tokio::task::spawn_blocking(serve).await.unwrap();
        page(LINKS)
    };
    let site = Site::serve(Router::new().fallback(one_at_a_time));
    let found = findings(&Stumble::new(), &site, &["--steps", "30", "--jobs", "4", "--slow", "1s"]);
    let routes: Vec<_> = found.iter().map(|finding| finding["route"].as_str().unwrap()).collect();
    assert_eq!(routes, ["GET /report"]);
}
