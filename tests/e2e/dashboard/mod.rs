//! The dashboard's pages and its API.

mod browsing;
mod chromium;

use serde_json::{Value, json};

use crate::inbox::Inbox;
use crate::stumble::Stumble;

const PAGES: [&str; 7] = [
    "/projects",
    "/projects/1/issues",
    "/projects/1/issues/1",
    "/projects/1/issues/1/events",
    "/projects/1/overview",
    "/projects/1/runs",
    "/projects/1/setup",
];

/// A chain of two exceptions, as Python's SDK sends it.
fn crash(function: &str, release: &str) -> Value {
    let library = json!({"function": "dispatch", "filename": "/lib/site-packages/web/app.py", "lineno": 40});
    let own = |function: &str| {
        json!({"function": function, "filename": "shop/orders.py", "lineno": 88, "in_app": true,
            "pre_context": ["def share(name):"], "context_line": "    return shares[name]", "vars": {"name": "'Ann'"}})
    };
    json!({"platform": "python", "release": release, "tags": {"till": "4"},
        "request": {"method": "POST", "url": "http://shop.test/orders/12/split", "headers": {"Accept": "*/*"}},
        "exception": {"values": [
            {"type": "KeyError", "value": "'Ann'", "stacktrace": {"frames": [library, own(function)]}},
            {"type": "CheckoutFailed", "value": "order 12", "stacktrace": {"frames": [own("checkout")]}}]}})
}

/// Three issues, of which the first has two events.
fn filled(stumble: &Stumble) -> Inbox {
    let inbox = Inbox::start(stumble, &[]);
    for (function, release) in [("split_bill", "1.0"), ("split_bill", "1.0"), ("send_receipt", "2.0")] {
        inbox.report(&crash(function, release));
    }
    inbox.report(&json!({"message": "The till is low on paper", "level": "warning"}));
    inbox
}

#[test]
fn the_api_pages_through_issues_of_every_state() {
    let stumble = Stumble::new();
    let inbox = filled(&stumble);
    assert_eq!(inbox.curl("/projects/1/issues/2", &["-d", "action=resolve"]).status, 303);
    let first = inbox.curl("/api/1/issues?limit=2&sort=count", &[]).json();
    let most = &first["issues"][0];
    assert_eq!(
        json!([most["id"], most["title"], most["count"], most["state"]]),
        json!([1, "KeyError in split_bill", 2, "open"])
    );
    let second = inbox.curl(first["next"].as_str().unwrap().strip_prefix(&inbox.url).unwrap(), &[]).json();
    assert_eq!((second["issues"].as_array().unwrap().len(), &second["next"]), (1, &Value::Null));
    assert_eq!(inbox.curl("/api/1/issues?state=resolved", &[]).json()["issues"][0]["id"], 2);
    assert_eq!(inbox.curl("/api/9/issues", &[]).json()["detail"], "There is no such project.");
}

#[test]
fn edge_case_queries_and_forms_are_refused_or_passed_over() {
    let stumble = Stumble::new();
    let inbox = filled(&stumble);
    for value in ["%00", "%ff", "-1", "99999999999999999999", "9223372036854775807", "%27%25_", "a.b"] {
        let queries = ["state", "q", "check", "release", "sort", "after", "limit"]
            .map(|name| format!("/api/1/issues?{name}="));
        let paths = [
            "/projects/",
            "/projects/1/issues/",
            "/projects/1/issues/1/events/",
            "/projects/1/issues?after=",
        ];
        let paths =
            paths.into_iter().chain(["/projects/1/issues/1/events?before=", "/projects/1/overview?days="]);
        for start in paths.chain(queries.iter().map(String::as_str)) {
            let response = inbox.curl(&format!("{start}{value}"), &[]);
            assert!([200, 400, 404].contains(&response.status), "{start}{value}: {response:?}");
        }
        for start in ["action=", "action=ignore&issue=", "action=merge&issue=", "action=resolve&cause="] {
            let response = inbox.curl("/projects/1/issues/1", &["-d", &format!("{start}{value}")]);
            assert!([400, 404].contains(&response.status), "{start}{value}: {response:?}");
        }
    }
    assert!(inbox.issues().iter().all(|issue| issue["state"] == "open"));
    assert!(inbox.curl("/?sort=size", &[]).body.contains("must be one of: last-seen, first-seen, count"));
}

#[test]
fn stumbles_own_walk_finds_nothing() {
    let stumble = Stumble::new();
    let inbox = filled(&stumble);
    let outcome = stumble.walk(&inbox.url, &["--steps", "1500", "--slow", "30s", "--timeout", "60s"]);
    let report = outcome.report();
    assert_eq!(report["findings"], json!([]), "{}", outcome.stderr);
    assert!(report["stats"]["forms_accepted"].as_u64().unwrap() >= 5, "{}", report["stats"]);
}
