//! One visitor's requests: its cookies, a browser's headers, and redirects followed hop by hop.

use std::collections::HashMap;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use cookie_store::RawCookie;
use http::{HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header};
use percent_encoding::{CONTROLS, percent_encode};
use url::{Origin, Position, Url};

use super::browser::Cookie;
use super::cookies::Jar;
use super::scope::Purpose;
use super::url_session::UrlSession;
use super::{Http, body};
use crate::base::{Exchange, Failure, Hop, Request, Response, without_userinfo};
use crate::page::{LinkKind, htmx};

/// The most redirects that one request follows, as in browsers. Counting, unlike looking for a
/// repeated URL, lets a page redirect to itself after it has set a cookie or changed its state.
pub const MAX_REDIRECTS: usize = 20;

/// Browsers send only the origin in place of a longer `Referer`, as they do to another origin.
const MAX_REFERRER_BYTES: usize = 4096;

/// One visitor's cookies and login. A clone starts from the same cookies and then goes its own way.
#[derive(Debug, Clone)]
pub struct Session {
    pub(crate) http: Http,
    pub(crate) jar: Jar,
    pub(crate) landing: Option<Url>,
    /// The secret headers that a page's scripts have sent to each origin, such as the token of their login.
    kept_headers: HashMap<Origin, HeaderMap>,
    in_urls: UrlSession,
}

impl Session {
    pub(crate) fn new(http: Http) -> Self {
        let jar = http.account().jar.clone();
        Self::with_jar(http, jar)
    }

    fn with_jar(http: Http, jar: Jar) -> Self {
        Self { http, jar, landing: None, kept_headers: HashMap::new(), in_urls: UrlSession::default() }
    }

    /// What it sends through.
    pub fn http(&self) -> &Http {
        &self.http
    }

    /// Where the login led, if that is a page that the walk may open.
    pub fn landing(&self) -> Option<&Url> {
        self.landing.as_ref()
    }

    /// Its cookies, whatever their paths.
    pub(crate) fn cookies(&self) -> Vec<Cookie> {
        self.jar.cookies()
    }

    /// The same for a browser's request, which has its own cookies and tokens.
    pub(crate) fn without_cookies(&self) -> Self {
        Self::with_jar(self.http.clone(), Jar::default())
    }

    pub(crate) fn keep_header(&mut self, url: &Url, name: &str, value: &str) {
        if let (Ok(name), Ok(mut header)) = (HeaderName::try_from(name), HeaderValue::try_from(value)) {
            header.set_sensitive(true);
            let token = RawCookie::new(name.as_str(), value.rsplit(' ').next().unwrap_or(value));
            self.http.shared.secrets.lock().unwrap_or_else(PoisonError::into_inner).learn(&token);
            self.kept_headers.entry(url.origin()).or_default().insert(name, header);
        }
    }

    /// Sends `request` and follows its redirects, as far as the scope allows.
    pub async fn send(&mut self, request: Request) -> Exchange {
        self.send_for(request, Purpose::Walk, Purpose::Walk).await
    }

    /// Sends `request` for the purpose `first`, and the requests that it is redirected to for `then`.
    pub(crate) async fn send_for(&mut self, mut request: Request, first: Purpose, then: Purpose) -> Exchange {
        request.url = without_userinfo(request.url);
        request.referrer = request.referrer.map(without_userinfo);
        self.in_urls.apply(&mut request, &self.jar);
        let trace_id = new_trace_id();
        let (mut redirects, mut wait) = (Vec::new(), Duration::ZERO);
        let mut current = request.clone();
        current.url.set_fragment(None);
        let outcome = match self.refusal(&current, first) {
            Some(barred) => Err(barred),
            None => self.follow(&mut current, then, &trace_id, &mut redirects, &mut wait).await,
        };
        let slow = self.http.shared.settings.slow;
        Exchange {
            request,
            redirects,
            method: current.method,
            url: current.url,
            trace_id,
            wait,
            slow,
            outcome,
        }
    }

