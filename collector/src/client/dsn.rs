//! The URL of a project in an inbox, with its key.

use std::fmt;
use std::str::FromStr;

use url::{Host, Url};

use crate::ProjectId;

/// `http://KEY@HOST:PORT/PROJECT`. `Display` shows the key, and `Debug` does not.
#[derive(Clone, PartialEq, Eq)]
pub struct Dsn {
    /// The inbox's root, without a login and with a slash at its end.
    inbox: Url,
    key: String,
    project: ProjectId,
}

/// Why a text is not a DSN. It never repeats the text, which may hold a key.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}; a DSN looks like http://KEY@localhost:9000/1, and `stumble serve` prints it")]
pub struct DsnError(String);

impl FromStr for Dsn {
    type Err = DsnError;

    fn from_str(text: &str) -> Result<Self, DsnError> {
        let refusal = |cause: &str| DsnError(cause.to_owned());
        let text = text.trim();
        if !["http://", "https://"].iter().any(|scheme| text.to_ascii_lowercase().starts_with(scheme)) {
            return Err(refusal("it does not begin with http:// or https://"));
        }
        let mut inbox = Url::parse(text).map_err(|error| DsnError(format!("it is not a URL ({error})")))?;
        let key = inbox.username().to_owned();
        if key.is_empty() {
            return Err(refusal("it has no key"));
        }
        let path = inbox.path().trim_end_matches('/').to_owned();
        let (prefix, number) = path.rsplit_once('/').unwrap_or_default();
        let project = number.parse().ok().filter(|project| *project >= 0);
        let project = project.ok_or_else(|| refusal("it does not end in a project's number"))?;
        // These fail only for a URL without a host, which no HTTP URL is.
        let _ = (inbox.set_username(""), inbox.set_password(None));
        inbox.set_path(&format!("{prefix}/"));
        inbox.set_query(None);
        inbox.set_fragment(None);
        Ok(Self { inbox, key, project })
    }
}

impl Dsn {
    /// The inbox's URL, which is safe to print.
    pub fn inbox(&self) -> &Url {
        &self.inbox
    }

    pub(super) fn key(&self) -> &str {
        &self.key
    }

    pub(super) fn route(&self, name: &str) -> String {
        format!("{}api/{}/{name}", self.inbox, self.project)
    }

    pub(super) fn is_loopback(&self) -> bool {
        match self.inbox.host() {
            Some(Host::Ipv4(ip)) if ip.is_unspecified() => true,
            Some(Host::Ipv6(ip)) if ip.is_unspecified() => true,
            _ => stumble_report::urls::is_loopback(&self.inbox),
        }
    }

    fn with_key(&self, key: &str) -> String {
        format!("{}{}", self.inbox.as_str().replacen("://", &format!("://{key}@"), 1), self.project)
    }
}

impl fmt::Display for Dsn {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.with_key(&self.key))
    }
}

impl fmt::Debug for Dsn {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.with_key("…"))
    }
}

#[cfg(test)]
mod tests {
    use super::Dsn;

    #[test]
    fn a_dsn_may_have_a_prefix_and_an_old_secret() {
        let dsn: Dsn = " https://c0ffee:old@inbox.test/crashes/7/\r\n".parse().unwrap();
        assert_eq!(dsn.to_string(), "https://c0ffee@inbox.test/crashes/7");
        assert_eq!(format!("{dsn:?}"), "https://…@inbox.test/crashes/7");
        assert_eq!(dsn.route("run"), "https://inbox.test/crashes/api/7/run");
    }

    #[test]
    fn each_wrong_dsn_is_refused_for_its_own_reason_without_its_key() {
        for (text, cause) in [
            ("c0ffee@localhost/1", "does not begin"),
            ("http://localhost/1", "no key"),
            ("http://c0ffee@localhost", "project's number"),
            ("http://c0ffee@localhost/shop", "project's number"),
            ("http://c0ffee@localhost:99999/1", "port"),
        ] {
            let error = text.parse::<Dsn>().unwrap_err().to_string();
            assert!(error.contains(cause) && !error.contains("c0ffee"), "{error}");
        }
    }
}
