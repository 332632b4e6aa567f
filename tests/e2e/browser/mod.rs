//! Walks in a real Chromium.

mod acting;
mod background;
mod chains;
mod credentials;
mod layout;
mod lifecycle;
mod react;
mod revealing;
mod scope;
mod studio;

use std::sync::{Mutex, MutexGuard, PoisonError};

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::{MethodRouter, get};
use stumble_report::Run;

use crate::site::{Site, shows};
use crate::stumble::Stumble;

/// Held while a test uses a browser. Two at once starve each other on a small machine.
fn one_at_a_time() -> MutexGuard<'static, ()> {
    static BROWSER: Mutex<()> = Mutex::new(());
    BROWSER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// One visitor's seeded walk, with the browser.
fn walk(stumble: &Stumble, url: &str, steps: u32, flags: &[&str]) -> Run {
    let steps = steps.to_string();
    let own = ["--browser", "--jobs", "1", "--steps", &steps, "--journal", "steps.txt", "--slow", "9s"];
    serde_json::from_value(stumble.walk(url, &[&own, flags].concat()).report()).unwrap()
}

/// A site of one page, whose scripts tell it what happened through `tell(word)`.
fn telling(body: &str, router: Router) -> Site {
    let tell = "<script>tell = (word) => fetch('/told/' + word)</script>";
    let page = shows(&format!("<h1>Page</h1>{tell}{body}"));
    Site::serve(router.route("/", page).route("/told/{*word}", get(|| async { "ok" })))
}

fn script(source: &'static str) -> MethodRouter {
    get(move || async move { ([(CONTENT_TYPE, "text/javascript")], source) })
}

/// Each finding as its check and message.
fn told(run: &Run) -> Vec<String> {
    run.findings.iter().map(|finding| format!("{}: {}", finding.check, finding.message)).collect()
}
