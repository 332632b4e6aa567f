//! The explorer: what to do next. It has no I/O, clock or randomness of its own.
//!
//! All visitors share one [`Explorer`], which holds the catalog of link and form classes. Each has its
//! own [`Walk`], an agenda of tasks. When the agenda is empty, `plan` draws a new errand, weighted toward
//! what has been tried least: visit a link, get a form accepted, vary one field, combine several, or
//! begin a sequence. `task` turns tasks into steps on the live page, `learn` files each outcome, and
//! after an accepted write `onward` looks at the pages and forms around it, as a person would.
//!
//! In a browser most errands come from `here`, and the requests that scripts make become `calls`.

mod bars;
mod both;
mod calls;
mod catalog;
mod cost;
mod dials;
mod experiment;
mod forms;
mod here;
mod knowledge;
mod learn;
mod links;
mod onward;
mod origins;
mod plan;
mod strategy;
mod task;
mod uniform;
mod widgets;

use std::collections::{HashMap, VecDeque};

use http::Method;
use indexmap::IndexMap;
use rand::RngExt;
use stumble_report::{Step, Values};
use url::Url;

pub use both::Explorers;
pub use knowledge::Knowledge;
pub use origins::{Origins, addresses, number};
pub use strategy::Strategy;

use crate::base::{Random, path_and_query};
use crate::execute::{Site, Visitor};
use crate::route::{Routes, fragment};
use crate::values::Shown;
use catalog::{Catalog, Offer};
use task::{Purpose, Task};

/// How many steps a walk takes before a new visitor begins the next. Short walks make short trails.
const WALK_LENGTH: usize = 80;
/// The same in a browser, whose history has room for 50 pages.
const BROWSER_WALK_LENGTH: usize = 40;
/// The share of walks, in a run with a login, that see the application as a stranger does.
const STRANGERS: f64 = 0.15;

type LinkId = usize;
type FormId = usize;

/// Who a visitor is to the application.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Role {
    /// It has the user's login, cookies or headers, and must not lose them.
    Insider,
    /// It has no login.
    Stranger,
}

/// The roles that have seen a class.
#[derive(Debug, Clone, Copy, Default)]
struct Roles {
    insider: bool,
    stranger: bool,
}

impl Roles {
    fn add(&mut self, role: Role) {
        self.join(Self { insider: role == Role::Insider, stranger: role == Role::Stranger });
    }

    /// Tells whether it was new.
    fn add_new(&mut self, role: Role) -> bool {
        !std::mem::replace(if role == Role::Insider { &mut self.insider } else { &mut self.stranger }, true)
    }

    fn join(&mut self, other: Self) {
        self.insider |= other.insider;
        self.stranger |= other.stranger;
    }

    fn main(self) -> Role {
        if self.insider { Role::Insider } else { Role::Stranger }
    }

    /// A weight factor. Strangers leave to insiders what those can do too.
    fn fit(self, role: Role) -> f64 {
        match role {
            Role::Insider => f64::from(self.insider),
            Role::Stranger => f64::from(self.stranger) * if self.insider { 0.1 } else { 1.0 },
        }
    }
}

/// What the explorer may look at, and draw from, for one decision.
#[derive(Debug)]
pub struct Surroundings<'a> {
    /// The application.
    pub site: &'a Site,
    /// Its routes.
    pub routes: &'a Routes,
    /// What the run has created.
    pub origins: &'a mut Origins,
    /// Whether the run also walks in a browser.
    pub has_browser: bool,
    /// How much of the budget is spent, from 0 to 1.
    pub progress: f64,
    /// Whether that budget is one of time.
    pub is_timed: bool,
    /// The visitor's randomness.
    pub random: &'a mut Random,
}

/// The explorer's side of one visitor.
#[derive(Debug)]
pub struct Walk {
    /// Who the visitor is.
    pub role: Role,
    area: Option<String>,
    length: usize,
    agenda: VecDeque<Task>,
    /// What the step under way is for.
    purpose: Purpose,
    /// The forms that were accepted on this walk, the latest last.
    writes: Vec<FormId>,
    /// The form that the walk has just arrived at, and the form that it submitted to get there.
    way: Option<(FormId, Option<FormId>)>,
    /// The marks that this walk has had accepted, each with its form.
    marks: HashMap<String, FormId>,
    /// The latest thing that this walk created.
    made: Option<Url>,
    /// The forms of the pages in the visitor's history, by the move that loaded each.
    offers: HashMap<usize, Vec<Offer>>,
}

impl Walk {
    fn offers_here(&self, visitor: &Visitor) -> &[Offer] {
        visitor.history().last().and_then(|view| self.offers.get(&view.loaded_by)).map_or(&[], Vec::as_slice)
    }

    /// Puts `tasks` before everything else, in their order.
    fn do_first(&mut self, tasks: Vec<Task>) {
        for task in tasks.into_iter().rev() {
            self.agenda.push_front(task);
        }
    }
}

