use serde_json::json;
use stumble_report::trace::{CrashSite, find_all};

use super::{file, open, report};
use crate::Event;

on_both!(each_failing_line_has_its_issue, an_issue_filed_by_fingerprint_goes_on_counting);

/// An SDK's event in `file`, with the failing line if there is one.
fn crash(file: &str, code: Option<&str>) -> Event {
    let trace = find_all(&format!("TypeError: no\n    at pay ({file}:4:1)")).remove(0);
    let frames = json!([{"abs_path": file, "lineno": 4, "context_line": code}]);
    let original = Some(json!({"exception": [{"stacktrace": {"frames": frames}}]}).to_string());
    let id = CrashSite::of(&trace).with_line(None, code.unwrap_or("")).id();
    Event { trace: Some(trace), original, ..report(&id) }
}

async fn each_failing_line_has_its_issue(location: &str) {
    let store = open(location).await;
    for (name, order) in [("/a.js", [None, Some("a.b")]), ("/b.js", [Some("a.b"), None])] {
        let first = file(&store, crash(name, order[0])).await;
        assert_eq!(file(&store, crash(name, order[1])).await, first, "{name}");
        let second = file(&store, crash(name, Some("c.d"))).await;
        assert_ne!(second, first);
        assert_eq!(file(&store, crash(name, Some("c.d"))).await, second);
    }
}

async fn an_issue_filed_by_fingerprint_goes_on_counting(location: &str) {
    let store = open(location).await;
    let known = || crash("/routes/orders/index.js", Some("a.b"));
    let old = file(&store, Event { fingerprint: known().trace.unwrap().fingerprint(), ..known() }).await;
    assert_ne!(file(&store, crash("/routes/orders/index.js", Some("c.d"))).await, old);
    assert_ne!(file(&store, crash("/routes/users/index.js", Some("a.b"))).await, old);
    assert_eq!(file(&store, known()).await, old);
}
