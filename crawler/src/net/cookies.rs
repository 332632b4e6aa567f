//! One visitor's cookies.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::fmt;

use cookie_store::{CookieDomain, CookieStore, RawCookie};
use http::{HeaderMap, HeaderValue, header};
use url::Url;

use super::browser::Cookie;
use super::{HttpSettings, SetupError};
use crate::base::is_loopback;

/// Browsers ignore a cookie whose name and value are longer together.
const MAX_COOKIE_BYTES: usize = 4096;

#[derive(Clone, Default)]
pub(crate) struct Jar(CookieStore);

/// A cookie, and where it is valid.
#[doc(hidden)]
#[non_exhaustive]
pub struct HostedCookie {
    pub url: Url,
    /// The parent domain, if the cookie is not for the URL's host alone.
    pub domain: Option<String>,
    pub cookie: Cookie,
}

impl Jar {
    /// A jar with the user's cookies, valid on the whole origin.
    pub(crate) fn new(settings: &HttpSettings) -> Result<Self, SetupError> {
        let mut store = CookieStore::default();
        for (name, value) in &settings.cookies {
            let refuse = || SetupError::Cookie(name.clone());
            let is_forbidden = |character: char| character == ';' || character.is_control();
            if name.trim().is_empty() || name.contains(is_forbidden) || value.contains(is_forbidden) {
                return Err(refuse());
            }
            store.parse(&format!("{name}={value}; Path=/"), &settings.start).map_err(|_| refuse())?;
        }
        Ok(Self(store))
    }

    /// The `Cookie` header for `url`: longer paths first, then by name, so that runs repeat.
    pub(crate) fn header(&self, url: &Url) -> Option<HeaderValue> {
        let mut cookies = self.0.matches(&as_trusted(url));
        cookies.sort_by_key(|&cookie| (Reverse(cookie.path.len()), cookie.name()));
        let pairs: Vec<_> = cookies.iter().map(|it| format!("{}={}", it.name(), it.value())).collect();
        HeaderValue::try_from(pairs.join("; ")).ok().filter(|value| !value.is_empty())
    }

    pub(crate) fn cookies(&self) -> Vec<Cookie> {
        self.0.iter_unexpired().map(for_browser).collect()
    }

    /// Its cookies, each with one of `origins` that could have set it.
    pub(super) fn hosted_cookies(&self, origins: &[Url]) -> Vec<HostedCookie> {
        let hosted = self.0.iter_unexpired().filter_map(|cookie| {
            let url = origins.iter().find(|url| cookie.domain.matches(url))?;
            let domain = match &cookie.domain {
                CookieDomain::Suffix(name) if url.domain().is_some() && name.contains('.') => {
                    Some(format!(".{name}"))
                }
                _ => None,
            };
            Some(HostedCookie { url: url.clone(), domain, cookie: for_browser(cookie) })
        });
        hosted.collect()
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.iter_unexpired().any(|cookie| cookie.name().eq_ignore_ascii_case(name))
    }

    /// Takes those cookies of a browser's `Cookie` header that a script has set.
    pub(crate) fn adopt(&mut self, url: &Url, header: &str) {
        for (name, value) in header.split("; ").filter_map(|pair| pair.split_once('=')) {
            if !self.0.iter_unexpired().any(|known| known.name_value() == (name, value)) {
                let _ = self.0.parse(&format!("{name}={value}; Path=/"), url);
            }
        }
    }

    /// Keeps the cookies that a response sets, and shows each to `on_cookie`.
    pub(crate) fn store(
        &mut self,
        url: &Url,
        headers: &HeaderMap,
        mut on_cookie: impl FnMut(&RawCookie<'_>),
    ) {
        for line in headers.get_all(header::SET_COOKIE) {
            let Ok(cookie) = RawCookie::parse(String::from_utf8_lossy(line.as_bytes())) else { continue };
            if cookie.name().len() + cookie.value().len() <= MAX_COOKIE_BYTES {
                on_cookie(&cookie);
                // Like a browser, drop in silence a cookie that is expired or for another domain.
                let _ = self.0.insert_raw(&cookie, url);
            }
        }
    }
}

fn for_browser(cookie: &cookie_store::Cookie<'_>) -> Cookie {
    Cookie {
        name: cookie.name().to_owned(),
        value: cookie.value().to_owned(),
        path: cookie.path.to_string(),
        is_http_only: cookie.http_only() == Some(true),
        is_secure: cookie.secure() == Some(true),
    }
}

/// Browsers send `Secure` cookies to loopback over plain HTTP too.
fn as_trusted(url: &Url) -> Cow<'_, Url> {
    let mut url = Cow::Borrowed(url);
    if url.domain().is_some() && is_loopback(&url) {
        let _ = url.to_mut().set_scheme("https");
    }
    url
}

impl fmt::Debug for Jar {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.0.iter_unexpired().map(|cookie| cookie.name())).finish()
    }
}
