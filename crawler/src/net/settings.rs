//! What the user says about how to talk to the application.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use url::Url;

use crate::base::without_userinfo;

/// The scope, the limits and the credentials of a run.
#[derive(Clone)]
pub struct HttpSettings {
    /// Where every walk starts. No request leaves its origin, unless the user names others.
    pub start: Url,
    /// Globs on path and query. If there are any, only what matches one is requested.
    pub include: Vec<String>,
    /// Globs on path and query that are never requested.
    pub exclude: Vec<String>,
    /// Other origins from which a page in the browser may load scripts, styles, fonts, pictures and data.
    pub allowed_origins: Vec<Url>,
    /// Whether to send only `GET`, `HEAD` and `OPTIONS`, signing in aside.
    pub read_only: bool,
    /// Whether a host that is not loopback may be written to.
    pub allow_writes: bool,
    /// The most requests a second, over all visitors.
    pub rate: Option<f64>,
    /// How long the server may take to begin a response.
    pub timeout: Duration,
    /// How long the server may take before `http/slow` speaks up.
    pub slow: Duration,
    /// Headers for every request.
    pub headers: Vec<(String, String)>,
    /// Cookies that every visitor starts with.
    pub cookies: Vec<(String, String)>,
    /// Who signs in.
    pub user: Option<Credentials>,
    /// Where the login form is, if the start page does not lead to it.
    pub login_url: Option<Url>,
    /// A PEM file of certificates to trust.
    pub ca_file: Option<PathBuf>,
    /// Whether to accept any certificate.
    pub insecure: bool,
}

impl HttpSettings {
    /// The defaults for a run that starts at `start`.
    pub fn new(start: Url) -> Self {
        Self {
            start,
            include: Vec::new(),
            exclude: Vec::new(),
            allowed_origins: Vec::new(),
            read_only: false,
            allow_writes: false,
            rate: None,
            timeout: Duration::from_secs(10),
            slow: Duration::from_secs(3),
            headers: Vec::new(),
            cookies: Vec::new(),
            user: None,
            login_url: None,
            ca_file: None,
            insecure: false,
        }
    }

    /// The same settings with each thing in one place: a name and password in the start URL
    /// become the user, and a `Cookie` header becomes cookies.
    pub(super) fn resolved(&self) -> Self {
        let mut settings = self.clone();
        if let (None, Some(password)) = (&self.user, self.start.password()) {
            let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
            settings.user =
                Some(Credentials { name: decode(self.start.username()), password: decode(password) });
        }
        settings.start = without_userinfo(settings.start);
        settings.login_url = settings.login_url.map(without_userinfo);
        for (_, line) in
            settings.headers.extract_if(.., |(name, _)| name.trim().eq_ignore_ascii_case("cookie"))
        {
            let pairs = line.split(';').filter_map(|pair| pair.trim().split_once('='));
            settings.cookies.extend(pairs.map(|(name, value)| (name.to_owned(), value.to_owned())));
        }
        settings
    }
}

impl fmt::Debug for HttpSettings {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = |pairs: &[(String, String)]| pairs.iter().map(|pair| pair.0.clone()).collect::<Vec<_>>();
        formatter
            .debug_struct("HttpSettings")
            .field("origin", &self.start.origin().ascii_serialization())
            .field("include", &self.include)
            .field("exclude", &self.exclude)
            .field("read_only", &self.read_only)
            .field("headers", &names(&self.headers))
            .field("cookies", &names(&self.cookies))
            .field("user", &self.user)
            .finish_non_exhaustive()
    }
}

/// An account's name and password.
#[derive(Clone, PartialEq, Eq)]
pub struct Credentials {
    /// The name or mail address.
    pub name: String,
    /// The password.
    pub password: String,
}

impl Credentials {
    /// What follows `Basic` in an `Authorization` header.
    pub(super) fn basic_token(&self) -> String {
        BASE64_STANDARD.encode(format!("{}:{}", self.name, self.password))
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Credentials").field("name", &self.name).finish_non_exhaustive()
    }
}
