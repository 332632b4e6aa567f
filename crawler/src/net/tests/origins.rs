use axum::Router;
use http::{HeaderMap, Method};
use url::Url;

use super::{offline, opening, serve, text};
use crate::base::Request;
use crate::net::{Extras, Http, HttpSettings};

fn owning(other: &str) -> Extras {
    Extras { own_origins: vec![other.parse().unwrap()], ..Extras::default() }
}

#[test]
fn an_own_origin_is_under_the_same_rules() {
    let bar = |settings: HttpSettings, method, url: &str| {
        let http = Http::with_extras(&settings, &owning("http://localhost:9000")).unwrap();
        http.bar(&method, &Url::parse(url).unwrap())
    };
    assert_eq!(bar(offline(), Method::POST, "http://localhost:9000/a"), None);
    assert_eq!(bar(offline(), Method::GET, "http://localhost:9001/a"), Some("on another site"));
    let read_only = HttpSettings { read_only: true, ..offline() };
    assert!(bar(read_only, Method::POST, "http://localhost:9000/a").is_some());
    let excluding = |glob: &str| HttpSettings { exclude: vec![glob.to_owned()], ..offline() };
    assert_eq!(bar(excluding("/a"), Method::GET, "http://localhost:9000/a"), Some("excluded"));
    assert_eq!(
        bar(excluding("http://localhost:9000/*"), Method::GET, "http://localhost:9000/"),
        Some("excluded")
    );
    assert_eq!(bar(excluding("http://localhost:9000/*"), Method::GET, "http://localhost:8000/a"), None);

    let remote = Http::with_extras(&offline(), &owning("https://api.invalid")).unwrap_err();
    assert!(remote.to_string().contains("api.invalid is not this machine"));
}

#[tokio::test]
async fn another_origin_gets_only_what_a_browser_would_send_there() {
    let echo = || Router::new().fallback(|headers: HeaderMap| async move { format!("{headers:?}") });
    let (mut settings, mut other) = (serve(echo()).await, serve(echo()).await.start);
    other.set_host(Some("localhost")).unwrap();
    settings.headers = vec![("X-Key".into(), "by-flag".into())];
    settings.cookies = vec![("sid".into(), "by-cookie".into())];
    let mut session = Http::with_extras(&settings, &owning(other.as_str())).unwrap().session();
    session.keep_header(&settings.start, "X-Token", "by-script");

    let referrer = settings.start.join("/private-page").ok();
    let at_home = session.send(Request { referrer: referrer.clone(), ..opening(&settings, "/") }).await;
    let elsewhere = session.send(Request { referrer, ..Request::open(other) }).await;
    for secret in ["by-flag", "by-cookie", "by-script", "private-page"] {
        assert!(text(&at_home).contains(secret) && !text(&elsewhere).contains(secret), "{secret}");
    }
}
