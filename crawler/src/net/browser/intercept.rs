//! The way out for a browser's requests. Those to the application are sent here, hop by hop, so that the
//! scope, the pace, the limits and the trace headers are the same as for a visitor without a browser.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use http::{Method, StatusCode};
use url::Url;

use crate::base::{Body, Exchange, Failure, Hop, Request, Response, bare_path};
use crate::lexicon::{Concept, is_secret_name};
use crate::net::cookies::HostedCookie;
use crate::net::scope::Purpose;
use crate::net::session::{new_trace_id, redirected};
use crate::net::{Http, MAX_REDIRECTS, Session, body, hazard, saved_settings};
use crate::page::LinkKind;
use crate::route::skeleton;

/// The most bytes of a script or another part of a page. A development build is larger than any page.
pub const MAX_RESOURCE_BYTES: usize = 64 << 20;
/// How many requests of one step are judged.
const MAX_REQUESTS: usize = 500;
/// The checks of a resource look only at its start.
const RESOURCE_START: usize = 4096;
/// How long a page is waited for while it loads something from an allowed origin.
const CROSS_ORIGIN_TIMEOUT: Duration = Duration::from_secs(5);

/// A request that a page wants to send.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the parts of any request")]
pub struct PageRequest {
    pub method: Method,
    pub url: Url,
    pub headers: Vec<(String, String)>,
    /// None if the browser cannot hand it over, as with a stream.
    pub body: Option<Vec<u8>>,
    pub destination: Destination,
}

/// What a page wants a response for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Destination {
    Page,
    Frame,
    Script,
    Style,
    Image,
    Font,
    /// For `fetch` or `XMLHttpRequest`.
    Data,
    /// Events, sound or film.
    Stream,
    Other,
}

/// What becomes of a request.
#[derive(Debug)]
pub enum Passage {
    /// It goes to [`Relay::send`].
    Relayed,
    /// The browser sends it itself.
    Direct {
        /// All its headers.
        headers: Vec<(String, String)>,
        /// How long the page counts as loading on its account.
        patience: Duration,
    },
    /// It is not sent.
    Blocked,
}

/// What can happen to a request that a script depends on, the worst last.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Trouble {
    /// Nothing.
    #[default]
    None,
    /// The server refused it with a 4xx.
    Refused,
    /// It failed in a way that an `http/` check reports.
    Failed,
    /// The run blocked it or cut it short.
    Blocked,
}

/// A cookie that a browser starts with.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "the attributes of any cookie")]
pub struct Cookie {
    pub name: String,
    pub value: String,
    pub path: String,
    pub is_http_only: bool,
    pub is_secure: bool,
}

/// A request that was kept from the page.
#[derive(Debug, Clone)]
pub struct Blocked {
    pub method: Method,
    pub url: Url,
    pub destination: Destination,
    pub reason: String,
}

/// The requests of one step.
#[derive(Debug, Default)]
pub struct Traffic {
    pub trace_id: String,
    pub sent: Vec<(Destination, Exchange)>,
    pub blocked: Vec<Blocked>,
    pub trouble: Trouble,
}

/// Sends one browser visitor's requests.
#[derive(Debug)]
pub struct Relay {
    http: Http,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    /// It follows the browser's cookies, for requests that the visitor sends without the browser.
    session: Session,
    is_signing_in: bool,
    traffic: Traffic,
    /// Redirected requests, by the URL that they go on to.
    redirected: HashMap<Url, Exchange>,
}

impl Destination {
    /// Whether its response is shown as a page.
    pub fn is_document(self) -> bool {
        matches!(self, Self::Page | Self::Frame)
    }

    /// The kind of link that loads the same.
    pub(crate) fn link_kind(self) -> LinkKind {
        match self {
            Self::Page => LinkKind::Anchor,
            Self::Frame => LinkKind::Frame,
            Self::Script => LinkKind::Script,
            Self::Style => LinkKind::Style,
            Self::Image => LinkKind::Image,
            Self::Font | Self::Data | Self::Stream | Self::Other => LinkKind::Other,
        }
    }
}

