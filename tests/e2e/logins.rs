//! Logins beyond one form: a second factor, a provider on another origin, limits, and sessions that end.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::SystemTime;

use axum::Router;
use axum::extract::Request;
use axum::http::{Method, StatusCode, header};
use axum::response::{IntoResponse, Redirect, Response};
use stumble_crawler::Totp;

use crate::site::{LOGIN, PASSWORD, Site, crashes, page, shows};
use crate::stumble::Stumble;

const MENU: &str = "<a href=/report>Report</a> <a href=/logout>Sign out</a>";
/// Its codes last a second, so that waiting for the next one is short.
const TOTP: &str = "otpauth://totp/ann?secret=GEZDGNBVGY3TQOJQ&period=1";

/// A request, and the sessions that are signed in.
struct Asked<'a> {
    is_post: bool,
    /// The path and query.
    target: String,
    body: String,
    session: String,
    signed_in: &'a mut HashSet<String>,
}

impl Asked<'_> {
    fn is_inside(&self) -> bool {
        self.signed_in.contains(&self.session)
    }

    fn has_password(&self) -> bool {
        self.is_post && self.body.contains(PASSWORD)
    }

    fn new_session(&mut self) -> String {
        let session = format!("{:032x}", rand::random::<u128>());
        self.signed_in.insert(session.clone());
        session
    }

    fn admit(&mut self) -> Response {
        ([(header::SET_COOKIE, format!("sid={}; Path=/", self.new_session()))], Redirect::to("/"))
            .into_response()
    }

    /// A login form, and behind it `menu` and a page that crashes.
    fn usual(&mut self, menu: &str) -> Response {
        match self.target.as_str() {
            "/login" if self.has_password() => self.admit(),
            "/login" => login_form(""),
            _ if !self.is_inside() => redirect("/login"),
            "/report" => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
            _ => page(menu).into_response(),
        }
    }
}

