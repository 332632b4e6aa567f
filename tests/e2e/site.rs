//! Small applications on a free loopback port.

use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Mutex};

use axum::extract::Request;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{Html, IntoResponse, Redirect};
use axum::routing::{MethodRouter, get};
use axum::{Form, Router};
use tokio::runtime::{Builder, Runtime};

pub const PASSWORD: &str = "hunter2-swordfish";
pub const LOGIN: &str = "ann:hunter2-swordfish";
pub const SESSION: &str = "c0ffee5e5510nb15cu17";

/// A running server, which stops on drop.
pub struct Site {
    /// Its origin, without a slash at the end.
    pub url: String,
    requests: Arc<Mutex<Vec<String>>>,
    _runtime: Runtime,
}

impl Site {
    pub fn serve(router: Router) -> Self {
        let requests = Arc::<Mutex<Vec<String>>>::default();
        let heard = Arc::clone(&requests);
        let router = router.layer(axum::middleware::map_request(move |request: Request| {
            heard.lock().unwrap().push(format!("{} {}", request.method(), request.uri()));
            async { request }
        }));
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        runtime.spawn(async { axum::serve(listener, router).await });
        Self { url, requests, _runtime: runtime }
    }

    /// Two pages without a fault.
    pub fn sound() -> Self {
        Self::serve(Router::new().route("/", shows("<a href=/about>About</a>")).route("/about", shows("Us")))
    }

    /// A page whose one link, "Report", answers 500.
    pub fn crashing() -> Self {
        Self::serve(Router::new().route("/", shows("<a href=/report>Report</a>")).route("/report", crashes()))
    }

    /// A login form for [`LOGIN`], and behind it a page that crashes and shows the request's headers.
    pub fn with_login() -> Self {
        Self::with_login_and_log(Path::new("/dev/null"))
    }

    /// The same, and each crash goes to `log` too.
    pub fn with_login_and_log(log: &Path) -> Self {
        let log = Arc::new(File::options().create(true).append(true).open(log).unwrap());
        let is_signed_in =
            |headers: &HeaderMap| format!("{:?}", headers.get(header::COOKIE)).contains(SESSION);
        let form = "<form method=post><input name=username><input type=password name=password>\
                    <button>Sign in</button></form>";
        let sign_in = move |Form(fields): Form<HashMap<String, String>>| async move {
            if fields.get("password").is_some_and(|password| password == PASSWORD) {
                ([(header::SET_COOKIE, format!("session={SESSION}"))], Redirect::to("/")).into_response()
            } else {
                page(&format!("<p class=error>Wrong password</p>{form}")).into_response()
            }
        };
        let home = move |headers: HeaderMap| async move {
            if !is_signed_in(&headers) {
                return Redirect::to("/login").into_response();
            }
            page("<a href=/report>Report</a> <a href=/logout>Sign out</a>").into_response()
        };
        let report = move |headers: HeaderMap| async move {
            if !is_signed_in(&headers) {
                return Redirect::to("/login").into_response();
            }
            let trace = format!(
                "Traceback (most recent call last):\n  File \"/srv/shop/report.py\", line 8, in report\n    \
                 connect()\nValueError: {PASSWORD} {headers:?}\n"
            );
            log.as_ref().write_all(trace.as_bytes()).unwrap();
            (StatusCode::INTERNAL_SERVER_ERROR, trace).into_response()
        };
        let router = Router::new().route("/", get(home)).route("/report", get(report));
        Self::serve(router.route("/login", shows(form).post(sign_in)))
    }

    /// Each request so far, such as `GET /about`.
    pub fn requests(&self) -> Vec<String> {
        self.requests.lock().unwrap().clone()
    }

    pub fn was_asked(&self, start: &str) -> bool {
        self.requests().iter().any(|request| request.starts_with(start))
    }
}

/// A port that is held, so that no other test takes it, and where nothing listens.
pub fn deaf_port() -> (tokio::net::TcpSocket, String) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let url = format!("http://{}", socket.local_addr().unwrap());
    (socket, url)
}

/// A valid page around `body`.
pub fn page(body: &str) -> Html<String> {
    Html(format!("<!doctype html><html lang=en><title>Test</title><body>{body}</body></html>"))
}

pub fn shows(body: &str) -> MethodRouter {
    let page = page(body);
    get(move || async { page })
}

pub fn crashes() -> MethodRouter {
    get(|| async { (StatusCode::INTERNAL_SERVER_ERROR, page("Sorry")) })
}