impl Relay {
    pub(crate) fn new(session: Session) -> Self {
        let traffic = Traffic { trace_id: new_trace_id(), ..Traffic::default() };
        let http = session.http.clone();
        Self {
            http,
            state: Mutex::new(State { session, is_signing_in: false, traffic, redirected: HashMap::new() }),
        }
    }

    /// Where the application is.
    pub fn start(&self) -> &Url {
        &self.http.settings().start
    }

    pub(crate) fn is_own(&self, url: &Url) -> bool {
        self.http.is_own(url)
    }

    /// How long the application may take to answer.
    pub fn timeout(&self) -> Duration {
        self.http.settings().timeout
    }

    /// Each `host:port` that the browser may connect to.
    pub fn reachable_hosts(&self) -> Vec<String> {
        let urls = self.http.origins().iter().chain(&self.http.settings().allowed_origins);
        urls.filter_map(|url| Some(format!("{}:{}", url.host_str()?, url.port_or_known_default()?))).collect()
    }

    /// The visitor's cookies.
    pub fn cookies(&self) -> Vec<Cookie> {
        self.state().session.cookies()
    }

    /// The same, each with its host.
    #[doc(hidden)]
    pub fn hosted_cookies(&self) -> Vec<HostedCookie> {
        self.state().session.jar.hosted_cookies(self.http.origins())
    }

    /// What its pages find in `localStorage`.
    #[doc(hidden)]
    pub fn storage(&self) -> &[(String, String)] {
        self.http.storage()
    }

    /// The origins of the application, which alone get the storage.
    #[doc(hidden)]
    pub fn own_origins(&self) -> Vec<String> {
        self.http.origins().iter().map(|url| url.origin().ascii_serialization()).collect()
    }

    /// The worst that has happened to a request of this step.
    pub fn trouble(&self) -> Trouble {
        self.state().traffic.trouble
    }

    /// Notes a web socket. The browser cannot open one to another host, but tells nobody.
    pub fn note_socket(&self, url: &str) {
        let Ok(url) = Url::parse(&url.replacen("ws", "http", 1)) else { return };
        if !self.http.is_own(&url) && !self.is_allowed(&url) {
            self.block(&Method::GET, &url, Destination::Data, "on another site");
        }
    }

    /// Decides what becomes of `request`.
    pub fn passage(&self, request: &PageRequest) -> Passage {
        let PageRequest { method, url, destination, .. } = request;
        let reads = matches!(*method, Method::GET | Method::HEAD | Method::OPTIONS);
        if reads && !destination.is_document() && self.is_allowed(url) {
            return Passage::Direct { headers: request.headers.clone(), patience: CROSS_ORIGIN_TIMEOUT };
        }
        // The browser asks for this by itself.
        if url.path() == "/favicon.ico" && *destination == Destination::Other {
            return Passage::Blocked;
        }
        let is_prefetch = request.headers.iter().any(|(name, _)| name.eq_ignore_ascii_case("sec-purpose"));
        // No login needs a beacon, a ping or an icon.
        let is_for_login = self.state().is_signing_in && *destination != Destination::Other;
        let purpose = match (is_for_login, reads && !destination.is_document()) {
            // It may fetch a page, and no page needs it.
            _ if is_prefetch => Purpose::Walk,
            (true, _) => Purpose::SignIn,
            // A page that is included needs its scripts and data, wherever they are.
            (_, true) => Purpose::Land,
            _ => Purpose::Walk,
        };
        let is_call = *destination == Destination::Data && purpose == Purpose::Walk && self.http.has_login();
        let danger = || hazard::costs_login(method, url).filter(|_| is_call);
        if let Some(reason) = self.http.bar_for(method, url, purpose).or_else(danger) {
            self.block(method, url, *destination, reason);
            return Passage::Blocked;
        }
        let accepts_events = request.headers.iter().any(|(_, value)| value == "text/event-stream");
        let is_endless = *destination == Destination::Stream
            || *destination == Destination::Data
                && (accepts_events
                    || Concept::Stream.is_in(bare_path(url))
                    || self.http.is_long_poll(&skeleton(url)));
        if !is_endless && request.body.is_some() {
            return Passage::Relayed;
        }
        let state = self.state();
        let headers =
            state.session.without_cookies().outgoing_headers(&own_request(request), &state.traffic.trace_id);
        let headers = headers.iter().filter(|(name, _)| *name != http::header::CONTENT_LENGTH);
        let text = |value: &http::HeaderValue| String::from_utf8_lossy(value.as_bytes()).into_owned();
        Passage::Direct {
            headers: headers.map(|(name, value)| (name.to_string(), text(value))).collect(),
            patience: if is_endless { Duration::ZERO } else { self.timeout() },
        }
    }

