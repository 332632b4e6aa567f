//! Routes that live in the fragment, such as `/app#/orders/12`.
//!
//! Inside a run the `#` is escaped, which makes such a route a part of the path. It then folds, varies and
//! names ids as any other does. Reports and the browser get it as it was.

use url::Url;

use crate::base::{at_site, path_and_query};

/// `url` with its route moved from the fragment into the path.
pub fn embedded(url: &Url) -> Url {
    match url.fragment().filter(|fragment| fragment.trim_start_matches('!').starts_with('/')) {
        Some(route) => at_site(url, &embedded_url(&format!("{}#{route}", path_and_query(url)))),
        None => url.clone(),
    }
}

/// The same for a URL as a step holds it.
pub fn embedded_url(target: &str) -> String {
    match target.split_once('#').filter(|(_, route)| route.trim_start_matches('!').starts_with('/')) {
        Some((page, route)) => format!("{}%23{route}", page.replacen('?', "%3F", 1)),
        None => target.to_owned(),
    }
}

/// A path, a URL or a route as the browser shows it.
pub fn restored(target: &str) -> String {
    match target.find("%23/").or_else(|| target.find("%23!/")).filter(|at| !target[..*at].contains('?')) {
        Some(at) => format!("{}#{}", target[..at].replacen("%3F", "?", 1), &target[at + 3..]),
        None => target.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_route_in_the_fragment_folds_and_comes_back_as_it_was() {
        for target in ["/#/orders/12?tab=2", "/app?lang=de#!/orders/12"] {
            let url = Url::parse(&format!("http://shop.test{target}")).unwrap();
            assert!(crate::route::skeleton(&embedded(&url)).ends_with("/orders/{id}"));
            assert_eq!(restored(embedded(&url).as_str()), url.as_str());
        }
        for target in ["/page#section", "/search?q=%23/x"] {
            assert_eq!(restored(&embedded_url(target)), target);
        }
    }
}
