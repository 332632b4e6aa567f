//! What one visitor has seen and done: the pages that it can go back to, its trail, and the codes it was shown.

use std::collections::HashMap;
use std::sync::Arc;

use stumble_report::Step;

use super::Outcome;
use super::served::Served;
use crate::action::{Move, Precondition, Trail};
use crate::base::{Request, path_and_query};
use crate::checks::Readings;
use crate::page::{Document, Page};

/// How many pages a visitor without a browser can go back.
const MAX_VIEWS: usize = 24;
/// Of huge pages it keeps fewer: about this much, at so much a link.
const MAX_BYTES: usize = 16 << 20;
const BYTES_PER_LINK: usize = 200;

/// A page in the history.
#[derive(Debug)]
pub struct View {
    /// The page, unless the response was something else.
    pub page: Option<Arc<Page>>,
    /// Whether opening the page's URL shows it again.
    pub can_reopen: bool,
    /// Whether it answered a request that the application never offered.
    pub made_up: bool,
    /// The index of the move that loaded it.
    pub loaded_by: usize,
    pub(super) request: Request,
    pub(super) readings: Readings,
    /// The source of `page`, unless a browser drew it.
    pub(super) served: Option<Arc<Served>>,
    /// Its place in a browser's history, in which a click makes no new entry.
    pub(super) position: usize,
}

impl View {
    /// Its page parsed anew, if the server sent it and its source `is_wanted`.
    pub fn document_if(&self, is_wanted: impl FnOnce(&[u8]) -> bool) -> Option<Document> {
        self.served.as_ref().filter(|served| is_wanted(&served.body))?.document()
    }

    /// Whether a library such as htmx loaded it, for a part of another page.
    pub fn is_fragment(&self) -> bool {
        !self.can_reopen && self.request.method == http::Method::GET && self.served.is_some()
    }

    fn bytes(&self) -> usize {
        self.page.as_ref().map_or(0, |page| page.text.len() + BYTES_PER_LINK * page.links.len())
            + self.served.as_ref().map_or(0, |served| served.body.len())
    }
}

#[derive(Debug, Default)]
pub struct History {
    pub trail: Trail,
    pub(super) views: Vec<View>,
    /// By the words before each.
    codes: HashMap<String, String>,
}

impl History {
    /// The pages that it can go back to, the current one last.
    pub fn views(&self) -> &[View] {
        &self.views
    }

    pub fn current(&self) -> Option<&View> {
        self.views.last()
    }

    pub fn page(&self) -> Option<&Arc<Page>> {
        self.current()?.page.as_ref()
    }

    /// Whether the visitor has changed nothing since it loaded `view`.
    pub fn is_fresh(&self, view: &View) -> bool {
        self.trail.moves[view.loaded_by + 1..].iter().all(|taken| !taken.writes)
    }

    /// The code that it was shown after the words `after`.
    pub fn code(&self, after: &str) -> Option<&str> {
        self.codes.get(after).map(String::as_str)
    }

    /// Goes back without a browser.
    pub(super) fn go_back(&mut self) -> Result<(), String> {
        if self.views.len() < 2 {
            return Err("there is no page to go back to".to_owned());
        }
        self.views.pop();
        let taken = Move {
            step: Step::Back,
            precondition: Precondition::default(),
            writes: false,
            shows: Vec::new(),
        };
        self.trail.moves.push(Arc::new(taken));
        Ok(())
    }

    /// Adds the page that `step` loaded without a browser.
    pub(super) fn load(&mut self, step: &Step, view: View) {
        if *step == Step::Reload {
            self.views.pop();
        } else if self.views.len() == MAX_VIEWS {
            self.views.remove(0);
        }
        while self.views.len() > 1 && self.views.iter().map(View::bytes).sum::<usize>() > MAX_BYTES {
            self.views.remove(0);
        }
        self.views.push(view);
    }

    pub(super) fn record(&mut self, step: &Step, precondition: Precondition, outcome: &Outcome) {
        let shows = outcome.codes.iter().map(|code| code.after.clone()).collect();
        self.codes.extend(outcome.codes.iter().map(|code| (code.after.clone(), code.text.clone())));
        self.trail.moves.push(Arc::new(Move {
            step: step.clone(),
            precondition,
            writes: outcome.writes(),
            shows,
        }));
    }

    /// What `step` needs before it, if it is taken now.
    pub(super) fn precondition(&self, step: &Step) -> Precondition {
        let is_needed = |view: &&View| match step {
            Step::Open { .. } => false,
            Step::Send { .. } => view.page.is_some(),
            _ => true,
        };
        let Some(view) = self.current().filter(is_needed) else {
            return Precondition::default();
        };
        let page = view.page.as_ref().filter(|_| view.can_reopen && *step != Step::Reload);
        Precondition {
            page: page.map(|page| path_and_query(&page.url).to_owned()),
            since: (page.is_none() || !self.is_fresh(view)).then_some(view.loaded_by),
        }
    }
}