    /// Sends one hop. Without a response, the page's request is to fail.
    pub async fn send(&self, page_request: PageRequest) -> Option<Response> {
        let (request, destination) = (own_request(&page_request), page_request.destination);
        let (mut session, mut exchange) = self.begin(&request);
        if destination == Destination::Data {
            Box::pin(saved_settings::note(&session, &request)).await;
        }
        let outcome = match session.authenticated(&request, &exchange.trace_id, &mut exchange.wait).await {
            Ok(received) if destination.is_document() || destination == Destination::Data => {
                body::read(received).await
            }
            Ok(received) => body::read_up_to(received, Some(MAX_RESOURCE_BYTES)).await,
            Err(failure) => Err(failure),
        };
        (exchange.method, exchange.url) = (request.method.clone(), request.url.clone());
        let response = match outcome {
            Ok(response) => response,
            Err(Failure::Timeout(_)) if destination == Destination::Data && request.method == Method::GET => {
                self.http.note_long_poll(skeleton(&request.url));
                self.block(
                    &request.method,
                    &request.url,
                    destination,
                    "never answered, and taken for a long poll",
                );
                return None;
            }
            Err(failure) => return self.record(destination, Exchange { outcome: Err(failure), ..exchange }),
        };
        self.state().session.jar.store(&request.url, &response.headers, |_| {});

        let Ok(Some(next)) = redirected(&request, response.status, &response.headers) else {
            return self.record(destination, Exchange { outcome: Ok(response), ..exchange });
        };
        exchange.redirects.push(Hop { method: request.method, url: request.url, status: response.status });
        // One hop before the browser would give up, and show its own error page.
        if exchange.redirects.len() + 1 >= MAX_REDIRECTS {
            return self.record(destination, Exchange { outcome: Err(Failure::RedirectLoop), ..exchange });
        }
        self.state().redirected.insert(next.url, exchange);
        Some(response)
    }

    /// The session to send with, and the exchange so far.
    fn begin(&self, request: &Request) -> (Session, Exchange) {
        let mut state = self.state();
        for (name, value) in &request.headers {
            if name.eq_ignore_ascii_case("cookie") {
                state.session.jar.adopt(&request.url, value);
            } else if is_secret_name(name) {
                state.session.keep_header(&request.url, name, value);
            }
        }
        let exchange = state.redirected.remove(&request.url);
        let exchange = exchange.unwrap_or_else(|| self.unsent(request.clone(), &state.traffic.trace_id));
        (state.session.without_cookies(), exchange)
    }

    fn unsent(&self, request: Request, trace_id: &str) -> Exchange {
        Exchange {
            redirects: Vec::new(),
            method: request.method.clone(),
            url: request.url.clone(),
            request,
            trace_id: trace_id.to_owned(),
            wait: Duration::ZERO,
            slow: self.http.settings().slow,
            outcome: Err(Failure::RedirectLoop),
        }
    }

