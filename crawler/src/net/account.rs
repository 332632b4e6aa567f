//! The credentials of one identity, and what the server has made of them.

use std::fmt;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use http::{HeaderMap, HeaderName, HeaderValue, StatusCode, header};
use stumble_report::Values;
use url::Url;

use super::cookies::Jar;
use super::{Credentials, Extras, HttpSettings, SetupError, Totp};
use crate::lexicon::is_secret_name;

/// Headers that say where a request goes and what it takes, and not who sends it.
const IMPERSONAL_HEADERS: [&str; 6] =
    ["host", "user-agent", "accept", "accept-language", "x-forwarded-host", "x-forwarded-proto"];

#[derive(Default)]
pub struct Account {
    pub user: Option<Credentials>,
    pub totp: Option<Totp>,
    /// Values for the login form's further fields.
    pub login_values: Values,
    /// Whether the start's origin has taken the user's name and password as Basic authentication.
    pub takes_basic: AtomicBool,
    pub login: Mutex<Option<KnownLogin>>,
    /// The headers of every request to the start's origin, cookies aside.
    pub(super) headers: HeaderMap,
    /// The cookies that every session begins with.
    pub(super) jar: Jar,
    pub(super) storage: Vec<(String, String)>,
    has_cookies: bool,
}

impl Account {
    pub(super) fn new(settings: &HttpSettings, extras: &Extras) -> Result<Self, SetupError> {
        Ok(Self {
            user: settings.user.clone(),
            totp: extras.totp.clone(),
            login_values: extras.login_values.clone(),
            headers: parse_headers(&settings.headers)?,
            jar: Jar::new(settings)?,
            storage: extras.storage.clone(),
            has_cookies: !settings.cookies.is_empty(),
            ..Self::default()
        })
    }

    /// The same without anything that could tell who it is.
    pub(super) fn anonymous(&self) -> Self {
        let impersonal = self.headers.iter().filter(|(name, _)| IMPERSONAL_HEADERS.contains(&name.as_str()));
        Self {
            headers: impersonal.map(|(name, value)| (name.clone(), value.clone())).collect(),
            ..Self::default()
        }
    }

    /// The user's headers that go to the application's other origins too: those that a browser sends everywhere.
    pub(super) fn headers_elsewhere(&self) -> HeaderMap {
        let shared = [header::USER_AGENT, header::ACCEPT_LANGUAGE];
        shared.into_iter().filter_map(|name| Some((name.clone(), self.headers.get(name)?.clone()))).collect()
    }

    /// Whether it has a login to lose: a user, cookies, storage or an authenticating header.
    pub fn has_login(&self) -> bool {
        self.user.is_some()
            || self.has_cookies
            || !self.storage.is_empty()
            || self.headers.keys().any(|name| is_secret_name(name.as_str()))
    }

    /// Whether it sends cookies or headers that an anonymous visitor does not, even before it signs in.
    pub fn has_fixed_credentials(&self) -> bool {
        self.has_cookies || self.headers.len() > self.anonymous().headers.len()
    }
}

impl fmt::Debug for Account {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Account").field("user", &self.user).finish_non_exhaustive()
    }
}

/// What a login by form has taught the run.
#[derive(Debug, Clone)]
pub struct KnownLogin {
    /// The URL to open for the form.
    pub entrance: Url,
    /// Where the form then was, after redirects.
    pub form_page: Url,
    /// Where the login led, and with what status.
    pub outcome: (Url, Option<StatusCode>),
    pub proof: Proof,
}

/// What showed that a login had worked, and so can show that it still holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    /// The landing page offers to sign out.
    SignOut,
    /// The entrance no longer shows the form.
    FormGone,
    /// Only the circumstances.
    Circumstances,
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
