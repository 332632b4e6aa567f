//! A class of actions: all links to one route, one form and button on any page, or all calls of one shape.
//!
//! The scheduler picks a class first and a member second, so an endless calendar gets one share of the budget,
//! and the rows of a long list are still all met in time.

use super::ContentUse;
use super::Endpoint;
use super::members::Members;
use super::mutation::MutationPoints;
use super::operation::OperationState;
use crate::auth::IdentityId;

/// Other identities leave to the main one what that can do too.
const FIT_BESIDE_MAIN: f64 = 0.1;
/// A link that always redirects, such as an alias, wastes this many steps.
const MAX_ENTRY_RETRIES: u8 = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ActionId(pub(super) usize);

/// The id of a class that has a [`FormState`](super::FormState).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FormId {
    pub class: ActionId,
    pub(super) index: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Page,
    /// The links beyond the most routes that a run tells apart. Each unvisited member may be a new route.
    OtherPages,
    /// A style sheet, a script, a picture and so on.
    Resource,
    Call,
    Form(FormId),
}

#[derive(Debug)]
pub struct ActionClass {
    pub kind: Kind,
    pub route: String,
    /// The folded path.
    pub path: String,
    /// The first segment below the start's folder.
    pub area: String,
    pub seen_by: SeenBy,
    pub tries: u32,
    pub entry: Entry,
    /// Whether it is a static file, and not one of the run's first few.
    pub can_wait: bool,
    /// What the feedbacks make of it so far: a factor for its weight.
    pub reward: f64,
    pub points: MutationPoints,
    /// The actions that can be taken later. A form has none, since it is taken from a live page.
    pub members: Members,
    /// The forms that its pages have shown.
    pub offers: Vec<FormId>,
    /// Only for the calls of a documented operation.
    pub operation: Option<Box<OperationState>>,
    pub content: ContentUse,
    /// What a class of calls does with which objects.
    pub endpoint: Option<Box<Endpoint>>,
}

/// Whether a page's links have ever led to it. A checkout may send a visitor back while the basket is empty.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Entry {
    #[default]
    Untried,
    /// Each visit was sent elsewhere. So many more may follow a write.
    Deflected {
        retries: u8,
    },
    Reached,
}

impl Entry {
    pub fn note_visit(&mut self, has_arrived: bool) {
        if has_arrived {
            *self = Self::Reached;
        } else if *self == Self::Untried {
            *self = Self::Deflected { retries: MAX_ENTRY_RETRIES };
        }
    }

    /// Whether a visit after a write is worth it, which uses one up.
    pub fn take_retry(&mut self) -> bool {
        let Self::Deflected { retries: retries @ 1.. } = self else { return false };
        *retries -= 1;
        true
    }
}

impl ActionClass {
    pub(super) fn new(kind: Kind, route: String, path: String, area: String) -> Self {
        Self {
            kind,
            route,
            path,
            area,
            seen_by: SeenBy::default(),
            tries: 0,
            entry: Entry::default(),
            can_wait: false,
            reward: 1.0,
            points: MutationPoints::default(),
            members: Members::default(),
            offers: Vec::new(),
            operation: None,
            content: ContentUse::default(),
            endpoint: None,
        }
    }

    pub fn form_id(&self) -> Option<FormId> {
        if let Kind::Form(id) = self.kind { Some(id) } else { None }
    }

    pub fn is_page(&self) -> bool {
        matches!(self.kind, Kind::Page | Kind::OtherPages)
    }

    pub fn is_link(&self) -> bool {
        self.is_page() || self.kind == Kind::Resource
    }
}

/// A set of identities.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct SeenBy(u64);

impl SeenBy {
    pub fn only(identity: IdentityId) -> Self {
        Self(1 << identity.0)
    }

    pub fn contains(self, identity: IdentityId) -> bool {
        self.0 & Self::only(identity).0 != 0
    }

    /// Tells whether it was new.
    pub fn insert(&mut self, identity: IdentityId) -> bool {
        let is_new = !self.contains(identity);
        self.extend(Self::only(identity));
        is_new
    }

    pub fn extend(&mut self, other: Self) {
        self.0 |= other.0;
    }

    /// A factor for the weight of a class, for a visitor with this identity.
    pub fn fit(self, identity: IdentityId) -> f64 {
        if !self.contains(identity) {
            0.0
        } else if identity != IdentityId::MAIN && self.contains(IdentityId::MAIN) {
            FIT_BESIDE_MAIN
        } else {
            1.0
        }
    }

    /// Whether the class is the job of `identity` above all.
    pub fn is_for(self, identity: IdentityId) -> bool {
        self.fit(identity) > FIT_BESIDE_MAIN
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_deflected_page_is_retried_a_few_times_and_not_once_it_was_reached() {
        let mut entry = Entry::default();
        assert!(!entry.take_retry());
        let mut retries = 0;
        entry.note_visit(false);
        while entry.take_retry() {
            entry.note_visit(false);
            retries += 1;
        }
        assert_eq!(retries, MAX_ENTRY_RETRIES);

        let mut entry = Entry::default();
        for has_arrived in [false, true, false] {
            entry.note_visit(has_arrived);
        }
        assert!(!entry.take_retry());
    }
}
