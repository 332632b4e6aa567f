//! Requests that were seen to end the login, though nothing about them says so.

use http::Method;
use url::Url;

use crate::base::{Parameters, segments};
use crate::route::{Routes, is_token};

#[derive(Debug, Default)]
pub(super) struct LoginEnders(Vec<(Method, Url)>);

impl LoginEnders {
    pub(super) fn add(&mut self, method: Method, url: Url) {
        self.0.push((method, url));
    }

    pub(super) fn contains(&self, method: &Method, url: &Url) -> bool {
        self.0.iter().any(|(known_method, known)| known_method == method && is_like(url, known))
    }
}

/// Whether `url` asks for the same as `known`, perhaps about another object or with further parameters.
fn is_like(url: &Url, known: &Url) -> bool {
    // Neither a token nor the page to return to says what a request does.
    let mut telling =
        known.parameters().filter(|(name, value)| !is_token(name, value) && !value.contains('/'));
    segments(url).last() == segments(known).last()
        && url.origin() == known.origin()
        && Routes::default().path(url) == Routes::default().path(known)
        && telling.all(|wanted| url.parameters().any(|given| given == wanted))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_request_is_barred_with_its_variants_and_without_its_neighbours() {
        let url = |target: &str| Url::parse(&format!("http://shop.test{target}")).unwrap();
        let mut enders = LoginEnders::default();
        for known in ["/gate?next=/a&again=1", "/users/3/become", "/pages/7"] {
            enders.add(Method::GET, url(known));
        }
        for same in ["/gate?again=1", "/gate?again=1&next=/b&x=2", "/users/4/become", "/pages/7?print=1"] {
            assert!(enders.contains(&Method::GET, &url(same)), "{same}");
        }
        for other in ["/gate", "/gate?again=0", "/users/3", "/pages/8"] {
            assert!(!enders.contains(&Method::GET, &url(other)), "{other}");
        }
        assert!(!enders.contains(&Method::POST, &url("/pages/7")));
    }
}
