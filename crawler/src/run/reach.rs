//! Whether a run saw enough of the application for "No findings" to mean anything.

use std::collections::HashMap;

use stumble_report::format::terminal::counted;

use crate::auth::guard::is_login_form;
use crate::execute::Outcome;

/// A run with a time limit that took fewer steps has not looked.
const MIN_STEPS: u64 = 5;
/// Around a login page there are a few others, such as those to register and to reset a password.
const MAX_PAGES_AROUND_LOGIN: usize = 3;
/// Past this many pages with content, no more need counting.
const ENOUGH_PAGES: usize = 16;
const MAX_ROUTES: usize = 1_000;

/// What a page that the application offered turned out to be. The best that a route ever showed counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Access {
    Failed,
    Refused,
    Login,
    Empty,
    NeedsBrowser,
    Content,
}

impl Access {
    /// None for what is no visit to a page that the application offered.
    pub fn of(outcome: &Outcome) -> Option<Self> {
        let (exchange, page) = (&outcome.exchange, outcome.page.as_deref());
        if outcome.made_up || !exchange.request.kind.is_navigation() {
            return None;
        }
        let was_redirected = exchange.url.path() != exchange.request.url.path();
        Some(match (&exchange.outcome, page) {
            (Err(_), _) => Self::Failed,
            (Ok(response), _) if response.status.is_client_error() => Self::Refused,
            (Ok(response), _) if response.status.is_server_error() => Self::Failed,
            (Ok(response), None) if response.body.trim_ascii().is_empty() => Self::Empty,
            (_, Some(page)) if was_redirected && page.forms.iter().any(is_login_form) => Self::Login,
            (_, Some(page)) if page.text.trim().is_empty() && page.forms.is_empty() => {
                if page.links.iter().any(|link| link.kind.is_navigation()) {
                    Self::Content
                } else if page.has_scripts && outcome.browser.is_none() {
                    Self::NeedsBrowser
                } else {
                    Self::Empty
                }
            }
            _ => Self::Content,
        })
    }

    fn in_words(self) -> &'static str {
        match self {
            Self::Failed => "failed",
            Self::Refused => "refused the visitor",
            Self::Login => "led to a login (give --user)",
            Self::Empty => "had nothing on the page",
            Self::NeedsBrowser => "needed a script (add --browser)",
            Self::Content => "showed something",
        }
    }
}

/// The pages that a run asked for, by route, the start first.
#[derive(Debug, Default)]
pub struct Reach {
    routes: HashMap<String, Access>,
    start: Option<String>,
    with_content: usize,
}

impl Reach {
    pub fn note(&mut self, route: &str, access: Access) {
        let is_full = self.routes.len() >= MAX_ROUTES && access != Access::Content;
        if self.with_content >= ENOUGH_PAGES || is_full {
            return;
        }
        self.start.get_or_insert_with(|| route.to_owned());
        let before = self.routes.get(route).copied();
        if before < Some(access) {
            self.routes.insert(route.to_owned(), access);
            self.with_content += usize::from(access == Access::Content);
        }
    }

    /// Why the run reached almost nothing, if it did. `timed_steps` are those of a run with a time limit.
    pub fn shortfall(&self, timed_steps: Option<u64>) -> Option<String> {
        if let Some(steps) = timed_steps.filter(|steps| *steps < MIN_STEPS) {
            return Some(format!("its time was over after {}; raise --for", counted(steps, "step")));
        }
        let count = |wanted: Access| self.routes.values().filter(|access| **access == wanted).count();
        let closed = self.routes.len() - self.with_content;
        let starts_at_login = self.start.as_ref().is_some_and(|start| self.routes[start] == Access::Login);
        let is_short = self.with_content == 0
            || (self.with_content == 1 && closed >= 2)
            || (starts_at_login && self.with_content <= MAX_PAGES_AROUND_LOGIN);
        let commonest = (self.routes.values().copied().filter(|access| *access != Access::Content))
            .max_by_key(|access| (count(*access), *access))
            .filter(|_| is_short)?;
        let all = counted(self.routes.len() as u64, "route");
        Some(format!("{} of {all} {}", count(commonest), commonest.in_words()))
    }
}

#[cfg(test)]
mod tests {
    use super::Access::{Content, Empty, Login, Refused};
    use super::*;

    fn shortfall(pages: &[Access]) -> Option<String> {
        let mut reach = Reach::default();
        for (index, access) in pages.iter().enumerate() {
            reach.note(&format!("GET /{index}"), *access);
        }
        reach.shortfall(None)
    }

    #[test]
    fn a_small_site_is_enough_and_a_closed_one_is_not() {
        assert_eq!(shortfall(&[Content]), None);
        assert_eq!(shortfall(&[Content, Login]), None);
        assert_eq!(shortfall(&[Content, Content, Refused, Refused, Refused]), None);
        assert_eq!(shortfall(&[Empty]).unwrap(), "1 of 1 route had nothing on the page");
        assert_eq!(shortfall(&[Content, Refused, Refused]).unwrap(), "2 of 3 routes refused the visitor");
        assert!(shortfall(&[Login, Content, Content]).unwrap().contains("--user"));
    }

    #[test]
    fn a_route_counts_by_the_best_that_any_visitor_got() {
        let mut reach = Reach::default();
        for access in [Login, Content, Login] {
            reach.note("GET /", access);
        }
        assert_eq!(reach.shortfall(Some(100)), None);
        assert!(reach.shortfall(Some(2)).unwrap().contains("2 steps"));
    }
}
