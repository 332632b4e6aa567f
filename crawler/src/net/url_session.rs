//! A session that travels in URLs, for servers that set no cookie.
//!
//! A URL that the run has collected holds the id of whoever found it. Each visitor puts its own in that place, so
//! that an anonymous one stays anonymous and saved steps work after any login.

use stumble_report::compiled;
use url::{Origin, Url};

use super::cookies::Jar;
use crate::base::{Request, separator};

#[derive(Clone, Default)]
pub(super) struct UrlSession(Option<Marker>);

#[derive(Clone)]
struct Marker {
    origin: Origin,
    /// `name=id`.
    pair: String,
    is_in_path: bool,
}

impl UrlSession {
    /// Takes the id in a URL that the server has just given to this visitor.
    pub(super) fn learn(&mut self, url: &Url) {
        if let Some(marker) = take_marker(&mut url.clone()) {
            self.0 = Some(marker);
        }
    }

    /// Gives `request` this visitor's id, unless it comes from a live page that has already done so.
    pub(super) fn apply(&mut self, request: &mut Request, jar: &Jar) {
        let mut url = request.url.clone();
        match take_marker(&mut url) {
            Some(marker) if request.referrer.is_some() => {
                self.0 = Some(marker);
                return;
            }
            _ => request.url = url,
        }
        let Some(own) = self.0.as_ref().filter(|own| own.origin == request.url.origin()) else { return };
        // A server also writes the id into URLs until it has seen its cookie come back.
        let name = own.pair.split('=').next().unwrap_or_default();
        if jar.has(name) {
            return;
        }
        let url = &mut request.url;
        if own.is_in_path {
            url.set_path(&format!("{};{}", url.path(), own.pair));
        } else {
            let query =
                url.query().map_or(own.pair.clone(), |it| format!("{it}{}{}", separator(it), own.pair));
            url.set_query(Some(&query));
        }
    }
}

/// Takes a session id out of `url`.
fn take_marker(url: &mut Url) -> Option<Marker> {
    // The Jakarta Servlet specification, "URL Rewriting".
    if let Some(found) = compiled!(r"(?i);(jsessionid=[^;/]*)").captures(url.path()) {
        let (pair, path) = (found[1].to_owned(), url.path().replacen(&found[0], "", 1));
        url.set_path(&path);
        return Some(Marker { origin: url.origin(), pair, is_in_path: true });
    }
    // PHP's `session.use_trans_sid`. A short `sid` is more likely a row's id, and `***` one that a report masked.
    let is_marker = |pair: &&str| compiled!(r"(?i)^(?:phpsessid=.+|sid=(?:\w{26,}|\*{3}))$").is_match(pair);
    let query = url.query()?;
    let pair = query.split(separator(query)).find(is_marker)?.to_owned();
    let rest: Vec<_> = query.split(separator(query)).filter(|other| *other != pair).collect();
    let rest = rest.join(separator(query));
    url.set_query(Some(rest.as_str()).filter(|rest| !rest.is_empty()));
    Some(Marker { origin: url.origin(), pair, is_in_path: false })
}

impl std::fmt::Debug for UrlSession {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("UrlSession").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn opened(given: &str, target: &str) -> String {
        let url = |target: &str| Url::parse("http://shop.test/").unwrap().join(target).unwrap();
        let (mut session, mut request) = (UrlSession::default(), Request::open(url(target)));
        session.learn(&url(given));
        session.apply(&mut request, &Jar::default());
        request.url.as_str().replace("http://shop.test", "")
    }

    #[test]
    fn a_visitor_sends_its_own_id_and_nobody_elses() {
        assert_eq!(opened("/;jsessionid=OWN", "/a?b=1"), "/a;jsessionid=OWN?b=1");
        assert_eq!(opened("/;jsessionid=OWN", "/a;jsessionid=OTHER"), "/a;jsessionid=OWN");
        assert_eq!(opened("/", "/a;jsessionid=OTHER?b=1"), "/a?b=1");
        assert_eq!(opened("/?PHPSESSID=own", "/a?PHPSESSID=***&b=1"), "/a?b=1&PHPSESSID=own");
        assert_eq!(opened("/?sid=7", "/story?sid=8"), "/story?sid=8");
        assert_eq!(opened("/;jsessionid=OWN", "http://other.test/a"), "http://other.test/a");
    }
}
