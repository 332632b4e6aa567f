//! The `Sec-Fetch-*` headers, by which servers tell their own pages' requests from forged ones.
//!
//! Source: the W3C's Fetch Metadata Request Headers.

use http::{HeaderMap, HeaderValue, Method};

use crate::base::{LinkKind, Request, is_loopback};

/// Adds those that `headers` lacks. As in a browser, plain HTTP to another machine gets none.
pub(super) fn add(request: &Request, headers: &mut HeaderMap) {
    if request.url.scheme() != "https" && !is_loopback(&request.url) {
        return;
    }
    let site = match &request.referrer {
        None if request.method == Method::GET => "none",
        Some(from) if from.host() != request.url.host() || from.scheme() != request.url.scheme() => {
            "cross-site"
        }
        Some(from) if from.origin() != request.url.origin() => "same-site",
        _ => "same-origin",
    };
    let (mode, destination) = match request.kind {
        LinkKind::Anchor | LinkKind::Frame => ("navigate", "document"),
        LinkKind::Style => ("no-cors", "style"),
        LinkKind::Script => ("no-cors", "script"),
        LinkKind::Image => ("no-cors", "image"),
        LinkKind::Other => ("cors", "empty"),
    };
    let mut set = |name: &'static str, value| {
        headers.entry(name).or_insert(HeaderValue::from_static(value));
    };
    set("sec-fetch-site", site);
    set("sec-fetch-mode", mode);
    set("sec-fetch-dest", destination);
    if request.kind == LinkKind::Anchor {
        set("sec-fetch-user", "?1");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sent(url: &str, from: Option<&str>, kind: LinkKind) -> String {
        let referrer = from.map(|from| from.parse().unwrap());
        let mut headers = HeaderMap::new();
        add(&Request { referrer, kind, ..Request::open(url.parse().unwrap()) }, &mut headers);
        headers.values().map(|value| value.to_str().unwrap()).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn the_headers_say_where_a_request_comes_from_and_what_it_is_for() {
        let (here, beside) = ("http://localhost:1/", "http://localhost:2/");
        assert_eq!(sent(here, None, LinkKind::Anchor), "none navigate document ?1");
        assert_eq!(sent(here, Some(here), LinkKind::Image), "same-origin no-cors image");
        assert_eq!(sent(here, Some(beside), LinkKind::Other), "same-site cors empty");
        assert_eq!(sent("https://shop.test/", Some(here), LinkKind::Frame), "cross-site navigate document");
        assert_eq!(sent("http://shop.test/", None, LinkKind::Anchor), "");
    }
}
