//! Who may read and change.
//!
//! Even on loopback, any site that the user visits can make the browser send requests here. So a foreign
//! `Host` is refused, which stops DNS rebinding, and so is a post from another site. A password, where
//! there is one, comes on top. An ingest key opens nothing here.

mod password;
mod site;

use std::net::{IpAddr, SocketAddr};

use axum::extract::{ConnectInfo, Request, State};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use url::Url;

pub use self::password::Password;
use crate::parameters::with_query;
use crate::problem::Problem;
use crate::{Inbox, Settings};

const POLICY: &str = "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; \
                      base-uri 'none'; frame-ancestors 'none'";

pub struct Access {
    listen: IpAddr,
    pub public_url: Option<Url>,
    pub password: Option<Password>,
}

impl Access {
    pub fn new(listen: IpAddr, settings: Settings) -> Self {
        Self {
            listen,
            public_url: settings.public_url,
            password: settings.password.as_deref().map(Password::new),
        }
    }

    /// The server's root as this request names it, if that is one of its names.
    pub fn root(&self, headers: &HeaderMap) -> Result<Url, Problem> {
        let host = header_text(headers, "host").unwrap_or_default();
        site::root(host, self.listen, self.public_url.as_ref()).ok_or_else(|| {
            Problem::new(
                StatusCode::FORBIDDEN,
                "The inbox does not answer to this host name. To allow it, start it with --public-url.",
            )
        })
    }

    fn check_site(&self, request: &Request) -> Result<(), Problem> {
        let root = self.root(request.headers())?;
        if request.method().is_safe() || site::is_own_post(request.headers(), &root, self.public_url.as_ref())
        {
            return Ok(());
        }
        Err(Problem::new(
            StatusCode::FORBIDDEN,
            "This form was sent from another site, so nothing was changed.",
        ))
    }
}

/// Refuses foreign hosts and sites, and gives every response its protective headers.
pub async fn guard(State(inbox): State<Inbox>, request: Request, next: Next) -> Response {
    let (is_api, is_asset) = (is_api(&request), request.uri().path().starts_with("/assets/"));
    let mut response = match inbox.access.check_site(&request) {
        Ok(()) => next.run(request).await,
        Err(problem) if is_api => problem.into_json(),
        Err(problem) => problem.into_response(),
    };
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::X_FRAME_OPTIONS, "DENY"),
        // `no-referrer` would make browsers send `Origin: null` with our own forms.
        (header::REFERRER_POLICY, "same-origin"),
        (header::CACHE_CONTROL, if is_asset { "max-age=3600" } else { "no-store" }),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

/// Sends a browser without a session to the login page, and refuses a script without the password.
pub async fn require_password(
    State(inbox): State<Inbox>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    let is_allowed = match &inbox.access.password {
        Some(password) if request.uri().path() != "/login" => {
            password.admits(request.headers(), peer.ip()).await
        }
        _ => true,
    };
    if is_allowed {
        return next.run(request).await;
    }
    let wants_page =
        header_text(request.headers(), "accept").is_some_and(|types| types.contains("text/html"));
    if wants_page && !is_api(&request) && request.method().is_safe() {
        let back = request.uri().path_and_query().map_or("/", |path| path.as_str());
        return Redirect::to(&with_query("/login", [("next", back)])).into_response();
    }
    let advice = "Sign in, or send the inbox's password as `Authorization: Bearer PASSWORD`.";
    let problem = Problem::new(StatusCode::UNAUTHORIZED, advice);
    let response = if is_api(&request) { problem.into_json() } else { problem.into_response() };
    ([(header::WWW_AUTHENTICATE, "Bearer realm=\"Stumble\"")], response).into_response()
}

fn is_api(request: &Request) -> bool {
    request.uri().path().starts_with("/api/")
}

/// A header that is present but not text reads as empty, which no check accepts.
fn header_text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| std::str::from_utf8(value.as_bytes()).unwrap_or_default())
}
