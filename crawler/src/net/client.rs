//! What all the visitors of a run share: the scope, the connections, the pace and the known login.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use http::Method;
use url::Url;

use super::account::Account;
use super::login_enders::LoginEnders;
use super::scope::{Purpose, Scope};
use super::transport::Transport;
use super::{Extras, HttpSettings, Secrets, Session};
use crate::base::locked;

/// The client for one application, with one identity's credentials. Clones share everything.
#[derive(Debug, Clone)]
pub struct Http {
    pub(super) shared: Arc<Shared>,
    account: Arc<Account>,
}

#[derive(Debug)]
pub(super) struct Shared {
    pub(super) settings: HttpSettings,
    extras: Extras,
    pub(super) scope: Scope,
    pub(super) transport: Transport,
    pub(super) secrets: Arc<Mutex<Secrets>>,
    login_enders: Mutex<LoginEnders>,
    pub(super) saved_settings: Mutex<super::saved_settings::SavedSettings>,
    /// The routes at which a script has waited in vain.
    long_polls: Mutex<HashSet<String>>,
}

/// Why a run cannot begin with these settings.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message says it")]
pub enum SetupError {
    #[error("the URL must begin with http:// or https://, not {0}:")]
    Scheme(String),
    #[error(
        "{0} is not this machine, and a walk submits forms, deleting ones too; \
         pass --read-only, or --allow-writes if its data may be lost"
    )]
    NotLoopback(String),
    #[error(
        "the login page is on {login}, but no request may leave {start}; \
         pass --own-origin {login} if it is yours, or sign in there yourself and pass --cookie"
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
        Self::with_extras(settings, &Extras::default())
    }

    /// The same with further settings.
    #[doc(hidden)]
    pub fn with_extras(settings: &HttpSettings, extras: &Extras) -> Result<Self, SetupError> {
        let settings = settings.resolved();
        let scope = Scope::new(&settings, &extras.own_origins)?;
        let account = Arc::new(Account::new(&settings, extras)?);
        let shared = Arc::new(Shared {
            transport: Transport::new(&settings, &scope.origins)?,
            scope,
            login_enders: Mutex::default(),
            saved_settings: Mutex::default(),
            long_polls: Mutex::default(),
            secrets: Arc::new(Mutex::new(Secrets::with_extras(&settings, extras))),
            extras: extras.clone(),
            settings,
        });
        Ok(Self { shared, account })
    }

    /// The same connections, scope and rate without the credentials.
    pub(crate) fn anonymous(&self) -> Self {
        Self { shared: self.shared.clone(), account: Arc::new(self.account.anonymous()) }
    }

    pub(crate) fn account(&self) -> &Account {
        &self.account
    }

    /// The settings, with a name and password in the start URL moved to `user`.
    pub fn settings(&self) -> &HttpSettings {
        &self.shared.settings
    }

    /// The further settings, which are the same for every identity.
    #[doc(hidden)]
    pub fn extras(&self) -> &Extras {
        &self.shared.extras
    }

    /// What this identity's pages find in `localStorage`.
    #[doc(hidden)]
    pub fn storage(&self) -> &[(String, String)] {
        &self.account.storage
    }

    /// A new visitor's session, with only the user's own cookies.
    pub fn session(&self) -> Session {
        Session::new(self.clone())
    }

    /// Why a request must not be sent, in words that follow "it is"; `None` if it may be.
    pub fn bar(&self, method: &Method, url: &Url) -> Option<&'static str> {
        self.bar_for(method, url, Purpose::Walk)
    }

    pub(super) fn bar_for(&self, method: &Method, url: &Url, purpose: Purpose) -> Option<&'static str> {
        let has_login = self.has_login();
        self.shared.scope.bar(method, url, purpose, has_login).or_else(|| {
            let is_barred = has_login && purpose == Purpose::Walk && self.ends_login(method, url);
            is_barred.then_some("known to end the login")
        })
    }

    /// The start URL, and a URL for each of the application's other origins.
    pub(crate) fn origins(&self) -> &[Url] {
        &self.shared.scope.origins
    }

    /// Whether `url` is on one of those origins.
    pub(crate) fn is_own(&self, url: &Url) -> bool {
        self.shared.scope.is_own(url)
    }

    pub(super) fn is_at_start_origin(&self, url: &Url) -> bool {
        self.origins().len() == 1 || url.origin() == self.settings().start.origin()
    }

    /// Bars a request, and those like it, for visitors who have a login. Walks begin at the start, so that stays.
    pub(crate) fn note_login_ender(&self, method: Method, url: Url) {
        if url != self.settings().start || method != Method::GET {
            locked(&self.shared.login_enders).add(method, url);
        }
    }

    pub(crate) fn ends_login(&self, method: &Method, url: &Url) -> bool {
        locked(&self.shared.login_enders).contains(method, url)
    }

    /// Has a 429 at the login's `path` hold back only further logins, which is up to the caller.
    pub(crate) fn note_login_path(&self, path: &str) {
        self.shared.transport.pace.exempt(path);
    }

    /// Whether the run has a login to lose: a user, cookies, storage or an authenticating header.
    pub fn has_login(&self) -> bool {
        self.account.has_login()
    }

    /// How many requests have been sent, redirects and signing in included.
    pub fn requests(&self) -> u64 {
        self.shared.transport.requests.load(Relaxed)
    }

    /// How many were answered with 429.
    pub fn throttled(&self) -> u64 {
        self.shared.transport.throttled.load(Relaxed)
    }

    pub(crate) fn note_long_poll(&self, route: String) {
        self.shared.long_polls.lock().unwrap_or_else(PoisonError::into_inner).insert(route);
    }

    pub(crate) fn is_long_poll(&self, route: &str) -> bool {
        self.shared.long_polls.lock().unwrap_or_else(PoisonError::into_inner).contains(route)
    }

    /// The secrets as they grow, for a reader that may outlive the connections.
    pub(crate) fn shared_secrets(&self) -> Arc<Mutex<Secrets>> {
        self.shared.secrets.clone()
    }

    /// The user's secrets, and the session cookies that the server has set lately.
    pub fn secrets(&self) -> Secrets {
        self.shared.secrets.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}
