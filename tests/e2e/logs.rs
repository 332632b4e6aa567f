//! What a walk makes of the server's log.

use std::io::Write;

use axum::Router;
use axum::http::StatusCode;
use axum::routing::{MethodRouter, get};
use stumble_report::Run;

use crate::site::{Site, shows};
use crate::stumble::Stumble;

/// Writes `text` to the log, and responds with `status`. A redirect leads to a page that works.
fn logs(stumble: &Stumble, text: &'static str, status: StatusCode) -> MethodRouter {
    let path = stumble.path("server.log");
    get(async move || {
        let mut log = std::fs::File::options().create(true).append(true).open(&path).unwrap();
        log.write_all(text.as_bytes()).unwrap();
        (status, [("location", "/sorry")])
    })
}

fn walk(text: &'static str, status: StatusCode, log: &str) -> Run {
    let stumble = Stumble::new();
    let home = Router::new().route("/", shows(r#"<a href="/pay">Pay</a>"#));
    let site =
        Site::serve(home.route("/pay", logs(&stumble, text, status)).route("/sorry", shows("<p>Come again")));
    serde_json::from_value(stumble.walk(&site.url, &["--log", log]).report()).unwrap()
}

#[test]
fn a_trace_belongs_to_the_request_that_redirected() {
    let run =
        walk("TypeError: no\n    at pay (/app/till.js:4:9)\nredirecting\n", StatusCode::FOUND, "server.log");
    let found: Vec<_> = run.findings.iter().map(|it| (it.check.as_str(), it.route.as_str())).collect();
    assert_eq!(found, [("server/exception", "GET /pay")]);
}

#[test]
fn the_trace_of_a_refusal_counts_only_beside_a_5xx() {
    let trace = "ForbiddenError: no\n    at pay (/app/till.js:4:9)\nresponding\n";
    let messages = |status| {
        let findings = walk(trace, status, "server.log").findings.into_iter();
        findings
            .filter(|it| it.stack.is_some() || it.status == Some(500))
            .map(|it| it.message)
            .collect::<Vec<_>>()
    };
    assert_eq!(messages(StatusCode::FORBIDDEN), [""; 0]);
    assert_eq!(messages(StatusCode::INTERNAL_SERVER_ERROR), ["ForbiddenError in pay (app/till.js:4)"]);
}

#[test]
fn a_log_that_gave_no_traces_says_why() {
    for (log, reason) in [("server.log", "such as: ERROR cannot pay"), ("sever.log", "never appeared")] {
        let gaps = walk("ERROR cannot pay\n", StatusCode::FOUND, log).gaps;
        assert!(gaps.iter().any(|gap| gap.subject.ends_with(log) && gap.reason.contains(reason)), "{gaps:?}");
    }
}
