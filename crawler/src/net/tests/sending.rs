use std::fmt::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use axum::Router;
use axum::extract::Path;
use axum::response::{IntoResponse, Redirect};
use axum::routing::{any, get};
use http::{HeaderMap, HeaderValue, Method, StatusCode, Uri};

use super::{offline, open, opening, posting, send, serve, serve_raw, text, with_user};
use crate::base::Failure;
use crate::net::{Http, HttpSettings, MAX_REDIRECTS};

async fn echo(method: Method, uri: Uri, headers: HeaderMap, body: String) -> String {
    let mut text = format!("{method} {uri} [{body}]\n");
    for (name, value) in &headers {
        writeln!(text, "{name}: {}", value.to_str().unwrap()).unwrap();
    }
    text
}

fn redirecting(to: &[u8]) -> Router {
    let to = HeaderValue::from_bytes(to).unwrap();
    let redirect =
        |Path(status): Path<u16>| async move { (StatusCode::from_u16(status).unwrap(), [("location", to)]) };
    Router::new().route("/go/{status}", any(redirect)).fallback(echo)
}

#[tokio::test]
async fn no_link_or_redirect_reaches_another_port() {
    let visits = Arc::new(AtomicUsize::new(0));
    let counted = visits.clone();
    let other =
        serve(Router::new().fallback(|| async move { counted.fetch_add(1, Relaxed).to_string() })).await;
    let settings = serve(redirecting(other.start.as_str().as_bytes())).await;
    for request in [opening(&other, "/"), opening(&settings, "/go/302"), posting(&settings, "/go/307", "a=1")]
    {
        let failure = send(&settings, request).await.outcome.unwrap_err();
        assert_eq!(failure.to_string(), format!("{} is on another site", other.start));
    }
    assert_eq!(text(&open(&other, "/").await), "0");
    assert_eq!(visits.load(Relaxed), 1);
}

#[test]
fn the_scope_says_why_a_request_is_barred() {
    let mut settings = with_user(offline(), "ann", "x");
    settings.include = vec!["/shop/*".into(), "/wiki?do=*".into()];
    settings.exclude = vec!["*/delete".into()];
    settings.read_only = true;
    let http = Http::new(&settings).unwrap();
    let bar = |path| http.bar(&Method::GET, &settings.start.join(path).unwrap());
    assert_eq!([bar("/"), bar("/shop/a/b?c=/d"), bar("/wiki?do=edit")], [None; 3]);
    assert_eq!([bar("/blog"), bar("/wikiXdo=edit")], [Some("not included"); 2]);
    assert_eq!([bar("/shop/1/delete?sure=1"), bar("/shop/%64elete")], [Some("excluded"); 2]);
    assert_eq!(bar("/shop/logout"), Some("a way to sign out"));
    assert_eq!(bar("https://localhost:8000/"), Some("on another site"));
    let shop = settings.start.join("/shop/a").unwrap();
    assert_eq!(http.bar(&Method::POST, &shop), Some("a write, and the run is read-only"));
    assert_eq!(Http::new(&offline()).unwrap().bar(&Method::GET, &shop.join("logout").unwrap()), None);
}

#[test]
fn bad_settings_name_their_cause() {
    let error = |settings| Http::new(&settings).unwrap_err().to_string();
    let remote = HttpSettings::new("http://shop.invalid/".parse().unwrap());
    assert!(error(remote.clone()).contains("shop.invalid is not this machine"));
    assert!(Http::new(&HttpSettings { read_only: true, ..remote }).is_ok());
    assert!(error(HttpSettings { exclude: vec!["/a[".into()], ..offline() }).contains("\"/a[\""));
    assert!(error(HttpSettings { exclude: vec!["admin".into()], ..offline() }).contains("begin with /"));
    assert!(error(HttpSettings { rate: Some(f64::NAN), ..offline() }).contains("above zero"));
    assert!(error(HttpSettings { ca_file: Some("absent.pem".into()), ..offline() }).contains("absent.pem"));
    let header = error(HttpSettings { headers: vec![("X-Key".into(), "hush\nhush".into())], ..offline() });
    assert!(header.contains("X-Key") && !header.contains("hush"));
}

#[tokio::test]
async fn only_307_and_308_keep_the_body_and_raw_text_in_a_location_is_escaped() {
    let settings = serve(redirecting("/café".as_bytes())).await;
    for status in [301, 302, 303, 307, 308] {
        let exchange = send(&settings, posting(&settings, &format!("/go/{status}"), "a=1")).await;
        let expected = if status < 307 { "GET /caf%C3%A9 []" } else { "POST /caf%C3%A9 [a=1]" };
        assert_eq!(text(&exchange).lines().next(), Some(expected));
    }
}

#[tokio::test]
async fn a_request_has_a_browsers_headers_and_no_userinfo() {
    let settings = serve(redirecting(b"/")).await;
    let mut request = posting(&settings, "/echo", "");
    request.url.set_username("ann").unwrap();
    let exchange = send(&settings, request).await;
    let (seen, origin) = (text(&exchange), settings.start.origin().ascii_serialization());
    for line in [
        format!("origin: {origin}\n"),
        format!("referer: {origin}/form\n"),
        format!("sentry-trace: {}-", exchange.trace_id),
        format!("traceparent: 00-{}-", exchange.trace_id),
        "content-length: 0\n".to_owned(),
        "user-agent: stumble/".to_owned(),
    ] {
        assert!(seen.contains(&line), "{line} in {seen}");
    }
    assert!(!seen.contains("authorization") && exchange.request.url.username().is_empty());
}

#[tokio::test]
async fn cookies_count_at_every_hop_and_belong_to_one_session() {
    let greet = |headers: HeaderMap| async move {
        match headers["cookie"].to_str().unwrap() {
            "mine=1" => ([("set-cookie", "seen=2; Secure")], Redirect::to("/")).into_response(),
            cookies => cookies.to_owned().into_response(),
        }
    };
    let router = Router::new().route("/", get(greet)).route("/loop", get(|| async { Redirect::to("/loop") }));
    let mut settings = serve(router).await;
    settings.start.set_host(Some("shop.localhost")).unwrap();
    settings.headers.push(("Cookie".into(), "mine=1".into()));
    let http = Http::new(&settings).unwrap();
    for _ in 0..2 {
        let exchange = http.session().send(opening(&settings, "/")).await;
        assert_eq!((text(&exchange), exchange.redirects.len()), ("mine=1; seen=2", 1));
    }
    assert_eq!(http.requests(), 4);
    let endless = open(&settings, "/loop").await;
    assert_eq!(
        (endless.outcome.unwrap_err(), endless.redirects.len()),
        (Failure::RedirectLoop, MAX_REDIRECTS + 1)
    );
}

#[tokio::test]
async fn a_stale_connection_is_retried_and_a_broken_response_is_reported() {
    let settings = serve_raw("HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nstay").await;
    let mut session = Http::new(&settings).unwrap().session();
    for _ in 0..4 {
        assert_eq!(text(&session.send(opening(&settings, "/")).await), "stay");
    }
    for response in ["", "hello\r\n\r\n", "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nshort"] {
        let outcome = open(&serve_raw(response).await, "/").await.outcome;
        assert!(matches!(outcome, Err(Failure::Broken(_))), "{response:?}: {outcome:?}");
    }
}

#[tokio::test]
async fn a_port_that_nothing_listens_on_is_unreachable() {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let settings = HttpSettings::new(format!("http://{}/", socket.local_addr().unwrap()).parse().unwrap());
    assert!(matches!(open(&settings, "/").await.outcome, Err(Failure::Unreachable(_))));
}
