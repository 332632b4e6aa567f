//! URLs as steps hold them, and changes to their parts.

use std::borrow::Cow;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use stumble_report::Value;
pub use stumble_report::urls::path_and_query;
use url::Url;

const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// `target` at the origin of `site`. No URL can name another origin, not even `//host/`.
pub fn at_site(site: &Url, target: &str) -> Url {
    let target = split_origin(target).1.split('#').next().unwrap_or_default();
    let (path, query) = target.split_once('?').map_or((target, None), |(path, query)| (path, Some(query)));
    let mut url = site.clone();
    url.set_path(path);
    url.set_query(query);
    url.set_fragment(None);
    url
}

/// The origin that a step's `target` begins with, which is empty for the start's, and the rest.
pub fn split_origin(target: &str) -> (&str, &str) {
    let Some(rest) = target.strip_prefix("http://").or(target.strip_prefix("https://")) else {
        return ("", target);
    };
    target.split_at(target.len() - rest.len() + rest.find(['/', '?', '#']).unwrap_or(rest.len()))
}

/// Whether `url` names this machine, judged without a look-up.
pub fn is_loopback(url: &Url) -> bool {
    stumble_report::urls::is_loopback(url)
}

/// `url` without a name and a password.
pub fn without_userinfo(mut url: Url) -> Url {
    // These fail only for a URL that cannot hold either.
    let _ = url.set_username("");
    let _ = url.set_password(None);
    url
}

/// The path without servlet parameters such as `;jsessionid=…`.
pub fn bare_path(url: &Url) -> &str {
    url.path().split(';').next().unwrap_or_default()
}

/// The segments of the path, without the `;jsessionid=…` that servlets append.
pub fn segments(url: &Url) -> impl Iterator<Item = &str> {
    url.path().split('/').skip(1).map(|segment| segment.split(';').next().unwrap_or(segment))
}

/// The parameters of a URL.
pub trait Parameters {
    /// Each name and value of the query, decoded.
    fn parameters(&self) -> impl Iterator<Item = (Cow<'_, str>, Cow<'_, str>)>;
}

impl Parameters for Url {
    fn parameters(&self) -> impl Iterator<Item = (Cow<'_, str>, Cow<'_, str>)> {
        let query = self.query().unwrap_or_default();
        query.split(separator(query)).flat_map(|pair| url::form_urlencoded::parse(pair.as_bytes()))
    }
}

/// What stands between the parameters of `query`. Perl's CGI module writes `a=1;b=2`.
pub fn separator(query: &str) -> &'static str {
    let is_perl =
        query.contains(';') && !query.contains('&') && query.split(';').all(|pair| pair.contains('='));
    if is_perl { ";" } else { "&" }
}

/// The position, from 1, that a name such as `/2` gives a path segment.
pub fn segment_position(name: &str) -> Option<usize> {
    name.strip_prefix('/')?.parse().ok()
}

/// Whether a step's field `name` means a part of the URL, not a control.
pub fn is_url_param(name: &str) -> bool {
    name.starts_with('?') || segment_position(name).is_some()
}

/// Sets a path segment (`/2`) or a query parameter (`?name` or `name`). The rest keeps its spelling.
pub fn set_param(url: &mut Url, name: &str, value: &Value) {
    let encode = |text: &str| utf8_percent_encode(text, RESERVED).to_string();
    let encoded: Vec<String> = match value {
        Value::Text(text)
        | Value::Shown { shown: text, .. }
        | Value::Array { array: text }
        | Value::Json { json: text } => {
            vec![encode(text)]
        }
        Value::List(items) => items.iter().map(|item| encode(item)).collect(),
        Value::Bytes { bytes } => vec![bytes.clone()],
        Value::File(upload) => vec![encode(&upload.file)],
    };
    if let Some(position) = segment_position(name) {
        let mut parts: Vec<&str> = url.path().split('/').collect();
        if let Some(part) = parts.get_mut(position) {
            *part = encoded.first().map_or("", String::as_str);
        }
        url.set_path(&parts.join("/"));
        return;
    }

    let name = name.strip_prefix('?').unwrap_or(name);
    let suffix = if matches!(value, Value::Array { .. }) { "[]" } else { "" };
    let mut added = Some(encoded.iter().map(|text| format!("{}{suffix}={text}", encode(name))));
    let mut pairs = Vec::new();
    let separator = separator(url.query().unwrap_or_default());
    for pair in url.query().unwrap_or_default().split(separator).filter(|pair| !pair.is_empty()) {
        if url::form_urlencoded::parse(pair.as_bytes()).any(|(key, _)| key == name) {
            pairs.extend(added.take().into_iter().flatten());
        } else {
            pairs.push(pair.to_owned());
        }
    }
    pairs.extend(added.into_iter().flatten());
    url.set_query(Some(pairs.join(separator).as_str()).filter(|query| !query.is_empty()));
}

/// Whether one word stands three times in the path. That comes of a relative link on a page that answers
/// at any depth, and has no end.
pub fn has_endless_path(url: &Url) -> bool {
    let words = || segments(url).filter(|segment| segment.contains(char::is_alphabetic));
    words().any(|word| words().filter(|other| *other == word).count() >= 3)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_endless_by_its_words_and_not_by_its_ids() {
        let is_endless = |path| has_endless_path(&at_site(&"http://shop.test/".parse().unwrap(), path));
        assert!(is_endless("/notes/x/files/files/files/a.css") && is_endless("/a/b/a/b/a/b"));
        assert!(!is_endless("/shops/1/orders/1/lines/1") && !is_endless("/admin/auth/admin/"));
    }

    fn changed(name: &str, value: &Value) -> String {
        let mut url = Url::parse("http://shop.test/orders/12/?a=x%20y&b=2&c").unwrap();
        set_param(&mut url, name, value);
        path_and_query(&url).to_owned()
    }

    #[test]
    fn a_change_touches_one_part() {
        assert_eq!(changed("b", &Value::text("&\0")), "/orders/12/?a=x%20y&b=%26%00&c");
        assert_eq!(changed("?b", &Value::MISSING), "/orders/12/?a=x%20y&c");
        assert_eq!(changed("b", &Value::Array { array: "2".into() }), "/orders/12/?a=x%20y&b[]=2&c");
        assert_eq!(
            changed("d", &Value::List(vec!["1".into(), "2".into()])),
            "/orders/12/?a=x%20y&b=2&c&d=1&d=2"
        );
        assert_eq!(changed("/2", &Value::text("a/b?")), "/orders/a%2Fb%3F/?a=x%20y&b=2&c");
    }

    #[test]
    fn a_url_never_leaves_its_site() {
        let site = Url::parse("http://shop.test:8000/start?x=1").unwrap();
        for hostile in ["//other.invalid/x", "http://other.invalid/", "@other.invalid", "\\\\other.invalid"] {
            assert_eq!(at_site(&site, hostile).origin(), site.origin());
        }
    }
}
