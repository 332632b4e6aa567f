//! How many pages work on a commit, to compare with the last promoted one.
//!
//! A page that is empty or refuses everyone is no finding, so a commit that turns all pages into such would pass.
//! Two walks differ by chance. A survey does not: it opens the pages that the walks have learned, after a reset.

use std::collections::{BTreeMap, HashSet};

use anyhow::Result;
use serde::{Deserialize, Serialize};
use stumble_crawler::Knowledge;
use stumble_crawler::driver::{Exchange, Http, Request, sign_in};
use stumble_crawler::page::{Document, is_page};
use stumble_report::check::Check;
use stumble_report::format::terminal::counted;
use stumble_report::urls::path_and_query;
use stumble_report::{Finding, Severity, stable_id};
use url::{Position, Url};

const MAX_ROUTES: usize = 200;
const MAX_LISTED: usize = 20;

pub const LOST_PAGES: Check = Check {
    name: "soak/lost-pages",
    severity: Severity::Error,
    explanation: "\
At most half as many pages work as on the last commit that `stumble soak` promoted.

A page works if it answers with success, is not empty, and is not the same as another, as a login form or a
maintenance page would be. The commit is held. If the pages were removed on purpose, put the finding's id in the
baseline: it stands for this one comparison.",
};

/// One page of each route that works.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Reach(BTreeMap<String, SurveyedPage>);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct SurveyedPage {
    /// The path and query.
    url: String,
    signed_in: bool,
}

impl Reach {
    /// Opens the pages that worked `earlier`, and those that the walks know.
    pub async fn survey(http: &Http, earlier: Option<&Self>, knowledge: &Knowledge) -> Result<Self> {
        let settings = http.settings();
        let (mut anonymous, mut signed_in) = (http.session(), http.session());
        if settings.user.is_some() {
            // A login that needs a browser fails on every commit alike, and a broken one has failed the walk.
            let _ = sign_in(&mut signed_in).await;
        }
        let page = |url: &Url, signed_in| SurveyedPage { url: path_and_query(url).to_owned(), signed_in };
        let learned =
            knowledge.pages(&settings.start).map(|(route, url, inside)| (route, page(&url, inside)));
        let pages: Vec<_> =
            earlier.into_iter().flat_map(|earlier| earlier.0.clone()).chain(learned).collect();

        let (mut reach, mut landings, mut contents) = (Self::default(), HashSet::new(), HashSet::new());
        for (route, page) in pages.into_iter().take(8 * MAX_ROUTES) {
            let url = Url::parse(&format!("{}{}", &settings.start[..Position::BeforePath], page.url));
            let Ok(url) = url else { continue };
            if reach.0.len() == MAX_ROUTES || reach.0.contains_key(&route) {
                continue;
            }
            let session = if page.signed_in { &mut signed_in } else { &mut anonymous };
            let exchange = session.send(Request::open(url)).await;
            // Where several pages redirect to one, its query or its text often names the page that was asked for.
            if let Some(content) = content(&exchange)
                && (exchange.redirects.is_empty() || landings.insert(exchange.url.path().to_owned()))
                && contents.insert(content)
            {
                reach.0.insert(route, page);
            }
        }
        Ok(reach)
    }

    /// The finding, if no more than half as many pages work as did `earlier`. Pages that moved are not lost.
    pub fn loss_since(&self, earlier: &Self, promoted: Option<&str>) -> Option<Finding> {
        let (now, then) = (self.0.len(), earlier.0.len());
        if then == 0 || 2 * now > then {
            return None;
        }
        let routes = || earlier.0.keys().map(String::as_str);
        let lost: Vec<_> = routes().filter(|route| !self.0.contains_key(*route)).take(MAX_LISTED).collect();
        let id = match promoted {
            Some(commit) => stable_id([LOST_PAGES.name, commit]),
            None => stable_id(routes().chain([LOST_PAGES.name])),
        };
        Some(Finding {
            check: LOST_PAGES.name.to_owned(),
            new: true,
            count: 1,
            message: format!(
                "it reaches {}, and the last promoted reached {then}",
                counted(now as u64, "page")
            ),
            trace: Some(format!(
                "These no longer work:\n{}\nIf that is meant, add the id {id} to the baseline.",
                lost.join("\n")
            )),
            id,
            ..Finding::default()
        })
    }
}

/// A hash of what the response shows, unless it failed or is empty.
fn content(exchange: &Exchange) -> Option<String> {
    let response = exchange.outcome.as_ref().ok().filter(|response| response.status.is_success())?;
    let mut shown = String::from_utf8_lossy(&response.body).into_owned();
    if is_page(response.content_type(), &response.body)
        && let Ok(Document { page, .. }) =
            Document::parse(&exchange.url, response.content_type(), &response.body)
        && !page.is_script_shell()
    {
        let actions = page.forms.iter().map(|form| form.action.path());
        shown = actions.chain([page.text.as_str()]).collect();
    }
    (!shown.trim().is_empty()).then(|| stable_id([shown.as_str()]))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reach(routes: &str) -> Reach {
        let page = SurveyedPage { url: "/".into(), signed_in: false };
        Reach(routes.chars().map(|route| (route.to_string(), page.clone())).collect())
    }

    #[test]
    fn half_of_the_pages_is_a_loss_and_moved_pages_are_none() {
        let is_loss = |then, now| reach(now).loss_since(&reach(then), None).is_some();
        assert!(is_loss("abcd", "ab") && is_loss("a", ""));
        assert!(!is_loss("abcd", "abc") && !is_loss("abcd", "wxyz") && !is_loss("", ""));
    }
}
