//! Notices when the pages that used to work stop working, one after another.

use std::collections::{HashMap, HashSet};

use http::Method;
use url::Url;

use crate::auth::IdentityId;
use crate::base::{Failure, path_and_query};
use crate::execute::Outcome;

/// So many losses in a row, on so many routes, are a collapse. One broken page is only a fault.
const MIN_LOSSES: usize = 6;
const MIN_ROUTES: usize = 3;
const MAX_URLS: usize = 2_000;

/// A form that was submitted: its route, and the path and query of its page.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Write {
    pub route: String,
    pub source: String,
}

#[derive(Debug)]
pub struct Collapse {
    /// A page that was lost.
    pub url: Url,
    /// The latest write before the first loss.
    pub suspect: Option<Write>,
}

#[derive(Debug, Default)]
struct Losses {
    routes: Vec<String>,
    suspect: Option<Write>,
}

#[derive(Debug, Default)]
pub struct CollapseWatch {
    working: HashSet<(IdentityId, String)>,
    losses: HashMap<IdentityId, Losses>,
    last_write: Option<Write>,
}

/// Whether a request for a page got that page, with a way on. None where the response says nothing about that.
pub fn works(outcome: &Outcome) -> Option<bool> {
    let exchange = &outcome.exchange;
    match &exchange.outcome {
        Err(Failure::Barred { .. }) if !exchange.redirects.is_empty() => Some(false),
        // An outage, a deleted object and a rate limit are no doing of a setting.
        Err(_) => None,
        Ok(response) if matches!(response.status.as_u16(), 404 | 410 | 429) => None,
        Ok(_) => {
            let [asked, landed] = [&exchange.request.url, &exchange.url].map(Url::path);
            let leads_on = outcome.page.as_ref().is_some_and(|page| {
                !page.forms.is_empty() || page.links.iter().any(|link| link.kind.is_navigation())
            });
            Some(outcome.is_healthy() && asked == landed && leads_on)
        }
    }
}

impl CollapseWatch {
    pub fn note(&mut self, identity: IdentityId, outcome: &Outcome) -> Option<Collapse> {
        let request = &outcome.exchange.request;
        if request.method != Method::GET {
            // What is sent once pages are lost is not the cause, unless it went through and led to a lost page:
            // other visitors may meet the damage before its own response is in.
            let led_to_loss = !outcome.exchange.redirects.is_empty() && !outcome.is_healthy();
            if outcome.writes() && (self.losses.is_empty() || led_to_loss) {
                let source = request.referrer.as_ref().map_or("", path_and_query).to_owned();
                self.last_write = Some(Write { route: outcome.asked_route.clone(), source });
                for losses in self.losses.values_mut() {
                    losses.suspect.clone_from(&self.last_write);
                }
            }
            return None;
        }
        if outcome.made_up || !request.kind.is_navigation() {
            return None;
        }
        self.note_page(identity, &request.url, &outcome.asked_route, works(outcome)?)
    }

    fn note_page(&mut self, identity: IdentityId, url: &Url, route: &str, works: bool) -> Option<Collapse> {
        let page = (identity, path_and_query(url).to_owned());
        if works {
            // The form's own page often outlives the rest.
            if self.last_write.as_ref().is_none_or(|write| write.source != page.1) {
                self.losses.clear();
            }
            if self.working.len() < MAX_URLS {
                self.working.insert(page);
            }
            return None;
        }
        if !self.working.contains(&page) {
            return None;
        }
        let first_loss = || Losses { routes: Vec::new(), suspect: self.last_write.clone() };
        let losses = self.losses.entry(identity).or_insert_with(first_loss);
        losses.routes.push(route.to_owned());
        if losses.routes.len() < MIN_LOSSES || losses.routes.iter().collect::<HashSet<_>>().len() < MIN_ROUTES
        {
            // Only the latest count, or one page that stays broken would fill the list.
            losses.routes.drain(..losses.routes.len().saturating_sub(MIN_LOSSES * MIN_ROUTES));
            return None;
        }
        let suspect = losses.suspect.take();
        self.losses.clear();
        self.last_write = None;
        self.working.retain(|(other, _)| *other != identity);
        Some(Collapse { url: url.clone(), suspect })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each letter is a page that works, and each capital the same page lost.
    fn collapses(visits: &str) -> usize {
        let mut watch = CollapseWatch::default();
        let visit = |letter: char| {
            let route = letter.to_lowercase().to_string();
            let url = format!("http://localhost/{route}").parse().unwrap();
            watch.note_page(IdentityId::MAIN, &url, &route, letter.is_lowercase())
        };
        visits.chars().filter_map(visit).count()
    }

    #[test]
    fn only_many_losses_in_a_row_of_pages_that_worked_are_a_collapse() {
        assert_eq!(collapses("abcABCABC"), 1);
        assert_eq!(collapses("abcABCABCABCABC"), 1);
        assert_eq!(collapses("ABCABCABC"), 0);
        assert_eq!(collapses("abcAAAAAABBB"), 0);
        assert_eq!(collapses("abcdABCdABCd"), 0);
    }
}
