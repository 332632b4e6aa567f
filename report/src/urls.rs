//! What every part of Stumble asks of a URL: whether it names this machine, and its path.

use url::{Host, Position, Url};

/// Whether `url` names this machine, judged without a look-up.
pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => is_localhost(name),
        Some(Host::Ipv4(ip)) => ip.is_loopback(),
        Some(Host::Ipv6(ip)) => ip.to_canonical().is_loopback(),
        None => false,
    }
}

/// Whether a domain in lower case is `localhost` or below it.
pub fn is_localhost(domain: &str) -> bool {
    domain.strip_suffix('.').unwrap_or(domain).rsplit('.').next() == Some("localhost")
}

/// The path and query of `url`.
pub fn path_and_query(url: &Url) -> &str {
    &url[Position::BeforePath..Position::AfterQuery]
}

/// A URL as it was written, perhaps relative, without its query and fragment.
pub fn without_query(url: &str) -> &str {
    url.split(['?', '#']).next().unwrap_or(url)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_machines_names_and_addresses_are_loopback() {
        let is = |host: &str| is_loopback(&format!("http://{host}/").parse().unwrap());
        for host in ["LOCALHOST", "localhost.", "shop.localhost", "127.0.0.2", "[::1]", "[::ffff:127.0.0.1]"]
        {
            assert!(is(host), "{host}");
        }
        for host in ["notlocalhost", "localhost.example.test", "localhost..", "0.0.0.0", "192.0.2.1"] {
            assert!(!is(host), "{host}");
        }
    }

    #[test]
    fn a_path_ends_before_the_query_or_the_fragment() {
        assert_eq!(path_and_query(&"http://a.test/b?c=1#d".parse().unwrap()), "/b?c=1");
        assert_eq!(["a.js?v=1#b", "a.js#b?c", "a.js"].map(without_query), ["a.js"; 3]);
    }
}
