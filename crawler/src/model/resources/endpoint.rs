//! What a class of calls does, as its method and path tell, and how it has fared.

use std::collections::HashMap;
use std::sync::Arc;

use http::Method;
use percent_encoding::percent_decode_str;
use stumble_report::{Call, Value, Values, compiled};
use url::Url;

use super::binder::{Choice, Tally};
use super::reference::Form;
use super::{Collection, Reference};
use crate::action::{Action, call};
use crate::base::{Parameters, at_site, segments};
use crate::lexicon::Concept;
use crate::route::{IdField, Noun, is_id, split_extension};

/// What stands for an id in the path of a collection.
const ID: &str = "{}";
/// How many accepted edge-case values are kept.
const MAX_STORED: usize = 48;

#[derive(Debug)]
#[expect(clippy::struct_excessive_bools, reason = "each is a fact of its own")]
pub struct Endpoint {
    /// That of its first call.
    pub(super) url: Url,
    pub method: Method,
    /// Its path, with `{}` for each id.
    pub path: String,
    /// What it lists or adds to. For a path that ends in an id, what that id is a member of.
    pub collection: Arc<Collection>,
    /// Those of its path, from left to right, then those of its first query and body.
    pub references: Vec<Reference>,
    pub deletes: bool,
    /// Whether its document says that it acts on an account, a role or a token.
    pub may_end_login: bool,
    /// Whether it is a `POST` to a plural, such as `/users/1/posts`, and no command.
    adds_to_list: bool,
    pub(super) tallies: HashMap<(String, Choice), Tally>,

    /// How often a walk set out for it while it was not yet accepted.
    pub approaches: u32,
    /// How often it was sent unchanged, how often any was accepted, and how many objects it gave.
    pub sent: u32,
    pub accepted: u32,
    pub created: u32,
    /// How often in a row it was sent for an object, and gave none.
    pub fruitless: u32,
    /// How many chains it began, and how many it was a part of.
    pub chains: u32,
    pub chained: u32,
    /// Whether it crashed when it was last sent unchanged.
    pub is_failing: bool,
    /// The edge-case values that it accepted, each with its field.
    pub stored: Vec<(String, Value)>,
}

impl Endpoint {
    /// `template` is the path of the call's operation, such as `/orders/{orderId}`.
    pub fn new(action: &Action, template: Option<&str>) -> Self {
        let (method, url) = (action.method(), action.url());
        let mut patterns = template.into_iter().flat_map(|template| template.split('/').skip(1));
        let (mut path, mut references) = (String::new(), Vec::<Reference>::new());
        for (index, segment) in segments(url).enumerate() {
            let pattern = patterns.next();
            if let Some(mut reference) = segment_reference(index + 1, segment, pattern) {
                // In `/tags/{type}/{value}`, both are keys of one tag.
                let home = Collection::new(path.trim_end_matches("/{}"));
                if reference.subject.is_empty() {
                    reference.subject = home.noun.clone();
                }
                reference.neighbours = references.iter().flat_map(|it| it.homes.clone()).collect();
                reference.homes = vec![home.path.clone()];
                references.push(reference);
                path = format!("{path}/{ID}");
            } else if !segment.is_empty() {
                path = format!("{path}/{}", split_extension(segment).0);
            }
        }

        let collection = Collection::new(path.trim_end_matches("/{}"));
        let (word, is_write) = (collection.word(), !method.is_safe());
        let deletes = method == Method::DELETE || (is_write && Concept::Deletion.is_in(&path));
        let adds_to_list = method == Method::POST
            && !deletes
            && compiled!("[^su]s$").is_match(&path)
            && !Concept::Rights.is_in(word)
            && !Concept::AccountLoss.is_in(word.trim_end_matches('s'));
        let last = references.len();
        for (index, reference) in references.iter_mut().enumerate() {
            let (is_last, after) = (index + 1 == last, &path[reference.homes[0].len()..]);
            reference.is_deleted = deletes && is_last;
            reference.endangers_account =
                is_write && ((is_last && !adds_to_list) || Concept::Rights.is_in(after));
        }
        let mut endpoint = Self {
            url: url.clone(),
            method,
            path,
            collection,
            references,
            deletes,
            may_end_login: false,
            adds_to_list,
            tallies: HashMap::new(),
            approaches: 0,
            sent: 0,
            accepted: 0,
            created: 0,
            fruitless: 0,
            chains: 0,
            chained: 0,
            is_failing: false,
            stored: Vec::new(),
        };
        if let Some(call) = action.as_call() {
            endpoint.references = endpoint.references_of(call, &Values::new());
        }
        endpoint
    }

    pub fn is_write(&self) -> bool {
        !self.method.is_safe()
    }

    pub fn ends_in_id(&self) -> bool {
        self.path.ends_with(ID)
    }

