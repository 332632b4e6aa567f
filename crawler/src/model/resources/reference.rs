//! A place in a call that may name an object, and how well a collection and a key suit it by their names.

use super::Collection;
use crate::base::canary;
use crate::lexicon::{Concept, Words};
use crate::observe::{Key, KeyKind};
use crate::route::{IdField, Noun};

/// How well a collection suits a reference, beside the values of [`Noun::fit`].
mod fit {
    /// The reference stands right after the collection's path.
    pub const HOME: f64 = 3.0;
    /// The same, but its name speaks of something else, as in `/events/{featureName}`.
    pub const HOME_BY_OTHER_NAME: f64 = 0.5;
    /// `ownerId` and the users.
    pub const ROLE: f64 = 0.7;
    /// Another collection of the same path, as for `parentId`.
    pub const NEIGHBOUR: f64 = 0.05;
}

/// How well a key suits a reference.
mod key {
    pub const SAME_NAME: f64 = 1.5;
    pub const SAME_KIND: f64 = 1.0;
    pub const OTHER_KIND: f64 = 0.3;
    /// Such as `firstName`.
    pub const QUALIFIED_NAME: f64 = 0.05;
    /// A factor for a word in place of a number, or the reverse. A made-up sample says little.
    pub const OTHER_SHAPE: f64 = 0.4;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Segment,
    /// A field whose name says that it holds an id.
    IdField,
    /// A field that may be named for a collection, as `project` and `featureName` are.
    PlainField,
}

#[derive(Debug, Clone)]
#[expect(clippy::struct_excessive_bools, reason = "each is a fact of its own")]
pub struct Reference {
    /// As a step names it.
    pub place: String,
    pub(super) form: Form,
    pub(super) sample: String,
    pub(super) is_json_number: bool,
    /// The fixed text around it in its segment.
    pub(super) prefix: String,
    pub(super) suffix: String,
    pub(super) subject: Noun,
    /// Whether it names what the call deletes.
    pub(super) is_deleted: bool,
    /// Whether the call could lock out an account that it names.
    pub(super) endangers_account: bool,
    /// The paths of the collections that its place suggests, and of the others in the call's path.
    pub(super) homes: Vec<String>,
    pub(super) neighbours: Vec<String>,
    words: String,
    /// The last word of its name, if that is such as `name` or `slug`.
    natural_key: Option<String>,
    wants_id: bool,
    is_role: bool,
}

impl Reference {
    /// From this fit on, a collection is most likely meant.
    pub const LIKELY: f64 = fit::HOME_BY_OTHER_NAME;

    /// `name` is empty for a segment that no document names.
    pub(super) fn new(place: &str, name: &str, sample: &str, is_segment: bool) -> Self {
        let (id_field, words) = (IdField::of(name), Words::new(name).without_digits());
        let (start, last) = words.as_str().rsplit_once(' ').unwrap_or(("", words.as_str()));
        let natural_key = (id_field.is_none() && Concept::NaturalKey.is_in(last)).then(|| last.to_owned());
        let subject_words = if id_field.is_some() || natural_key.is_some() { start } else { words.as_str() };
        let is_role = Concept::AccountRole.is_in(subject_words);
        Self {
            place: place.to_owned(),
            form: match &id_field {
                _ if is_segment => Form::Segment,
                Some(_) => Form::IdField,
                None => Form::PlainField,
            },
            sample: sample.to_owned(),
            is_json_number: false,
            prefix: String::new(),
            suffix: String::new(),
            wants_id: id_field.is_some() || (name.is_empty() && !canary::is_in(sample)),
            subject: id_field.map_or_else(|| Noun::new(subject_words), |field| field.subject),
            is_deleted: false,
            endangers_account: false,
            homes: Vec::new(),
            neighbours: Vec::new(),
            words: words.as_str().to_owned(),
            natural_key,
            is_role,
        }
    }

    /// Zero if it cannot mean a member of `collection`.
    pub fn fit(&self, collection: &Collection) -> f64 {
        let by_name = self.subject.fit(&collection.noun);
        if self.homes.contains(&collection.path) {
            if self.subject.is_empty() || by_name > 0.0 { fit::HOME } else { fit::HOME_BY_OTHER_NAME }
        } else if self.form == Form::PlainField {
            if by_name >= Noun::QUALIFIED { by_name } else { 0.0 }
        } else if by_name > 0.0 {
            by_name
        } else if self.is_role && collection.holds_accounts {
            fit::ROLE
        } else if self.neighbours.contains(&collection.path) {
            fit::NEIGHBOUR
        } else {
            0.0
        }
    }

    pub(super) fn key_fit(&self, candidate: &Key) -> f64 {
        let by_name = match candidate.kind {
            _ if candidate.words == self.words => key::SAME_NAME,
            KeyKind::Other => 0.0,
            _ if self.natural_key.as_ref() == Some(&candidate.words) => key::SAME_KIND,
            KeyKind::Location => key::SAME_KIND,
            KeyKind::Id if self.wants_id => key::SAME_KIND,
            KeyKind::Natural if candidate.words.contains(' ') => key::QUALIFIED_NAME,
            KeyKind::Id | KeyKind::Natural => key::OTHER_KIND,
        };
        if self.is_json_number && !is_number(&candidate.value) {
            0.0
        } else if is_number(&self.sample) == is_number(&candidate.value) {
            by_name
        } else {
            by_name * key::OTHER_SHAPE
        }
    }
}

fn is_number(text: &str) -> bool {
    text.parse::<i128>().is_ok()
}
