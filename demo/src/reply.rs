//! What a handler answers, and how that reaches the wire.

use std::io;
use std::time::Duration;

use axum::body::Body;
use axum::http::header::{CONTENT_TYPE, LOCATION};
use axum::http::{HeaderName, HeaderValue, StatusCode};
use axum::response::Response;
use futures_util::{StreamExt, stream};

use crate::html::{document, escape};
use crate::session::Session;

pub const HTML: &str = "text/html; charset=utf-8";
pub const JSON: &str = "application/json";

/// An error is a response too: one that leaves the handler early.
pub type Outcome = Result<Reply, Reply>;

pub struct Reply {
    status: StatusCode,
    headers: Vec<(HeaderName, String)>,
    /// Set while `body` still lacks the shop's layout.
    title: Option<Box<str>>,
    body: Vec<u8>,
    log_entry: Option<Box<str>>,
    /// Ordinary lines for the log, each with how long after the request it is written.
    pub notes: Vec<(Duration, String)>,
    delivery: Delivery,
}

#[derive(Clone, Copy)]
pub enum Delivery {
    Prompt,
    Slow,
    Never,
    /// The connection breaks after half of the body.
    Broken,
}

impl Reply {
    /// Bytes without any header.
    pub fn bytes(body: impl Into<Vec<u8>>) -> Self {
        Self {
            status: StatusCode::OK,
            headers: Vec::new(),
            title: None,
            body: body.into(),
            log_entry: None,
            notes: Vec::new(),
            delivery: Delivery::Prompt,
        }
    }

    pub fn file(media_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self::bytes(body).with_header(CONTENT_TYPE, media_type)
    }

    pub fn json(value: &serde_json::Value) -> Self {
        Self::file(JSON, value.to_string())
    }

    /// A page in the shop's layout. The title is text and the content is markup.
    pub fn page(title: &str, content: impl Into<String>) -> Self {
        Self { title: Some(title.into()), ..Self::file(HTML, content.into()) }
    }

    /// A page of one paragraph of text.
    pub fn message(title: &str, text: &str) -> Self {
        Self::page(title, format!("<p>{}</p>", escape(text)))
    }

    pub fn problem(status: StatusCode, text: &str) -> Self {
        Self::message(status.canonical_reason().unwrap_or("Sorry"), text).with_status(status)
    }

    pub fn not_found() -> Self {
        Self::problem(StatusCode::NOT_FOUND, "We have no such page.")
    }

    pub fn redirect(url: &str) -> Self {
        Self::bytes([]).with_status(StatusCode::SEE_OTHER).with_header(LOCATION, url)
    }

    pub fn with_status(self, status: StatusCode) -> Self {
        Self { status, ..self }
    }

    pub fn with_header(mut self, name: HeaderName, value: &str) -> Self {
        self.headers.push((name, value.to_owned()));
        self
    }

    pub fn with_delivery(self, delivery: Delivery) -> Self {
        Self { delivery, ..self }
    }

    /// Has `entry` appended to the log before the response goes out.
    pub fn logging(self, entry: String) -> Self {
        Self { log_entry: Some(entry.into()), ..self }
    }

    pub fn noting(mut self, delay: Duration, note: String) -> Self {
        self.notes.push((delay, note));
        self
    }

    pub fn log_entry(&self) -> Option<&str> {
        self.log_entry.as_deref()
    }

    /// Wraps a page in the layout, which shows the session as the handler left it.
    pub fn laid_out(mut self, session: &Session) -> Self {
        if let Some(title) = self.title.take() {
            self.body = document(session, &title, &String::from_utf8_lossy(&self.body)).into();
        }
        self
    }

    pub async fn deliver(self, slow: Duration) -> Response {
        let body = match self.delivery {
            Delivery::Prompt => Body::from(self.body),
            Delivery::Slow => {
                tokio::time::sleep(slow).await;
                Body::from(self.body)
            }
            // Dropped when the client hangs up.
            Delivery::Never => std::future::pending().await,
            Delivery::Broken => broken(self.body),
        };
        let mut response = Response::new(body);
        *response.status_mut() = self.status;
        let headers = self.headers.into_iter();
        let headers = headers.filter_map(|(name, value)| Some((name, HeaderValue::try_from(value).ok()?)));
        response.headers_mut().extend(headers);
        response
    }
}

impl From<Outcome> for Reply {
    fn from(outcome: Outcome) -> Self {
        outcome.unwrap_or_else(|early| early)
    }
}

fn broken(mut body: Vec<u8>) -> Body {
    body.truncate(body.len() / 2);
    let failure = stream::once(async {
        // The pause lets the first half leave before the connection closes.
        tokio::time::sleep(Duration::from_millis(5)).await;
        Err(io::Error::other("the export stopped"))
    });
    Body::from_stream(stream::iter([Ok(body)]).chain(failure))
}
