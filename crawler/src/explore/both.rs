//! A run's two explorers, one for each driver. A page that one has read is still new to the other.

use std::collections::HashSet;

use stumble_report::{GapKind, Values};
use url::Url;

use super::forms::FormClass;
use super::{Explorer, Origins, Strategy};
use crate::base::Gaps;

#[derive(Debug)]
pub struct Explorers {
    pub http: Explorer,
    pub browser: Explorer,
    /// What the run has created, with either driver.
    pub origins: Origins,
}

impl Explorers {
    /// Explorers that know nothing but the user's `configured` values.
    pub fn new(start: &Url, configured: &Values, today: jiff::civil::Date, without: &[Strategy]) -> Self {
        // A browser is too slow for guesses that the other driver can make as well.
        let not_in_browser = [without, &[Strategy::Lending]].concat();
        Self {
            http: Explorer::new(start, configured.clone(), today, without.to_vec(), false),
            browser: Explorer::new(start, configured.clone(), today, not_in_browser, true),
            origins: Origins::default(),
        }
    }

    /// How many routes were requested, how many forms were seen, and how many of those were accepted.
    pub fn coverage(&self) -> (usize, usize, usize) {
        let links = [&self.http, &self.browser].into_iter().flat_map(|explorer| &explorer.catalog.links);
        let visited = links.filter(|(_, class)| class.visits > 0).map(|(route, _)| route);
        let submitted = self.forms().filter(|class| class.tries > 0).map(|class| &class.route);
        let called = self.http.calls.values().map(|class| &class.route);
        let routes: HashSet<_> = visited.chain(submitted).chain(called).collect();
        let seen: HashSet<_> = self.forms().map(|class| &class.form).collect();
        (routes.len(), seen.len(), self.accepted_forms().len())
    }

    /// What was skipped, and the forms that were never accepted.
    pub fn gaps(&self) -> Gaps {
        let mut gaps = self.http.catalog.gaps.clone();
        for gap in self.browser.catalog.gaps.clone().into_list() {
            gaps.add_many(gap.kind, gap.subject, gap.reason, gap.count);
        }
        let mut told = self.accepted_forms();
        for class in self.forms().filter(|class| told.insert(&class.form)) {
            let subject = if class.button.is_empty() {
                class.route.clone()
            } else {
                format!("{} {:?}", class.route, class.button)
            };
            let reason = match (class.attempts, class.approaches) {
                (0, 0) => "the run ended before its turn",
                (0, _) => "it was gone when the walk came back",
                _ => &class.last_refusal,
            };
            gaps.add_many(GapKind::FormNeverAccepted, subject, reason, class.attempts.into());
        }
        gaps
    }

    /// What a person would call a form: a lone button is none.
    fn forms(&self) -> impl Iterator<Item = &FormClass> {
        let all = self.http.catalog.forms.values().chain(self.browser.catalog.forms.values());
        all.filter(|class| class.target.is_some() && !class.is_lone_button)
    }

    fn accepted_forms(&self) -> HashSet<&String> {
        let has_login = self.http.has_login || self.browser.has_login;
        let is_accepted = |class: &&FormClass| class.solution.is_some() || (class.is_login && has_login);
        self.forms().filter(is_accepted).map(|class| &class.form).collect()
    }
}