    pub fn may_create(&self) -> bool {
        self.method == Method::POST && !self.ends_in_id() && !self.deletes
    }

    /// Whether it is such as `POST /orders/1/pay`.
    pub fn is_command(&self) -> bool {
        self.may_create() && !self.adds_to_list
    }

    pub fn may_list(&self) -> bool {
        self.method == Method::GET && !self.ends_in_id()
    }

    /// Whether its target is gone after it, unlike after `DELETE /posts/1/like`.
    pub fn deletes_target(&self) -> bool {
        self.deletes && (self.ends_in_id() || Concept::Deletion.is_in(self.collection.word()))
    }

    /// The last reference of its path.
    pub fn target(&self) -> Option<&Reference> {
        self.references.iter().rfind(|reference| reference.form == Form::Segment)
    }

    /// Notes an edge-case value that `field` accepted.
    pub fn store(&mut self, field: &str, value: &Value) {
        let entry = (field.to_owned(), value.clone());
        if self.stored.len() < MAX_STORED && !self.stored.contains(&entry) {
            self.stored.push(entry);
        }
    }

    /// The references of one of its calls that `changes` leave alone.
    pub(super) fn references_of(&self, sent: &Call, changes: &Values) -> Vec<Reference> {
        let in_path = self.references.iter().filter(|reference| reference.form == Form::Segment);
        let url = at_site(&self.url, &sent.url);
        let query = url.parameters().map(|(name, value)| (format!("?{name}"), value.into_owned()));
        let fields = query.chain(call::body_params(sent).into_iter().map(|param| (param.name, param.sample)));
        let fields = fields.filter(|(name, sample)| !sample.is_empty() && !sent.tokens.contains_key(name));
        let numbers = call::number_fields(sent);
        let reference = |(name, sample): (String, String)| {
            let mut reference = self.field_reference(&name, &sample)?;
            reference.is_json_number = numbers.contains(&name);
            Some(reference)
        };
        let all = in_path.cloned().chain(fields.filter_map(reference));
        all.filter(|reference| !changes.contains_key(&reference.place)).collect()
    }

    fn field_reference(&self, name: &str, sample: &str) -> Option<Reference> {
        if matches!(sample, "true" | "false") {
            return None;
        }
        let mut reference = Reference::new(name, name, sample, false);
        let is_list = name.ends_with(".0") || IdField::of(name).is_some_and(|field| field.is_list);
        let own = &self.collection;
        let is_own_key = reference.subject.is_empty() || reference.subject.fit(&own.noun) >= Noun::SAME;
        // The id or the name of what is being created must not exist yet.
        if is_own_key && self.adds_to_list && !is_list {
            return None;
        }
        if reference.subject.is_empty() {
            if reference.form != Form::IdField {
                return None;
            }
            // `/notes/archive` is about notes.
            let above = own.path.rsplit_once('/').filter(|_| !self.ends_in_id()).map(|(above, _)| above);
            let here = Some(own.path.as_str()).filter(|_| is_list || !self.may_create());
            reference.homes = above.into_iter().chain(here).map(str::to_owned).collect();
            if self.ends_in_id() {
                reference.subject = own.noun.clone();
            }
        }
        if !reference.subject.is_empty() {
            let in_path =
                self.references.iter().filter(|it| it.form == Form::Segment).flat_map(|it| &it.homes);
            reference.neighbours = in_path.chain([&own.path]).cloned().collect();
        }
        reference.is_deleted = self.deletes && (is_list || self.target().is_none());
        let is_about_accounts = Concept::Account.is_in(&self.path) || Concept::Rights.is_in(own.word());
        reference.endangers_account =
            self.deletes || self.may_end_login || (self.is_write() && is_about_accounts);
        Some(reference)
    }
}

/// The reference in the segment at `position`: its one variable, or without a `pattern`, what looks like an id.
fn segment_reference(position: usize, segment: &str, pattern: Option<&str>) -> Option<Reference> {
    let segment = percent_decode_str(segment).decode_utf8_lossy();
    let (prefix, name, suffix) = if let Some(pattern) = pattern {
        let (prefix, rest) = pattern.split_once('{')?;
        let (name, suffix) = rest.split_once('}')?;
        (prefix, name, suffix)
    } else {
        let (stem, extension) = split_extension(&segment);
        is_id(stem).then_some(("", "", extension))?
    };
    let sample = segment.strip_prefix(prefix)?;
    // Further variables keep their values: `{name}.{format}`.
    let suffix = match suffix.split_once('{') {
        Some((fixed, _)) => &sample[sample.rfind(fixed)?..],
        None => suffix,
    };
    let mut reference = Reference::new(&format!("/{position}"), name, sample.strip_suffix(suffix)?, true);
    (reference.prefix, reference.suffix) = (prefix.to_owned(), suffix.to_owned());
    Some(reference)
}