    /// Leaves the last request that was sent in `current`.
    async fn follow(
        &mut self,
        current: &mut Request,
        purpose: Purpose,
        trace_id: &str,
        redirects: &mut Vec<Hop>,
        wait: &mut Duration,
    ) -> Result<Response, Failure> {
        loop {
            let response = self.authenticated(current, trace_id, wait).await?;
            let status = response.status();
            let next = redirected(current, status, response.headers())?;
            let Some(next) = next.or_else(|| htmx::redirected(current, status, response.headers())) else {
                return body::read(response).await;
            };
            redirects.push(Hop { method: current.method.clone(), url: current.url.clone(), status });
            // A browser does not wait for a redirect's body; reading a short one keeps the connection.
            let _ = tokio::time::timeout(Duration::from_millis(100), body::read(response)).await;
            if let Some(barred) = self.refusal(&next, purpose) {
                return Err(barred);
            }
            if redirects.len() > MAX_REDIRECTS {
                return Err(Failure::RedirectLoop);
            }
            self.in_urls.learn(&next.url);
            *current = next;
        }
    }

    fn refusal(&self, request: &Request, purpose: Purpose) -> Option<Failure> {
        let reason = self.http.bar_for(&request.method, &request.url, purpose)?;
        Some(Failure::Barred { url: Box::new(request.url.clone()), reason: reason.to_owned() })
    }

    /// Sends one request, and once more with the user's password if a Basic challenge asks for it.
    pub(crate) async fn authenticated(
        &mut self,
        request: &Request,
        trace_id: &str,
        wait: &mut Duration,
    ) -> Result<reqwest::Response, Failure> {
        let http = self.http.clone();
        let is_at_start = http.is_at_start_origin(&request.url);
        let mut with_basic = self.expects_basic(&request.url);
        let has_own_header = is_at_start && http.account().headers.contains_key(header::AUTHORIZATION);
        let can_answer = http.account().user.is_some() && !has_own_header;
        loop {
            let response = http
                .shared
                .transport
                .send(request, &self.headers(request, trace_id, with_basic), wait)
                .await?;
            self.jar.store(&request.url, response.headers(), |cookie| {
                http.shared.secrets.lock().unwrap_or_else(PoisonError::into_inner).learn(cookie);
            });
            if response.status() != StatusCode::UNAUTHORIZED {
                http.account().takes_basic.fetch_or(with_basic && is_at_start, Relaxed);
                return Ok(response);
            }
            if with_basic || !can_answer || !asks_for_basic(response.headers()) {
                return Ok(response);
            }
            with_basic = true;
        }
    }

    /// The headers that `request` is sent with.
    pub(crate) fn outgoing_headers(&self, request: &Request, trace_id: &str) -> HeaderMap {
        self.headers(request, trace_id, self.expects_basic(&request.url))
    }

    /// Another origin gets the password only when it asks.
    fn expects_basic(&self, url: &Url) -> bool {
        self.http.account().takes_basic.load(Relaxed) && self.http.is_at_start_origin(url)
    }