/// A step to take.
#[derive(Debug)]
pub struct Decision {
    /// The step.
    pub step: Step,
    /// The address that an `open` step's was derived from, if it was changed.
    pub unchanged: Option<Url>,
}

/// What a run knows of the application, and how it chooses.
#[derive(Debug)]
pub struct Explorer {
    in_browser: bool,
    catalog: Catalog,
    calls: IndexMap<String, calls::CallClass>,
    /// The codes that pages showed, by the words before them, each with such a page.
    codes: IndexMap<String, (Shown, String)>,
    /// How often each action followed each write.
    pairs: HashMap<(FormId, onward::Sequel), u32>,
    /// Deletions that wait for the end of the run, by their address, each with its page and form.
    put_off: IndexMap<String, (String, FormId)>,
    configured: Values,
    today: jiff::civil::Date,
    /// The strategies that are turned off.
    without: Vec<Strategy>,
    has_login: bool,
    /// The roles for which the catalog has the routes that the source declares.
    given_declared: Roles,
    wait: cost::Mean,
    walks: u64,
}

impl Explorer {
    fn new(
        start: &Url,
        configured: Values,
        today: jiff::civil::Date,
        without: Vec<Strategy>,
        in_browser: bool,
    ) -> Self {
        Self {
            in_browser,
            calls: IndexMap::new(),
            catalog: Catalog::new(start, !without.contains(&Strategy::Lending), in_browser),
            codes: IndexMap::new(),
            pairs: HashMap::new(),
            put_off: IndexMap::new(),
            configured,
            today,
            without,
            has_login: false,
            given_declared: Roles::default(),
            wait: cost::Mean::default(),
            walks: 0,
        }
    }

    /// Begins a walk.
    pub fn begin(&mut self, around: &mut Surroundings<'_>) -> Walk {
        let settings = &around.site.settings;
        self.walks += 1;
        self.has_login = settings.user.is_some();
        let as_stranger = settings.user.is_some() && self.walks > 4 && around.random.random_bool(STRANGERS);
        let has_identity =
            settings.user.is_some() || !settings.cookies.is_empty() || !settings.headers.is_empty();
        let role = if has_identity && !as_stranger { Role::Insider } else { Role::Stranger };
        if !self.in_browser && self.given_declared.add_new(role) {
            self.catalog.add_links(&around.site.declared.as_page(&settings.start), role, around);
        }
        let areas = self.catalog.links.values().filter(|class| class.is_page);
        let (start, longest) = if self.in_browser {
            (fragment::embedded(&settings.start), BROWSER_WALK_LENGTH)
        } else {
            (settings.start.clone(), WALK_LENGTH)
        };
        Walk {
            role,
            area: crate::base::weighted(
                around.random,
                areas.map(|class| (&class.area, class.roles.fit(role))),
            )
            .cloned(),
            length: if as_stranger { self.length_for_stranger().min(longest) } else { longest },
            agenda: [Task::open(path_and_query(&start))].into(),
            purpose: Purpose::Pass,
            writes: Vec::new(),
            way: None,
            marks: HashMap::new(),
            made: None,
            offers: HashMap::new(),
        }
    }

    /// Has the walk also begin at `url`, such as the page that a login led to.
    pub fn also_begin_at(&self, walk: &mut Walk, url: &Url, around: &Surroundings<'_>) {
        let is_new = self.catalog.link_class(around.routes, url).is_none();
        if is_new && around.site.http.bar(&Method::GET, url).is_none() {
            walk.agenda.push_back(Task::open(path_and_query(url)));
        }
    }

    /// The next step, or none when the walk is over.
    pub fn next(
        &mut self,
        walk: &mut Walk,
        visitor: &Visitor,
        around: &mut Surroundings<'_>,
    ) -> Option<Decision> {
        // Tasks can come to nothing, such as a form that is no longer there.
        for _ in 0..200 {
            if let Some(task) = walk.agenda.pop_front() {
                if let Some(decision) = self.carry_out(task, walk, visitor, around) {
                    return Some(decision);
                }
            } else if visitor.trail.moves.len() >= walk.length {
                break;
            } else if self.uses(Strategy::Planning) {
                if !(self.in_browser && self.plan_here(walk, visitor, around)) {
                    self.plan(walk, around);
                }
            } else {
                self.plan_uniformly(walk, visitor, around);
            }
        }
        None
    }

    /// A stranger's walk is as long as there are things that only strangers see.
    fn length_for_stranger(&self) -> usize {
        let roles = self.catalog.links.values().filter(|class| class.is_page).map(|class| class.roles);
        let roles = roles.chain(self.catalog.forms.values().map(|class| class.roles));
        4 + 4 * roles.filter(|roles| roles.stranger && !roles.insider).count()
    }

    fn uses(&self, strategy: Strategy) -> bool {
        !self.without.contains(&strategy)
    }
}