    /// Keeps `exchange` for the checks, and gives its response back.
    fn record(&self, destination: Destination, mut exchange: Exchange) -> Option<Response> {
        let received = exchange.outcome.as_mut().ok().map(|response| {
            let is_resource = !destination.is_document() && destination != Destination::Data;
            let kept =
                if is_resource { RESOURCE_START.min(response.body.len()) } else { response.body.len() };
            let start = response.body[..kept].to_vec();
            let body = std::mem::replace(&mut response.body, start);
            Response { body, ..response.clone() }
        });
        if let Some(limit) = received.as_ref().and_then(|it| it.cut_short.as_ref()) {
            self.block(&exchange.method, &exchange.url, destination, &format!("cut short: {limit}"));
        }
        let trouble = match (destination, exchange.status()) {
            (Destination::Data, Some(status)) if status.is_client_error() => Trouble::Refused,
            (Destination::Data | Destination::Script, status) if status.is_none_or(is_failure) => {
                Trouble::Failed
            }
            _ => Trouble::None,
        };
        let traffic = &mut self.state().traffic;
        traffic.trouble = traffic.trouble.max(trouble);
        traffic.sent.extend((traffic.sent.len() < MAX_REQUESTS).then_some((destination, exchange)));
        received
    }

    fn block(&self, method: &Method, url: &Url, destination: Destination, reason: &str) {
        let state = &mut *self.state();
        let traffic = &mut state.traffic;
        if let Some(exchange) = state.redirected.remove(url) {
            let barred = Failure::Barred { url: Box::new(url.clone()), reason: reason.to_owned() };
            traffic.sent.push((destination, Exchange { outcome: Err(barred), ..exchange }));
        }
        if destination == Destination::Data {
            traffic.trouble = Trouble::Blocked;
        }
        let blocked =
            Blocked { method: method.clone(), url: url.clone(), destination, reason: reason.to_owned() };
        traffic.blocked.extend((traffic.blocked.len() < MAX_REQUESTS).then_some(blocked));
    }

    fn is_allowed(&self, url: &Url) -> bool {
        let origin = url.origin();
        !self.http.is_own(url) && self.http.settings().allowed_origins.iter().any(|it| it.origin() == origin)
    }

    /// Ends a step, and gives its requests. Those that follow get a new trace id.
    pub(crate) fn take_traffic(&self) -> Traffic {
        let next = Traffic { trace_id: new_trace_id(), ..Traffic::default() };
        std::mem::replace(&mut self.state().traffic, next)
    }

    /// An exchange for a step that loaded no page.
    pub(crate) fn stand_in(&self, url: &Url, trace_id: &str) -> Exchange {
        let response = Response {
            status: StatusCode::OK,
            headers: http::HeaderMap::new(),
            body: Vec::new(),
            cut_short: None,
        };
        Exchange { outcome: Ok(response), ..self.unsent(Request::open(url.clone()), trace_id) }
    }

    pub(crate) fn session(&self) -> Session {
        self.state().session.clone()
    }

    pub(crate) fn set_signing_in(&self, is_signing_in: bool) {
        self.state().is_signing_in = is_signing_in;
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn is_failure(status: StatusCode) -> bool {
    status.is_client_error() || status.is_server_error()
}

fn own_request(request: &PageRequest) -> Request {
    let header = |wanted: &str| {
        request.headers.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted)).map(|(_, value)| value)
    };
    let bytes = request.body.clone().filter(|bytes| !bytes.is_empty());
    let mut url = request.url.clone();
    url.set_fragment(None);
    Request {
        method: request.method.clone(),
        url,
        body: bytes
            .map(|bytes| Body { content_type: header("content-type").cloned().unwrap_or_default(), bytes }),
        referrer: header("referer").and_then(|referrer| referrer.parse().ok()),
        kind: request.destination.link_kind(),
        headers: request.headers.clone(),
    }
}