    fn headers(&self, request: &Request, trace_id: &str, with_basic: bool) -> HeaderMap {
        let mut headers = HeaderMap::with_capacity(16);
        if let Some(kept) = self.kept_headers.get(&request.url.origin()) {
            headers.extend(kept.clone());
        }
        let mut set = |name: HeaderName, value: &str| {
            if let Ok(value) = HeaderValue::try_from(value) {
                headers.insert(name, value);
            }
        };
        set(header::USER_AGENT, concat!("stumble/", env!("CARGO_PKG_VERSION")));
        set(header::ACCEPT, accept(request.kind));
        for (name, value) in &request.headers {
            // The transport says itself which encodings it can undo.
            if let Some(name) = HeaderName::try_from(name).ok().filter(|name| name != header::ACCEPT_ENCODING)
            {
                set(name, value);
            }
        }
        let span = rand::random::<u64>().max(1);
        set(HeaderName::from_static("sentry-trace"), &format!("{trace_id}-{span:016x}-0"));
        set(HeaderName::from_static("traceparent"), &format!("00-{trace_id}-{span:016x}-00"));
        if let Some(referrer) = &request.referrer {
            let whole = &referrer[..Position::AfterQuery];
            let is_told = whole.len() <= MAX_REFERRER_BYTES && referrer.origin() == request.url.origin();
            set(header::REFERER, if is_told { whole } else { &referrer[..Position::BeforePath] });
        }
        if !matches!(request.method, Method::GET | Method::HEAD) {
            let from = request.referrer.as_ref().unwrap_or(&request.url);
            set(header::ORIGIN, &from.origin().ascii_serialization());
            set(
                header::CONTENT_LENGTH,
                &request.body.as_ref().map_or(0, |body| body.bytes.len()).to_string(),
            );
        }
        if let Some(body) = &request.body {
            set(header::CONTENT_TYPE, &body.content_type);
        }
        if let Some(user) = self.http.account().user.as_ref().filter(|_| with_basic) {
            set(header::AUTHORIZATION, &format!("Basic {}", user.basic_token()));
        }
        if let Some(cookies) = self.jar.header(&request.url) {
            let all = headers.get(header::COOKIE).and_then(|given| with_further_cookies(&cookies, given));
            headers.insert(header::COOKIE, all.unwrap_or(cookies));
        }
        let (account, is_at_start) = (self.http.account(), self.http.is_at_start_origin(&request.url));
        headers.extend(if is_at_start { account.headers.clone() } else { account.headers_elsewhere() });
        headers
    }
}

/// A session's cookies, and those of a request that have other names.
fn with_further_cookies(own: &HeaderValue, given: &HeaderValue) -> Option<HeaderValue> {
    let [own, given] = [own, given].map(|header| String::from_utf8_lossy(header.as_bytes()));
    let is_new = |pair: &&str| own.split("; ").all(|known| known.split('=').next() != pair.split('=').next());
    let all: Vec<_> = own.split("; ").chain(given.split("; ").filter(is_new)).collect();
    all.join("; ").try_into().ok()
}

pub(crate) fn new_trace_id() -> String {
    format!("{:032x}", rand::random::<u128>().max(1))
}

/// The `Accept` header that a browser sends for a kind of link.
pub(crate) fn accept(kind: LinkKind) -> &'static str {
    match kind {
        LinkKind::Anchor | LinkKind::Frame => {
            "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8"
        }
        LinkKind::Style => "text/css,*/*;q=0.1",
        LinkKind::Image => "image/avif,image/webp,image/svg+xml,image/*,*/*;q=0.8",
        LinkKind::Script | LinkKind::Other => "*/*",
    }
}

pub(crate) fn asks_for_basic(headers: &HeaderMap) -> bool {
    headers.get_all(header::WWW_AUTHENTICATE).iter().any(|line| {
        let line = String::from_utf8_lossy(line.as_bytes());
        let mut schemes = line.split(',').filter_map(|challenge| challenge.split_whitespace().next());
        schemes.any(|scheme| scheme.eq_ignore_ascii_case("basic"))
    })
}

/// The request that a browser sends next, if the response is a redirect.
pub(crate) fn redirected(
    request: &Request,
    status: StatusCode,
    headers: &HeaderMap,
) -> Result<Option<Request>, Failure> {
    let is_redirect = matches!(status.as_u16(), 301..=303 | 307 | 308);
    let Some(location) = headers.get(header::LOCATION).filter(|it| is_redirect && !it.is_empty()) else {
        return Ok(None);
    };
    // Escaping byte by byte keeps raw text as it is, in whatever encoding.
    let location = percent_encode(location.as_bytes(), CONTROLS).to_string();
    let url = request.url.join(&location);
    let url = url.map_err(|error| Failure::Broken(format!("the redirect's URL is not valid: {error}")))?;
    let mut next = Request { url: without_userinfo(url), ..request.clone() };
    next.url.set_fragment(None);
    if next.url.origin() != request.url.origin() {
        next.headers.retain(|(name, _)| !name.eq_ignore_ascii_case("authorization"));
    }
    let becomes_get = match status.as_u16() {
        301 | 302 => request.method == Method::POST,
        303 => request.method != Method::HEAD,
        _ => false,
    };
    if becomes_get {
        (next.method, next.body) = (Method::GET, None);
    }
    Ok(Some(next))
}