fn serve(respond: impl FnMut(&mut Asked<'_>) -> Response + Send + 'static) -> Site {
    let state = Arc::new(Mutex::new((respond, HashSet::new())));
    Site::serve(Router::new().fallback(move |request: Request| async move {
        let (head, body) = request.into_parts();
        let body =
            String::from_utf8_lossy(&axum::body::to_bytes(body, usize::MAX).await.unwrap()).into_owned();
        let cookie = head.headers.get(header::COOKIE).map_or("", |cookie| cookie.to_str().unwrap());
        let (respond, signed_in) = &mut *state.lock().unwrap();
        let (is_post, target) = (head.method == Method::POST, head.uri.to_string());
        respond(&mut Asked { is_post, target, body, session: cookie.replace("sid=", ""), signed_in })
    }))
}

fn redirect(to: &str) -> Response {
    Redirect::to(to).into_response()
}

fn login_form(action: &str) -> Response {
    let fields = "<input name=username><input type=password name=password><button>Sign in</button>";
    let action = if action.is_empty() { String::new() } else { format!(" action='{action}'") };
    page(&format!("<form method=post{action}>{fields}</form>")).into_response()
}

/// Walks signed in, finds the one crash, and gives the status of its replay.
fn replayed(site: &Site, flags: &[&str]) -> Option<i32> {
    let (stumble, flags) = (Stumble::new(), [&["--user", LOGIN], flags].concat());
    assert_eq!(stumble.walk(&site.url, &flags).exits(1).checks(), ["http/server-error"]);
    stumble.run(&[&["replay", &stumble.saved_findings()[0]], &flags[..]].concat()).status
}

#[test]
fn a_one_time_code_is_entered_though_each_is_good_once() {
    let (totp, mut used) = (TOTP.parse::<Totp>().unwrap(), HashSet::new());
    let site = serve(move |asked| match asked.target.as_str() {
        "/login" if asked.has_password() => redirect("/second"),
        "/second" => {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
            let is_right = (now - 60..=now).any(|second| asked.body == format!("otp={}", totp.code(second)));
            if is_right && used.insert(asked.body.clone()) {
                return asked.admit();
            }
            page("<form method=post><input name=otp><button>Verify</button></form>").into_response()
        }
        _ => asked.usual(MENU),
    });
    assert_eq!(replayed(&site, &["--totp", TOTP]), Some(1));

    let walk = |flags: &[&str]| Stumble::new().walk(&site.url, &[&["--user", LOGIN], flags].concat());
    walk(&[]).exits(2).says("one-time code").says("--totp");
    walk(&["--totp", &TOTP.replace("GEZD", "AAAA")]).exits(2).says("did not take the one-time code");
    walk(&["--totp", "not base32!"]).exits(2).says("bad --totp").never_says("base32!");
}

#[test]
fn a_provider_on_another_origin_signs_in_once_it_is_named() {
    let application = Arc::new(OnceLock::<String>::new());
    let known = application.clone();
    let provider = serve(move |asked| {
        if !asked.has_password() {
            return login_form("");
        }
        let ticket = "<input type=hidden name=ticket value=good>";
        page(&format!("<form method=post action='{}/back'>{ticket}</form>", known.get().unwrap()))
            .into_response()
    });
    let authorize = format!("{}/authorize", provider.url);
    let site = serve(move |asked| match asked.target.as_str() {
        "/login" => redirect(&authorize),
        "/back" if asked.body == "ticket=good" => asked.admit(),
        _ => asked.usual(MENU),
    });
    application.set(site.url.clone()).unwrap();

    Stumble::new()
        .walk(&site.url, &["--user", LOGIN])
        .exits(2)
        .says(&format!("--own-origin {}", provider.url));
    assert_eq!(provider.requests(), [""; 0]);
    assert_eq!(replayed(&site, &["--own-origin", &provider.url]), Some(1));
}

#[test]
fn a_fault_on_another_origin_replays_only_with_that_origin() {
    let other = Site::serve(
        Router::new().route("/", shows("<a href=/report>Report</a>")).route("/report", crashes()),
    );
    let site = Site::serve(Router::new().route("/", shows(&format!("<a href='{}/'>Office</a>", other.url))));
    let stumble = Stumble::new();
    assert_eq!(
        stumble.walk(&site.url, &["--own-origin", &other.url]).exits(1).checks(),
        ["http/server-error"]
    );
    assert!(!site.was_asked("GET /report"));

    let file = &stumble.saved_findings()[0];
    stumble.run(&["replay", file, "--own-origin", &other.url]).exits(1);
    let before = other.requests().len();
    stumble.run(&["replay", file]).exits(125);
    assert_eq!(other.requests().len(), before);
}

#[cfg(feature = "browser")]
#[test]
fn a_fault_of_an_api_on_another_origin_is_not_gone_where_it_is_blocked() {
    let api = Site::serve(Router::new().fallback(|| async { StatusCode::INTERNAL_SERVER_ERROR }));
    let call = format!("fetch('{}/notes', {{ method: 'POST' }}).catch(() => 0)", api.url);
    let site = Site::serve(Router::new().route("/", shows(&format!("Notes<script>{call}</script>"))));
    let stumble = Stumble::new();
    let flags = ["--browser", "--own-origin", &api.url, "--jobs", "1", "--steps", "20"];
    assert_eq!(stumble.walk(&site.url, &flags).exits(1).checks(), ["http/server-error"]);
    let file = &stumble.saved_findings()[0];
    stumble.run(&["replay", file, "--own-origin", &api.url]).exits(1);
    stumble.run(&["replay", file]).exits(125).says("--own-origin");
}

#[test]
fn a_session_in_the_url_is_each_visitors_own() {
    let site = serve(|asked| {
        let target = asked.target.clone();
        let (path, session) = target.split_once(";jsessionid=").unwrap_or((&target, ""));
        match path {
            "/login" if asked.has_password() => redirect(&format!("/;jsessionid={}", asked.new_session())),
            "/login" => login_form("/login"),
            _ if !asked.signed_in.contains(session) => redirect("/login"),
            "/report" => StatusCode::INTERNAL_SERVER_ERROR.into_response(),
            _ => page(&format!(
                "<a href='/report;jsessionid={session}'>Report</a> <a href='/logout;jsessionid={session}'>Sign out</a>"
            ))
            .into_response(),
        }
    });
    assert_eq!(replayed(&site, &[]), Some(1));
}

#[test]
fn a_page_that_ends_the_login_unseen_is_named_and_then_avoided() {
    let ended = Arc::new(Mutex::new(0));
    let counted = ended.clone();
    let site = serve(move |asked| {
        if asked.target == "/desk?guest=1" {
            *counted.lock().unwrap() += u32::from(asked.signed_in.remove(&asked.session));
            return page("<a href=/>Home</a>").into_response();
        }
        asked.usual("<a href=/a>A</a> <a href='/desk?guest=1'>Desk</a> <a href=/logout>Sign out</a>")
    });
    let outcome = Stumble::new().walk(&site.url, &["--user", LOGIN, "--jobs", "1", "--steps", "400"]);
    outcome.exits(0).says("of 400 steps signed in");
    let report = outcome.report();
    let gaps = report["gaps"].as_array().unwrap().iter();
    let blamed =
        gaps.filter(|gap| gap["kind"] == "login" && gap["reason"].to_string().contains("ends the login"));
    assert_eq!(blamed.map(|gap| &gap["subject"]).collect::<Vec<_>>(), ["GET /desk?guest=1"]);
    assert!(*ended.lock().unwrap() <= 6, "{ended:?}");
}

#[test]
fn visitors_share_sessions_where_logins_are_limited() {
    let refused = Arc::new(Mutex::new(0));
    let counted = refused.clone();
    let site = serve(move |asked| {
        if asked.has_password() && asked.signed_in.len() >= 3 {
            *counted.lock().unwrap() += 1;
            return (StatusCode::TOO_MANY_REQUESTS, [(header::RETRY_AFTER, "600")]).into_response();
        }
        asked.usual(&format!("{MENU}<form method=post action=/note><button>Note</button></form>"))
    });
    let outcome = Stumble::new().walk(&site.url, &["--user", LOGIN, "--jobs", "1", "--steps", "600"]);
    assert_eq!(outcome.says("with 3 logins").report()["findings"][0]["reproduced"], true);
    assert!(*refused.lock().unwrap() <= 2, "{refused:?}");
}
