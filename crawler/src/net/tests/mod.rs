//! The driver against real servers on loopback.

mod encodings;
mod limits;
mod origins;
mod secrets;
mod sending;
mod tls;

use axum::Router;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpListener;
use url::Url;

use super::{Credentials, Http, HttpSettings};
use crate::base::{Body, Exchange, Request};

pub async fn listen() -> (TcpListener, HttpSettings) {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let start = Url::parse(&format!("http://{}/", listener.local_addr().unwrap())).unwrap();
    (listener, HttpSettings::new(start))
}

pub async fn serve(router: Router) -> HttpSettings {
    let (listener, settings) = listen().await;
    tokio::spawn(async { axum::serve(listener, router).await });
    settings
}

/// Answers the first request of each connection with `response`, and hangs up on the second.
pub async fn serve_raw(response: impl Into<Vec<u8>>) -> HttpSettings {
    let ((listener, settings), response) = (listen().await, response.into());
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            let response = response.clone();
            tokio::spawn(async move {
                let mut request = [0; 4096];
                let _ = stream.read(&mut request).await;
                let _ = stream.write_all(&response).await;
                if response.ends_with(b"stay") {
                    let _ = stream.read(&mut request).await;
                }
            });
        }
    });
    settings
}

pub fn opening(settings: &HttpSettings, path: &str) -> Request {
    Request::open(settings.start.join(path).unwrap())
}

pub fn posting(settings: &HttpSettings, path: &str, text: &str) -> Request {
    let body = Body { content_type: "application/x-www-form-urlencoded".to_owned(), bytes: text.into() };
    let referrer = settings.start.join("/form#top").ok();
    Request { method: http::Method::POST, body: Some(body), referrer, ..opening(settings, path) }
}

pub async fn send(settings: &HttpSettings, request: Request) -> Exchange {
    Http::new(settings).unwrap().session().send(request).await
}

pub async fn open(settings: &HttpSettings, path: &str) -> Exchange {
    send(settings, opening(settings, path)).await
}

pub fn text(exchange: &Exchange) -> &str {
    str::from_utf8(&exchange.outcome.as_ref().unwrap().body).unwrap()
}

pub fn with_user(settings: HttpSettings, name: &str, password: &str) -> HttpSettings {
    HttpSettings {
        user: Some(Credentials { name: name.to_owned(), password: password.to_owned() }),
        ..settings
    }
}

pub fn offline() -> HttpSettings {
    HttpSettings::new(Url::parse("http://localhost:8000/").unwrap())
}
