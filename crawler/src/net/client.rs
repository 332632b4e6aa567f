//! What all the visitors of a run share: the scope, the connections, the pace and the known login.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use http::{HeaderMap, HeaderName, HeaderValue, Method, header};
use url::Url;

use super::cookies::Jar;
use super::scope::{Purpose, Scope};
use super::transport::Transport;
use super::{HttpSettings, Secrets, Session};
use crate::auth::login::KnownLogin;

/// The way to one application. Clones share everything.
#[derive(Debug, Clone)]
pub struct Http(pub(crate) Arc<Shared>);

#[derive(Debug)]
pub(crate) struct Shared {
    pub(crate) settings: HttpSettings,
    pub(crate) scope: Scope,
    pub(super) transport: Transport,
    /// The user's headers, cookies aside.
    pub(crate) headers: HeaderMap,
    /// The user's cookies.
    pub(crate) jar: Jar,
    /// Whether the server has taken the user's name and password as Basic authentication.
    pub(crate) takes_basic: AtomicBool,
    pub(crate) login: Mutex<Option<KnownLogin>>,
    pub(crate) secrets: Arc<Mutex<Secrets>>,
    /// The routes at which a script has waited in vain.
    long_polls: Mutex<HashSet<String>>,
}

/// Why a run cannot begin with these settings.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message says it")]
pub enum SetupError {
    #[error("the address must begin with http:// or https://, not {0}:")]
    Scheme(String),
    #[error(
        "{0} is not this machine, and a walk submits forms, deleting ones too; \
         pass --read-only, or --allow-writes if its data may be lost"
    )]
    NotLoopback(String),
    #[error(
        "the login page is on {login}, but no request may leave {start}; sign in there yourself and pass --cookie"
    )]
    LoginElsewhere { login: String, start: String },
    #[error("the glob {glob:?} is not valid: {reason}")]
    Glob { glob: String, reason: String },
    #[error("the header {name:?} cannot be sent: {reason}")]
    Header { name: String, reason: &'static str },
    #[error(
        "the cookie {0:?} cannot be sent: it needs a name, and may hold no semicolon or control character"
    )]
    Cookie(String),
    #[error("the rate must be a number of requests a second above zero, not {0}")]
    Rate(f64),
    #[error("cannot use the CA file {}: {reason}", path.display())]
    CaFile { path: PathBuf, reason: String },
    #[error("cannot set up TLS: {0}; pass --ca-file or --insecure")]
    Client(String),
}

impl Http {
    /// Checks the settings. Nothing is looked up or sent yet.
    pub fn new(settings: &HttpSettings) -> Result<Self, SetupError> {
        let settings = settings.resolved();
        Ok(Self(Arc::new(Shared {
            scope: Scope::new(&settings)?,
            headers: parse_headers(&settings.headers)?,
            jar: Jar::new(&settings)?,
            transport: Transport::new(&settings)?,
            takes_basic: AtomicBool::new(false),
            login: Mutex::default(),
            long_polls: Mutex::default(),
            secrets: Arc::new(Mutex::new(Secrets::new(&settings))),
            settings,
        })))
    }

    /// The settings, with a name and password in the start address moved to `user`.
    pub fn settings(&self) -> &HttpSettings {
        &self.0.settings
    }

    /// A new visitor's session, with only the user's own cookies.
    pub fn session(&self) -> Session {
        Session::new(self.clone())
    }

    /// Why a request must not be sent, in words that follow "it is"; `None` if it may be.
    pub fn bar(&self, method: &Method, url: &Url) -> Option<&'static str> {
        self.0.scope.bar(method, url, Purpose::Walk)
    }

    /// Whether the run has a login to lose: a user, cookies or an authenticating header.
    pub fn has_login(&self) -> bool {
        self.0.scope.has_login()
    }

    /// How many requests have been sent, redirects and signing in included.
    pub fn requests(&self) -> u64 {
        self.0.transport.requests.load(Relaxed)
    }

    /// How many were answered with 429.
    pub fn throttled(&self) -> u64 {
        self.0.transport.throttled.load(Relaxed)
    }

    pub(crate) fn note_long_poll(&self, route: String) {
        self.0.long_polls.lock().unwrap_or_else(PoisonError::into_inner).insert(route);
    }

    pub(crate) fn is_long_poll(&self, route: &str) -> bool {
        self.0.long_polls.lock().unwrap_or_else(PoisonError::into_inner).contains(route)
    }

    /// The secrets as they grow, for a reader that may outlive the connections.
    pub(crate) fn shared_secrets(&self) -> Arc<Mutex<Secrets>> {
        self.0.secrets.clone()
    }

    /// The user's secrets, and the session cookies that the server has set lately.
    pub fn secrets(&self) -> Secrets {
        self.0.secrets.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

fn parse_headers(pairs: &[(String, String)]) -> Result<HeaderMap, SetupError> {
    let mut headers = HeaderMap::new();
    for (name, value) in pairs {
        let refuse = |reason| SetupError::Header { name: name.clone(), reason };
        let name = HeaderName::try_from(name.trim()).map_err(|_| refuse("that is not a header's name"))?;
        if name == header::CONTENT_LENGTH || name == header::TRANSFER_ENCODING {
            return Err(refuse("it depends on each request's body"));
        }
        let mut value =
            HeaderValue::try_from(value.trim()).map_err(|_| refuse("its value holds a control character"))?;
        value.set_sensitive(true);
        headers.append(name, value);
    }
    Ok(headers)
}
