//! Parameters that some route takes, and its neighbours may too.

use indexmap::IndexMap;

use super::{ActionClass, Catalog, priority};
use crate::action::{Param, Place, Role};
use crate::lexicon::Concept;

const MAX_NAMES: usize = 60;
const MAX_LENDERS: usize = 16;

/// The folded path and the area of a route that takes a parameter.
#[derive(Debug, PartialEq, Eq)]
pub struct Lender {
    pub path: String,
    pub area: String,
}

#[derive(Debug)]
struct Borrowed {
    sample: String,
    lenders: Vec<Lender>,
}

impl Borrowed {
    fn priority_for(&self, class: &ActionClass) -> f64 {
        if self.lenders.iter().any(|lender| lender.path == class.path) {
            priority::BORROWED_FROM_PATH
        } else if self.lenders.iter().any(|lender| lender.area == class.area) {
            priority::BORROWED_FROM_AREA
        } else {
            priority::BORROWED_FROM_AFAR
        }
    }
}

#[derive(Debug, Default)]
pub struct BorrowedParams(IndexMap<String, Borrowed>);

impl BorrowedParams {
    /// Offers a parameter to the pages that did not link it.
    pub fn lend(&mut self, name: &str, sample: &str, lender: Lender, catalog: &mut Catalog) {
        // With its valid value, a parameter that deletes could do so on any route.
        if !self.0.contains_key(name) && (self.0.len() == MAX_NAMES || Concept::Deletion.is_in(name)) {
            return;
        }
        let new = || Borrowed { sample: sample.to_owned(), lenders: Vec::new() };
        let borrowed = self.0.entry(name.to_owned()).or_insert_with(new);
        if borrowed.lenders.len() < MAX_LENDERS && !borrowed.lenders.contains(&lender) {
            borrowed.lenders.push(lender);
            for class in catalog.classes_mut().filter(|class| class.is_page()) {
                class.points.add(name, borrowed.priority_for(class));
            }
        }
    }

    /// Gives a new class of pages all that has been lent so far.
    pub fn offer_to(&self, class: &mut ActionClass) {
        for (name, borrowed) in &self.0 {
            class.points.add(name, borrowed.priority_for(class));
        }
    }

    pub fn param(&self, name: &str) -> Option<Param> {
        Some(Param { role: Role::Borrowed, ..Param::new(name, Place::Query, &self.0.get(name)?.sample) })
    }
}
