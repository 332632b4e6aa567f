//! Which issues a list shows. The page and the API read the same query.

use stumble_collector::{Query, Sort, State};

use crate::parameters::{Choice, Parameters, choice, with_query};
use crate::problem::Problem;

pub type States = Choice<&'static [State]>;

pub const UNRESOLVED: States = choice("unresolved", "Unresolved", &[State::Open, State::Regressed]);
pub const ALL: States =
    choice("all", "All", &[State::Open, State::Regressed, State::Resolved, State::Ignored]);
pub const STATES: [States; 6] = [
    UNRESOLVED,
    choice("open", "Open", &[State::Open]),
    choice("regressed", "Regressed", &[State::Regressed]),
    choice("resolved", "Resolved", &[State::Resolved]),
    choice("ignored", "Ignored", &[State::Ignored]),
    ALL,
];
pub const SORTS: [Choice<Sort>; 3] = [
    choice("last-seen", "Last seen", Sort::LastSeen),
    choice("first-seen", "Newest", Sort::FirstSeen),
    choice("count", "Most events", Sort::Count),
];
pub const MAX_SEARCH_CHARS: usize = 200;

#[derive(Clone)]
pub struct Filter {
    pub search: String,
    pub states: States,
    pub check: Option<String>,
    pub release: Option<String>,
    pub sort: Choice<Sort>,
    /// Where the page before ended.
    pub after: Option<String>,
}

impl Filter {
    pub fn read(parameters: &Parameters, default_states: States) -> Result<Self, Problem> {
        Ok(Self {
            search: parameters.text("q", MAX_SEARCH_CHARS)?,
            states: parameters.choice("state", &STATES)?.unwrap_or(default_states),
            check: parameters.get("check").map(Into::into),
            release: parameters.get("release").map(Into::into),
            sort: parameters.choice("sort", &SORTS)?.unwrap_or(SORTS[0]),
            after: parameters.get("after").map(Into::into),
        })
    }

    pub fn is_narrowed(&self) -> bool {
        !self.search.is_empty() || self.check.is_some() || self.release.is_some()
    }

    pub fn query(&self, limit: u16) -> Query {
        Query {
            search: self.search.clone(),
            states: self.states.value.to_vec(),
            check: self.check.clone(),
            release: self.release.clone(),
            sort: self.sort.value,
            after: self.after.clone(),
            limit: limit.into(),
        }
    }

    /// The URL of this list under `path`. Its query is never empty.
    pub fn url(&self, path: &str) -> String {
        let sort = if self.sort.word == SORTS[0].word { "" } else { self.sort.word };
        let fields = [
            ("state", self.states.word),
            ("q", &self.search),
            ("check", self.check.as_deref().unwrap_or_default()),
            ("release", self.release.as_deref().unwrap_or_default()),
            ("sort", sort),
            ("after", self.after.as_deref().unwrap_or_default()),
        ];
        with_query(path, fields)
    }

    pub fn starting_after(&self, after: Option<String>) -> Self {
        Self { after, ..self.clone() }
    }
}
