//! A visitor: one set of cookies and one history. It turns a step into a request on the live page,
//! has the checks judge the answer, and keeps the trail that a finding's steps are made from.

mod gesture;
mod observe;
mod rendered;
mod resolve;
mod script_login;
mod window;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, RwLock};

use http::Method;
use stumble_report::Step;
use url::Url;

use crate::action::{Move, Precondition, Trail};
pub use observe::Outcome;
pub use window::{Scrutiny, Window};

use crate::action::call::Tokens;
use crate::base::{LruMap, Request, path_and_query};
use crate::checks::{Contract, Readings};
use crate::net::{Http, HttpSettings, Session};
use crate::page::{Kind, Page};
use crate::route::Routes;
use crate::values::Typed;

/// How many pages a visitor can go back.
const HISTORY: usize = 24;
/// Of huge pages it keeps fewer: about this much, at so much a link.
const HISTORY_BYTES: usize = 16 << 20;
const LINK_BYTES: usize = 200;

/// The application, as all its visitors know it.
#[derive(Debug)]
pub struct Site {
    /// The way to it.
    pub http: Http,
    /// What the user said about the way.
    pub settings: HttpSettings,
    /// What is known of its addresses.
    pub routes: RwLock<Routes>,
    /// The routes that its source declares.
    pub declared: crate::action::Declared,
    /// What the user says must hold.
    pub contracts: Vec<Contract>,
    /// The pages whose layout has been measured.
    pub measured: Mutex<LruMap>,
}

impl Site {
    /// What is known of its addresses.
    pub fn routes(&self) -> std::sync::RwLockReadGuard<'_, Routes> {
        self.routes.read().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

/// A page in a visitor's history.
#[derive(Debug)]
pub struct View {
    /// The page, unless the answer was something else.
    pub page: Option<Arc<Page>>,
    /// Whether opening the page's address shows it again.
    pub can_reopen: bool,
    /// Whether it answered a request that the application never offered.
    pub made_up: bool,
    /// The index of the move that loaded it.
    pub loaded_by: usize,
    request: Request,
    readings: Readings,
    /// Its place in a browser's history, in which a click makes no new entry.
    position: usize,
}

/// One visitor.
#[derive(Debug)]
pub struct Visitor {
    /// Its cookies and login.
    pub session: Session,
    /// Whether it has signed in.
    pub signed_in: bool,
    /// What it has done.
    pub trail: Trail,
    /// Its tab, if it walks in a browser.
    pub window: Option<Window>,
    site: Arc<Site>,
    typed: Arc<Typed>,
    history: Vec<View>,
    /// The codes that it has been shown, by the words before them.
    codes: HashMap<String, String>,
}

impl Visitor {
    /// A visitor who has seen nothing yet.
    pub fn new(site: Arc<Site>, typed: Arc<Typed>) -> Self {
        Self {
            session: site.http.session(),
            signed_in: false,
            trail: Trail::default(),
            window: None,
            site,
            typed,
            history: Vec::new(),
            codes: HashMap::new(),
        }
    }

    /// The pages that it can go back to, the current one last.
    pub fn history(&self) -> &[View] {
        &self.history
    }

    /// The current page.
    pub fn page(&self) -> Option<&Arc<Page>> {
        self.history.last()?.page.as_ref()
    }

    /// Whether it has changed nothing since it loaded `view`.
    pub fn is_fresh(&self, view: &View) -> bool {
        self.trail.moves[view.loaded_by + 1..].iter().all(|taken| !taken.writes)
    }

    /// Whether it has been shown a code after the words `after`.
    pub fn has_seen_code(&self, after: &str) -> bool {
        self.codes.contains_key(after)
    }

