//! A request, and everything that came of it.

use std::time::Duration;

use http::{HeaderMap, Method, StatusCode};
use url::Url;

/// How a browser uses a link.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum LinkKind {
    /// A visitor may click it: `a`, `area`, and `link` relations such as `next` and `alternate`.
    Anchor,
    /// It loads as a page by itself: a frame or a `meta` refresh.
    Frame,
    /// A style sheet.
    Style,
    /// A script.
    Script,
    /// An image or an icon.
    Image,
    /// Anything else that the page loads: media, fonts, objects, a manifest.
    Other,
}

impl LinkKind {
    /// Whether it leads to a page, and not to a part of one.
    pub fn is_navigation(self) -> bool {
        matches!(self, Self::Anchor | Self::Frame)
    }
}

/// What a step asks of the server, without cookies and credentials.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request {
    /// The method.
    pub method: Method,
    /// The URL.
    pub url: Url,
    /// The body of a `POST`.
    pub body: Option<Body>,
    /// The page that it comes from, for `Referer` and `Origin`.
    pub referrer: Option<Url>,
    /// What a browser would load it as, for `Accept`.
    pub kind: LinkKind,
    /// Headers that a browser or a script gave it, in place of the usual ones.
    pub headers: Vec<(String, String)>,
}

impl Request {
    /// The request for a URL that a visitor types.
    pub fn open(url: Url) -> Self {
        Self {
            method: Method::GET,
            url,
            body: None,
            referrer: None,
            kind: LinkKind::Anchor,
            headers: Vec::new(),
        }
    }
}

/// A request's body.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Body {
    /// Its `Content-Type`.
    pub content_type: String,
    /// Its bytes.
    pub bytes: Vec<u8>,
}

/// A request with its redirects and its end.
#[derive(Debug, Clone)]
pub struct Exchange {
    /// The first request.
    pub request: Request,
    /// The requests that were answered with a redirect, the first one first.
    pub redirects: Vec<Hop>,
    /// The method of the last request sent.
    pub method: Method,
    /// The URL of the last request sent.
    pub url: Url,
    /// The 32 hex digits sent in `sentry-trace` and `traceparent`, on every hop.
    pub trace_id: String,
    /// The longest time that the server took to begin a response, over all hops.
    pub wait: Duration,
    /// The `wait` beyond which the user calls a response slow.
    pub slow: Duration,
    /// The last request's response.
    pub outcome: Result<Response, Failure>,
}

impl Exchange {
    /// The last answer's status, if there was one.
    pub fn status(&self) -> Option<StatusCode> {
        self.outcome.as_ref().ok().map(|response| response.status)
    }
}

/// A request that was answered with a redirect.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Hop {
    /// Its method.
    pub method: Method,
    /// Its URL.
    pub url: Url,
    /// The redirect's status.
    pub status: StatusCode,
}

/// A response.
#[derive(Debug, Clone)]
pub struct Response {
    /// Its status.
    pub status: StatusCode,
    /// Its headers.
    pub headers: HeaderMap,
    /// Its body, decompressed.
    pub body: Vec<u8>,
    /// The limit that cut the body short, in words, such as `larger than 10 MiB`.
    pub cut_short: Option<String>,
}

impl Response {
    /// The `Content-Type` header.
    pub fn content_type(&self) -> Option<&str> {
        self.headers.get(http::header::CONTENT_TYPE)?.to_str().ok()
    }

    /// The `Content-Type` in lower case and without parameters, such as `text/html`.
    pub fn media_type(&self) -> Option<String> {
        let header = String::from_utf8_lossy(self.headers.get(http::header::CONTENT_TYPE)?.as_bytes());
        let media_type = header.split([';', ',']).next()?.trim().to_ascii_lowercase();
        (!media_type.is_empty()).then_some(media_type)
    }
}

/// Why a request has no response to look at.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    /// The request, or a redirect from it, was not sent, because the run must keep away from it.
    #[error("{url} is {reason}")]
    Barred {
        /// The URL that was not requested.
        url: Box<Url>,
        /// Why, such as `on another site`.
        reason: String,
    },
    /// Nothing took the connection.
    #[error("could not connect: {0}")]
    Unreachable(String),
    /// The TLS handshake failed.
    #[error("the TLS handshake failed: {0}")]
    Tls(String),
    /// The server took the request, then broke off or answered with something that is not HTTP.
    #[error("{0}")]
    Broken(String),
    /// No response began in time.
    #[error("no response within {} s", .0.as_secs_f64())]
    Timeout(Duration),
    /// The redirects do not end.
    #[error("the redirects do not end")]
    RedirectLoop,
}
