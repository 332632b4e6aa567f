//! A gate that could not look does not pass.

use std::sync::atomic::{AtomicBool, Ordering};

use axum::Router;
use axum::http::StatusCode;
use axum::response::IntoResponse;
use axum::routing::get;

use crate::site::{Site, shows};
use crate::stumble::Stumble;

#[test]
fn a_run_that_reached_almost_nothing_does_not_pass() {
    let links = shows("<a href=/a>A</a> <a href=/b>B</a> <a href=/c>C</a>");
    let closed = Router::new().route("/", links).fallback(|| async { StatusCode::FORBIDDEN });
    for (site, cause) in [
        (Site::serve(Router::new().route("/", shows(""))), "had nothing on the page"),
        (Site::serve(closed), "3 of 4 routes refused the visitor"),
        (Site::with_login(), "--user"),
    ] {
        let run = |command| Stumble::new().run(&[command, &site.url, "--steps", "60", "--seed", "1"]);
        let smoke = run("smoke");
        smoke.exits(2).says("reached almost nothing").says(cause).never_says("No findings");
        assert!(smoke.stdout.starts_with("Inconclusive"), "{}", smoke.stdout);
        run("walk").exits(0).says("Inconclusive");
    }
    Stumble::new().run(&["smoke", &Site::sound().url, "--steps", "60"]).exits(0).says("No findings");
}

#[test]
fn an_error_whose_confirmation_could_not_run_does_not_pass() {
    static HAS_CRASHED: AtomicBool = AtomicBool::new(false);
    let crashes_and_then_hangs = get(|| async {
        if HAS_CRASHED.swap(true, Ordering::SeqCst) {
            std::future::pending::<()>().await;
        }
        StatusCode::INTERNAL_SERVER_ERROR.into_response()
    });
    let pages = "<a href=/a>A</a> <a href=/b>B</a>";
    let router = Router::new().route("/", shows(&format!("{pages}<a href=/report>Report</a>")));
    let site = Site::serve(router.route("/report", crashes_and_then_hangs).fallback(shows("Us")));
    let smoke = Stumble::new().run(&["smoke", &site.url, "--for", "5s", "--jobs", "1", "--timeout", "1m"]);
    smoke.exits(2).says("not confirmed").says("this run does not pass");
}
