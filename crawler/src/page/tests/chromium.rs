//! Real Chromium and Stumble submit the same forms to one server, which must not be able to tell them apart.

use std::os::unix::fs::MetadataExt;
use std::process::Stdio;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::body::Bytes;
use axum::extract::State;
use axum::response::Html;
use axum::routing::{get, post};
use axum::{Json, Router};
use encoding_rs::{Encoding, SHIFT_JIS, WINDOWS_1252};
use http::{HeaderMap, Method, Uri, header};
use scraper::Selector;
use serde_json::json;
use stumble_report::Values;
use tokio::process::{Child, Command};
use url::Url;

use crate::base::Request;
use crate::net::{Http, HttpSettings};
use crate::page::Document;

/// Each page's path, type and bytes.
fn pages() -> Vec<(&'static str, &'static str, Vec<u8>)> {
    let legacy = |encoding: &'static Encoding, label| {
        encoding.encode(&include_str!("legacy.html").replace("ENCODING", label)).0.into_owned()
    };
    let wide = "\u{feff}".encode_utf16().chain(include_str!("legacy.html").encode_utf16());
    vec![
        ("/forms", "text/html", include_bytes!("forms.html").into()),
        ("/meta", "text/html", legacy(SHIFT_JIS, "shift_jis")),
        ("/header", "text/html; charset=ISO-8859-1", legacy(WINDOWS_1252, "utf-8")),
        ("/mark", "text/html; charset=shift_jis", wide.flat_map(u16::to_le_bytes).collect()),
        ("/xml", "application/xhtml+xml", include_bytes!("forms.xhtml").into()),
    ]
}

/// Every form with every button, untouched and filled in: as orders for Chromium, and as Stumble's requests.
fn cases(origin: &Url) -> (Vec<serde_json::Value>, Vec<Request>) {
    let (mut orders, mut requests) = (Vec::new(), Vec::new());
    let selector = Selector::parse("form").unwrap();
    for (path, content_type, body) in pages() {
        let url = origin.join(&format!("{path}?from=1")).unwrap();
        let document = Document::parse(&url, Some(content_type), &body).unwrap();
        let elements: Vec<_> = document.html.select(&selector).collect();
        assert_eq!(elements.len(), document.page.forms.len(), "{path}");
        for (place, (form, element)) in document.page.forms.iter().zip(elements).enumerate() {
            let typed =
                element.attr("data-typed").map(|typed| serde_json::from_str::<Values>(typed).unwrap());
            for values in std::iter::once(Values::new()).chain(typed) {
                for button in form.buttons().enumerate().map(Some).chain([None]) {
                    let (nth, button) = button.unzip();
                    orders.push(json!({"page": url, "form": place, "button": nth, "values": values}));
                    requests.push(form.request(&url, button, &values));
                }
            }
        }
    }
    (orders, requests)
}

type Received = Arc<Mutex<Vec<String>>>;

async fn record(
    State(received): State<Received>,
    method: Method,
    uri: Uri,
    headers: HeaderMap,
    body: Bytes,
) -> Html<&'static str> {
    let read = |name| headers.get(name).map(|value| value.to_str().unwrap());
    let compared = ["content-type", "content-length", "referer", "origin"].map(read);
    let mut request = format!("{method} {uri} {compared:?} {}", body.escape_ascii());
    if let Some((_, boundary)) = read("content-type").and_then(|it| it.split_once("boundary=")) {
        request = request.replace(boundary, "BOUNDARY");
    }
    received.lock().unwrap().push(request);
    Html("<!doctype html><title>Received</title>")
}

fn start_chromium(url: &Url, profile: &std::path::Path) -> Child {
    let is_root = profile.metadata().unwrap().uid() == 0;
    let start = |program| {
        Command::new(program)
            .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
            .args(["--disable-background-networking", "--disable-component-update", "--no-proxy-server"])
            .arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
            .arg(format!("--user-data-dir={}", profile.display()))
            .args(is_root.then_some("--no-sandbox"))
            .arg(url.as_str())
            .stdout(Stdio::null())
            .stderr(std::fs::File::create(profile.join("errors")).unwrap())
            .kill_on_drop(true)
            .spawn()
            .ok()
    };
    let programs = ["chromium", "chromium-browser", "google-chrome"];
    programs
        .into_iter()
        .find_map(start)
        .unwrap_or_else(|| panic!("this test needs one of {programs:?} on PATH"))
}

#[tokio::test]
async fn every_form_sends_what_chromium_sends() {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let origin = Url::parse(&format!("http://{}/", listener.local_addr().unwrap())).unwrap();
    let (orders, requests) = cases(&origin);
    let received = Received::default();
    let (done, mut outcome) = tokio::sync::mpsc::unbounded_channel();
    let served_orders = Json(orders.clone());
    let mut router = Router::new()
        .route("/", get(Html(include_str!("submitter.html"))))
        .route("/favicon.ico", get(()))
        .route("/cases", get(served_orders))
        .route("/done", post(move |failure: String| async move { done.send(failure).unwrap() }))
        .fallback(record);
    for (path, content_type, body) in pages() {
        router = router.route(path, get(([(header::CONTENT_TYPE, content_type)], body)).post(record));
    }
    tokio::spawn(axum::serve(listener, router.with_state(received.clone())).into_future());

    let profile = tempfile::tempdir().unwrap();
    let mut chromium = start_chromium(&origin, profile.path());
    let errors = || std::fs::read_to_string(profile.path().join("errors")).unwrap();
    tokio::select! {
        failure = outcome.recv() => assert_eq!(failure.unwrap(), ""),
        status = chromium.wait() => panic!("Chromium ended with {status:?}: {}", errors()),
        () = tokio::time::sleep(Duration::from_mins(3)) => {
            panic!("Chromium stalled after {} forms: {}", received.lock().unwrap().len(), errors());
        }
    }
    chromium.kill().await.unwrap();
    let theirs = std::mem::take(&mut *received.lock().unwrap());

    let mut session = Http::new(&HttpSettings::new(origin)).unwrap().session();
    for request in requests {
        session.send(request).await.outcome.unwrap();
    }
    let ours = received.lock().unwrap();
    assert_eq!((theirs.len(), ours.len()), (orders.len(), orders.len()));
    let pairs = theirs.iter().zip(ours.iter()).filter(|(theirs, ours)| theirs != ours);
    let differences: Vec<_> =
        pairs.map(|(theirs, ours)| format!("Chromium {theirs}\nStumble  {ours}")).collect();
    assert!(differences.is_empty(), "{}", differences.join("\n\n"));
    println!("{} requests are the same", orders.len());
}
