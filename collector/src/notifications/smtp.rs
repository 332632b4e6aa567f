//! The mail server: its URL, and a connection that is encrypted before it signs in.

use lettre::transport::smtp::authentication::{Credentials, DEFAULT_MECHANISMS};
use lettre::transport::smtp::client::{AsyncSmtpConnection, TlsParameters};
use lettre::transport::smtp::extension::ClientId;
use lettre::transport::smtp::{SMTP_PORT, SUBMISSION_PORT, SUBMISSIONS_PORT};
use percent_encoding::percent_decode_str;
use url::Url;

pub(super) struct Server {
    host: String,
    port: u16,
    hello: ClientId,
    credentials: Option<Credentials>,
    encryption: Encryption,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Encryption {
    /// TLS from the first byte.
    Implicit,
    /// STARTTLS, or no mail.
    Required,
    /// STARTTLS if it is offered.
    Offered,
    /// The same with any certificate, as between mail servers (RFC 7435): a relay's is often its own.
    Unverified,
    Off,
}

impl Server {
    pub fn parse(url: &str) -> Option<Self> {
        let url = Url::parse(url).ok()?;
        let host = url.host_str()?.trim_matches(['[', ']']).to_ascii_lowercase();
        let decoded = |text| percent_decode_str(text).decode_utf8().ok().map(String::from);
        let credentials = match url.password() {
            Some(password) => Some(Credentials::new(decoded(url.username())?, decoded(password)?)),
            None => None,
        };
        // Stricter than `urls::is_loopback`: the system looks this name up, and may send `a.localhost` elsewhere.
        let is_loopback =
            host == "localhost" || host.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback());
        let exposes_password = credentials.is_some() && !is_loopback;
        let tls = url.query_pairs().find(|(name, _)| name == "tls").map(|(_, value)| value);
        let (encryption, port) = match (url.scheme(), tls.as_deref()) {
            ("smtps", _) => (Encryption::Implicit, SUBMISSIONS_PORT),
            ("smtp", Some("opportunistic")) if !exposes_password => (Encryption::Offered, SUBMISSION_PORT),
            ("smtp", Some("required" | "opportunistic")) => (Encryption::Required, SUBMISSION_PORT),
            ("smtp", Some("off")) => (Encryption::Off, SMTP_PORT),
            ("smtp", None) if exposes_password => (Encryption::Required, SMTP_PORT),
            ("smtp", None) => (Encryption::Unverified, SMTP_PORT),
            _ => return None,
        };
        let hello = match url.path().trim_matches('/') {
            "" => ClientId::default(),
            name => ClientId::Domain(name.to_owned()),
        };
        Some(Self { host, port: url.port().unwrap_or(port), hello, credentials, encryption })
    }

    pub async fn connect(&self) -> Result<AsyncSmtpConnection, String> {
        let implicit = if self.encryption == Encryption::Implicit { Some(self.tls()?) } else { None };
        let address = (self.host.as_str(), self.port);
        let mut connection = AsyncSmtpConnection::connect_tokio1(address, None, &self.hello, implicit, None)
            .await
            .map_err(|error| format!("cannot connect to the mail server: {error}"))?;
        if connection.can_starttls() && self.encryption != Encryption::Off {
            let upgraded = connection.starttls(self.tls()?, &self.hello).await;
            upgraded.map_err(|error| format!("STARTTLS with the mail server failed: {error}"))?;
        } else if self.encryption == Encryption::Required {
            return Err(
                "the mail server offers no STARTTLS; to send in the clear, end `smtp` with ?tls=off".into()
            );
        }
        if let Some(credentials) = &self.credentials {
            let signed_in = connection.auth(DEFAULT_MECHANISMS, credentials).await;
            signed_in
                .map_err(|error| format!("the mail server did not take the name and password: {error}"))?;
        }
        Ok(connection)
    }

    fn tls(&self) -> Result<TlsParameters, String> {
        TlsParameters::builder(self.host.clone())
            .dangerous_accept_invalid_certs(self.encryption == Encryption::Unverified)
            .build()
            .map_err(|error| format!("cannot set up TLS for the mail server: {error}"))
    }
}

#[cfg(test)]
mod tests {
    use super::Encryption::{Implicit, Off, Offered, Required, Unverified};
    use super::*;

    #[test]
    fn a_password_leaves_this_machine_only_over_verified_tls_unless_that_is_turned_off() {
        for (url, expected) in [
            ("smtps://ann:pw@mail.test", Some((Implicit, 465))),
            ("smtp://ann:pw@mail.test:587", Some((Required, 587))),
            ("smtp://ann:pw@mail.test?tls=opportunistic", Some((Required, 587))),
            ("smtp://ann:pw@mail.test?tls=off", Some((Off, 25))),
            ("smtp://ann:pw@[::1]:1025", Some((Unverified, 1025))),
            ("smtp://mail.test", Some((Unverified, 25))),
            ("smtp://mail.test?tls=opportunistic", Some((Offered, 587))),
            ("smtp://localhost?tls=required", Some((Required, 587))),
            ("smtp://mail.test?tls=maybe", None),
            ("smtp://ann:%ff@mail.test", None),
            ("https://mail.test", None),
            ("mail.test:25", None),
        ] {
            assert_eq!(Server::parse(url).map(|server| (server.encryption, server.port)), expected, "{url}");
        }
    }
}
