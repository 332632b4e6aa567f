//! Whether a request is meant for this server, and whether a post comes from its own pages.

use std::net::IpAddr;

use axum::http::HeaderMap;
use stumble_report::urls::is_localhost;
use url::{Host, Url};

use super::header_text;

/// The server's root under the name `host`, unless that is foreign. Any port will do: tunnels change it.
pub fn root(host: &str, listen: IpAddr, public_url: Option<&Url>) -> Option<Url> {
    if host.contains(['@', '/', '\\', '?', '#']) {
        return None;
    }
    let root = Url::parse(&format!("http://{host}/")).ok()?;
    if let Some(public_url) = public_url.filter(|public_url| public_url.host() == root.host()) {
        return Some(public_url.clone());
    }
    // Rebinding needs a name, so a server on every address may answer to every number.
    let is_own_address =
        |address: IpAddr| address.is_loopback() || address == listen || listen.is_unspecified();
    let is_own = match root.host()? {
        Host::Domain(name) => is_localhost(name),
        Host::Ipv4(address) => is_own_address(address.into()),
        Host::Ipv6(address) => is_own_address(address.into()),
    };
    is_own.then_some(root)
}

/// A request with neither header is a script's, which no other site can have caused.
pub fn is_own_post(headers: &HeaderMap, root: &Url, public_url: Option<&Url>) -> bool {
    let is_own = |origin: &str| {
        Url::parse(origin).is_ok_and(|origin| {
            origin.origin() == root.origin()
                || public_url.is_some_and(|public_url| public_url.origin() == origin.origin())
                || Some(origin.authority()) == header_text(headers, "host")
        })
    };
    header_text(headers, "sec-fetch-site").is_none_or(|site| matches!(site, "same-origin" | "none"))
        && header_text(headers, "origin").is_none_or(is_own)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_servers_own_names_are_accepted() {
        let public_url = Url::parse("https://inbox.test/").unwrap();
        let accepts = |host, listen: &str| root(host, listen.parse().unwrap(), Some(&public_url)).is_some();
        for host in ["localhost:1", "LOCALHOST", "127.0.0.1:7777", "[::1]:80", "inbox.test", "192.0.2.1:7"] {
            assert!(accepts(host, "192.0.2.1"), "{host}");
        }
        for host in
            ["", "other.test", "localhost.other.test", "other.test@localhost", "localhost/x", "192.0.2.2"]
        {
            assert!(!accepts(host, "192.0.2.1"), "{host}");
        }
        assert!(accepts("192.0.2.2", "0.0.0.0"));
        assert!(!accepts("other.test", "0.0.0.0"));
    }
}
