//! The globs with which users name routes, such as `POST /basket/*`.

use http::Method;
use regex::Regex;
use url::Url;

use crate::base::path_and_query;

/// An optional method and a glob.
#[derive(Debug, Clone)]
pub struct RoutePattern {
    method: Option<Method>,
    glob: Regex,
}

impl RoutePattern {
    /// The error says what is wrong with `text`.
    pub fn new(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let (method, glob) = match text.split_once(char::is_whitespace) {
            Some((word, glob)) if word.eq_ignore_ascii_case("GET") => (Some(Method::GET), glob.trim()),
            Some((word, glob)) if word.eq_ignore_ascii_case("POST") => (Some(Method::POST), glob.trim()),
            _ => (None, text),
        };
        if !glob.starts_with(['/', '*']) {
            return Err(format!(
                "{text:?} is not a route: write a path such as \"/basket/*\", after GET or POST if you like"
            ));
        }
        Ok(Self { method, glob: wildcard(glob).map_err(|error| error.to_string())? })
    }

    /// Whether it matches a request by its path, by its path and query, or by its route as reports print it.
    pub fn matches(&self, method: &Method, url: &Url, route: &str) -> bool {
        let folded = route.split_once(' ').map_or(route, |(_, folded)| folded);
        let path = percent_encoding::percent_decode_str(url.path()).decode_utf8_lossy();
        self.method.as_ref().is_none_or(|own| own == method)
            && [&path, path_and_query(url), folded].iter().any(|text| self.glob.is_match(text))
    }
}

/// A matcher for a glob in which `*` is anything and every other character is itself.
pub fn wildcard(glob: &str) -> Result<Regex, regex::Error> {
    let parts: Vec<_> = glob.split('*').map(regex::escape).collect();
    Regex::new(&format!("(?s)^{}$", parts.join(".*")))
}
