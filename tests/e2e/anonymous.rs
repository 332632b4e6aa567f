//! An anonymous visitor really is anonymous.

use std::sync::{Arc, Mutex};

use axum::Router;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Redirect};
use axum::routing::get;
use serde_json::Value;

use crate::site::{Site, page, shows};
use crate::stumble::Stumble;

const FORM: &str = "<form method=post><input name=username><input type=password name=password><button>Sign in</button></form>";

fn is_signed_in(headers: &HeaderMap) -> bool {
    headers.get(header::COOKIE).is_some_and(|cookies| cookies.to_str().unwrap().contains("session=open"))
}

/// Only visitors who are not signed in are shown the link to `/join`, which crashes for them alone.
fn site(at_join: Arc<Mutex<Vec<HeaderMap>>>) -> Site {
    let home = |headers: HeaderMap| async move {
        let link =
            if is_signed_in(&headers) { "<a href=/logout>Sign out</a>" } else { "<a href=/join>Join</a>" };
        page(&format!("<a href=/about>About</a> {link}"))
    };
    let join = move |headers: HeaderMap| async move {
        if is_signed_in(&headers) {
            return Redirect::to("/").into_response();
        }
        at_join.lock().unwrap().push(headers);
        StatusCode::INTERNAL_SERVER_ERROR.into_response()
    };
    let sign_in = || async { ([(header::SET_COOKIE, "session=open")], Redirect::to("/")) };
    let router = Router::new().route("/", get(home)).route("/about", shows("Us")).route("/join", get(join));
    Site::serve(router.route("/login", shows(FORM).post(sign_in)))
}

#[test]
fn it_sends_none_of_the_user_s_credentials_and_its_findings_replay_without_them() {
    let at_join = Arc::default();
    let (site, stumble) = (site(Arc::clone(&at_join)), Stumble::new());
    let walk = ["walk", &site.url, "--steps", "2500", "--jobs", "1", "--seed", "1", "--json", "-"];
    let login = ["--user", "ada:open-sesame-1", "--login-url", "/login", "--cookie", "team=blue"];
    let headers = ["--header", "X-Api-Key: 4f9d2c7e1b", "--header", "Accept-Language: de"];
    let report = stumble.run(&[&walk[..], &login, &headers].concat()).exits(1).report();

    let sent = at_join.lock().unwrap().clone();
    assert!(!sent.is_empty());
    for headers in sent {
        for credential in ["cookie", "authorization", "x-api-key"] {
            assert!(!headers.contains_key(credential), "{headers:?}");
        }
        assert_eq!(headers["accept-language"], "de");
    }
    let is_crash = |finding: &&Value| finding["check"] == "http/server-error";
    let crash = report["findings"].as_array().unwrap().iter().find(is_crash).unwrap();
    stumble.run(&["replay", &format!(".stumble/findings/{}.json", crash["id"].as_str().unwrap())]).exits(1);
}
