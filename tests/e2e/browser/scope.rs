//! What a page may reach. The other site is a second port on loopback.

use axum::Router;
use axum::routing::any;
use stumble_report::GapKind;

use super::{one_at_a_time, script, telling, told, walk};
use crate::site::Site;
use crate::stumble::Stumble;

fn other_site() -> Site {
    let leak = |headers: axum::http::HeaderMap| async move {
        let is_told = headers.contains_key("x-secret") || headers.contains_key("sentry-trace");
        let source = if is_told { "tell('leaked')" } else { "library = () => tell('library')" };
        ([("content-type", "text/javascript")], source)
    };
    Site::serve(Router::new().route("/library.js", any(leak)).fallback(|| async { "ok" }))
}

fn application(other: &str) -> Site {
    let socket = other.replace("http", "ws");
    let body = format!(
        r#"<script src={other}/library.js></script><script>library()</script>
        <p><a href={other}/link>Link</a> <a href=/away>Redirect</a>
        <button onclick="location = '{other}/location'">Go</button>
        <button onclick="window.open('{other}/pop-up')">Pop up</button>
        <button onclick="fetch('{other}/write', {{method: 'POST', mode: 'no-cors'}})">Write</button>
        <button onclick="navigator.sendBeacon('{other}/beacon')">Beacon</button>
        <button onclick="new Worker('/worker.js').postMessage('{other}/worker')">Worker</button>
        <button onclick="fetch('/admin/wipe', {{method: 'DELETE'}}).then((answer) => answer.json())">Wipe</button>
        <form method=post action={other}/form><button>Send</button></form>
        <iframe src={other}/frame></iframe><script>if (!window.library) new WebSocket('{socket}/socket')</script>"#
    );
    let away = format!("{other}/redirect");
    let router = Router::new()
        .route(
            "/worker.js",
            script("onmessage = ({data}) => fetch(data, {method: 'POST', mode: 'no-cors'}).catch(() => {})"),
        )
        .route("/away", any(move || async move { axum::response::Redirect::to(&away) }));
    telling(&body, router)
}

#[test]
fn nothing_reaches_another_origin_and_the_page_is_not_blamed() {
    let _browser = one_at_a_time();
    let other = other_site();
    let (site, stumble) = (application(&other.url), Stumble::new());
    let run = walk(&stumble, &site.url, 40, &["--exclude", "/admin/*"]);
    assert_eq!((other.requests(), told(&run)), (vec![], vec![]));
    assert!(!site.was_asked("DELETE") && site.was_asked("GET /away") && site.was_asked("GET /worker.js"));
    let blocked = run.gaps.iter().filter(|gap| gap.kind == GapKind::Blocked);
    let blocked: Vec<_> =
        blocked.map(|gap| format!("{}: {}", gap.subject.replace(&other.url, "other"), gap.reason)).collect();
    for expected in [
        "other: scripts; --allow-origin lets them load",
        "other: a page on another site",
        "other: a write to another site",
        "DELETE /admin/wipe: excluded",
    ] {
        assert!(blocked.iter().any(|gap| gap == expected), "{expected} is not among {blocked:#?}");
    }
}

#[test]
fn an_allowed_origin_serves_scripts_but_gets_no_visit_write_or_secret() {
    let _browser = one_at_a_time();
    let other = other_site();
    let (site, stumble) = (application(&other.url), Stumble::new());
    let run = walk(
        &stumble,
        &site.url,
        40,
        &["--allow-origin", &other.url, "--header", "X-Secret: 1", "--read-only"],
    );
    assert_eq!(told(&run), [""; 0]);
    let mut requests = other.requests();
    requests.dedup();
    assert_eq!(requests, ["GET /library.js"]);
    assert!(
        site.was_asked("GET /told/library")
            && !site.was_asked("GET /told/leaked")
            && !site.was_asked("DELETE")
    );
}