    /// Takes one step. Without a browser, going back sends nothing and so has no outcome.
    ///
    /// `unchanged` is the address that an `open` step's was derived from, if the walk changed it. The
    /// error says how the live page differs from what the step expects.
    pub async fn take(&mut self, step: &Step, unchanged: Option<&Url>) -> Result<Option<Outcome>, String> {
        if let Some(mut window) = self.window.take_if(|_| !matches!(step, Step::Send { .. })) {
            let outcome = Box::pin(self.take_in(&mut window, step, unchanged)).await;
            self.window = Some(window);
            return outcome.map(Some);
        }
        if *step == Step::Back {
            if self.history.len() < 2 {
                return Err("there is no page to go back to".to_owned());
            }
            self.history.pop();
            self.record(step, Precondition::default(), false, Vec::new());
            return Ok(None);
        }

        let intent = self.resolve(step, unchanged)?;
        let footing = self.footing(step);
        let exchange = self.session.send(intent.request.clone()).await;
        let (outcome, readings) = self.observe(&intent, exchange, None);
        if matches!(step, Step::Send { .. }) {
            // As for a script, the page stays.
            self.record_outcome(step, footing, &outcome);
            return Ok(Some(outcome));
        }

        if *step == Step::Reload {
            self.history.pop();
        } else if self.history.len() == HISTORY {
            self.history.remove(0);
        }
        let bytes = |view: &View| {
            view.page.as_ref().map_or(0, |page| page.text.len() + LINK_BYTES * page.links.len())
        };
        while self.history.len() > 1 && self.history.iter().map(bytes).sum::<usize>() > HISTORY_BYTES {
            self.history.remove(0);
        }
        self.history.push(View {
            page: outcome.page.clone(),
            can_reopen: outcome.exchange.method == Method::GET,
            made_up: outcome.made_up,
            loaded_by: self.trail.moves.len(),
            request: intent.request,
            readings,
            position: 0,
        });
        self.record_outcome(step, footing, &outcome);
        Ok(Some(outcome))
    }

    /// Notes on the last step, a form's submission, what it created.
    pub fn note_made(&mut self, created: &Url) {
        if let Some(Step::Submit { made, .. }) =
            self.trail.moves.last_mut().map(|last| &mut Arc::make_mut(last).step)
        {
            *made = Some(path_and_query(created).to_owned());
        }
    }

    /// The tokens that its cookies and `page` hold.
    fn tokens(&self, page: Option<&Page>) -> Tokens {
        let decoded =
            |text: &str| percent_encoding::percent_decode_str(text).decode_utf8_lossy().into_owned();
        let cookies = self.session.cookies().into_iter().map(|cookie| (cookie.name, decoded(&cookie.value)));
        let controls = page.into_iter().flat_map(|page| &page.forms).flat_map(|form| &form.controls);
        let hidden =
            controls.filter(|it| it.kind == Kind::Hidden).map(|it| (it.name.clone(), it.value.clone()));
        cookies.chain(page.into_iter().flat_map(|page| page.tokens.clone())).chain(hidden).collect()
    }

    fn record_outcome(&mut self, step: &Step, footing: Precondition, outcome: &Outcome) {
        let shows = outcome.codes.iter().map(|code| code.after.clone()).collect();
        self.codes.extend(outcome.codes.iter().map(|code| (code.after.clone(), code.text.clone())));
        self.record(step, footing, outcome.writes(), shows);
    }

    fn record(&mut self, step: &Step, footing: Precondition, writes: bool, shows: Vec<String>) {
        self.trail.moves.push(Arc::new(Move { step: step.clone(), precondition: footing, writes, shows }));
    }

    fn footing(&self, step: &Step) -> Precondition {
        let Some(view) = self.history.last().filter(|_| !matches!(step, Step::Open { .. })) else {
            return Precondition::default();
        };
        let page = view.page.as_ref().filter(|_| view.can_reopen && *step != Step::Reload);
        Precondition {
            page: page.map(|page| path_and_query(&page.url).to_owned()),
            since: (page.is_none() || !self.is_fresh(view)).then_some(view.loaded_by),
        }
    }
}
