//! What a run has learned about one form and button: where it stands, what gets it accepted, what it stores.

use std::sync::Arc;

use http::Method;
use indexmap::IndexMap;
use rand::RngExt;
use rand::seq::IndexedRandom;
use stumble_report::{Value, Values};
use url::Url;

use super::ActionId;
use super::options::OptionTurns;
use super::prerequisites::Prerequisites;
use super::rows::RowTurns;
use crate::auth::guard::is_login_form;
use crate::base::{Random, keep_sample, path_and_query};
use crate::lexicon::Concept;
use crate::page::{Form, Kind, fields};
use crate::route::looks_random;

const MAX_SOURCES: usize = 8;
const MAX_ECHOES: usize = 6;
const MAX_COMPLAINTS: usize = 12;
const MAX_DEFERRED: usize = 6;
/// How many accepted edge-case values of one field are kept.
const MAX_STORED: usize = 24;
/// About how many fields get a stored value at once, and the highest chance for any one.
const STORED_AT_ONCE: f64 = 3.0;
const MAX_STORED_CHANCE: f64 = 0.7;
/// A form that stands on this many routes belongs to the layout.
const LAYOUT_ROUTES: usize = 6;
/// How many refusals of its token outweigh that a form was once accepted twice from one page.
const STALE_TOKENS_OF_REUSABLE: u32 = 3;

#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    accepted: u32,
    refused: u32,
}

impl Tally {
    fn rate(self) -> f64 {
        f64::from(self.accepted + 1) / f64::from(self.accepted + self.refused + 2)
    }
}

/// The attempt that got a form accepted.
#[derive(Debug, Clone)]
pub struct Solution {
    pub attempt: u32,
    pub complaints: Vec<String>,
    pub values: Values,
    /// How these very values fared since, and how new values by the same method did.
    reused: Tally,
    refilled: Tally,
}

impl Solution {
    /// Whether the very values work better than new ones. They do not where one must be unique and
    /// has no room for a canary.
    pub fn reuses_values(&self) -> bool {
        self.reused.rate() >= self.refilled.rate()
    }

    pub fn note_verdict(&mut self, accepted: bool) {
        let tally = if self.reuses_values() { &mut self.reused } else { &mut self.refilled };
        tally.accepted += u32::from(accepted);
        tally.refused += u32::from(!accepted);
    }
}

/// The edge-case values that a field has accepted.
#[derive(Debug, Default)]
struct Stored {
    values: Vec<Value>,
    /// How many of them have begun a sequence.
    used: usize,
}

#[derive(Debug, Default)]
#[expect(clippy::struct_excessive_bools, reason = "each is a fact of its own")]
pub struct FormState {
    /// The key that the form's other buttons share.
    pub form_key: String,
    pub button: String,
    /// Which of the form's buttons it is, from 0.
    pub rank: usize,
    pub is_post: bool,
    /// Whether it signs in, which made-up values should never do.
    pub is_login: bool,
    /// Whether it is a widget without fields.
    pub is_lone_button: bool,
    /// Whether one load of its page serves for many submissions, which one-use tokens rule out.
    pub is_reusable: bool,
    pub has_token: bool,
    stale_tokens: u32,
    /// Whether its token has proved to be good only once.
    pub spends_token: bool,
    /// Whether its button, its URL or a hidden field speaks of deleting.
    pub may_delete: bool,
    /// Whether its first acceptance came when there was no time to send it again and look around.
    pub owes_follow_up: bool,
    /// Whether a page is known that only shows after it, or after what it needs.
    has_next_stage: bool,
    /// Whether most pages stopped working after it, so that it is not submitted again.
    pub is_harmful: bool,
    /// Where it led when it was first seen; none once that URL has come to fold into another route.
    pub target: Option<Url>,
    /// The pages that have it, and their classes.
    pub sources: Vec<Arc<str>>,
    pub hosts: Vec<ActionId>,
    /// Pages that showed what was typed into it.
    pub echoes: Vec<(ActionId, Url)>,
    pub prerequisites: Prerequisites,
    /// How often it was filled in validly before it was accepted, and what the application said against that.
    pub attempts: u32,
    pub complaints: Vec<String>,
    /// How the latest of those attempts ended, in words.
    pub last_refusal: String,
    pub solution: Option<Solution>,
    /// How often a walk set out for it while it was not yet accepted.
    pub approaches: u32,
    /// How often it began a sequence.
    pub sequences: u32,
    /// Deletions of seed data that wait for the end of the run: by their URL, the page that has the form.
    pub deferred: IndexMap<String, String>,
    pub options: OptionTurns,
    pub rows: RowTurns,
    stored: IndexMap<String, Stored>,
}

impl FormState {
    pub(super) fn new(form_key: String, form: &Form, button: Option<usize>) -> Self {
        let (method, target) = form.target(button);
        let hidden = || form.controls.iter().filter(|it| it.kind == Kind::Hidden).map(|it| it.value.as_str());
        let mut words =
            [form.label(button), method.as_str(), path_and_query(target)].into_iter().chain(hidden());
        Self {
            has_token: fields(form).iter().any(|field| field.is_token) || hidden().any(looks_random),
            may_delete: words.any(|text| Concept::Deletion.is_in(text)),
            options: OptionTurns::new(form),
            form_key,
            button: form.label(button).to_owned(),
            rank: form.buttons().position(|other| Some(other) == button).unwrap_or(0),
            is_post: method != Method::GET,
            is_login: is_login_form(form),
            is_lone_button: form.widget.is_some() && form.controls.iter().all(|it| it.kind.is_button()),
            target: Some(target.clone()),
            ..Self::default()
        }
    }

    pub fn is_in_layout(&self) -> bool {
        self.hosts.len() >= LAYOUT_ROUTES
    }

    /// Whether it writes, and belongs to some pages and not to all.
    pub fn is_local_write(&self) -> bool {
        self.is_post && !self.is_in_layout()
    }

    /// Notes a submission that was refused for its token.
    pub fn note_stale_token(&mut self) {
        self.stale_tokens += 1;
        if !self.is_reusable || self.stale_tokens >= STALE_TOKENS_OF_REUSABLE {
            (self.spends_token, self.is_reusable) = (true, false);
        }
    }

    pub fn add_source(&mut self, page: &str, random: &mut Random) {
        if !self.sources.iter().any(|source| **source == *page) {
            keep_sample(&mut self.sources, page.into(), MAX_SOURCES, random);
        }
    }

    /// Drops a page that no longer has the form, unless it is the last one.
    pub fn drop_source(&mut self, page: &str) {
        if self.sources.len() > 1 {
            self.sources.retain(|source| **source != *page);
        }
    }

    pub fn defer(&mut self, target: &str, page: &str) {
        if self.deferred.len() < MAX_DEFERRED {
            self.deferred.insert(target.to_owned(), page.to_owned());
        }
    }

    /// Notes the first values that were accepted.
    pub fn solve(&mut self, values: Values) {
        self.solution = Some(Solution {
            attempt: self.attempts,
            complaints: self.complaints.clone(),
            values,
            reused: Tally::default(),
            refilled: Tally::default(),
        });
    }

    /// Notes a valid attempt that was not accepted.
    pub fn note_refusal(&mut self, complaints: Vec<String>, in_words: String) {
        self.attempts += 1;
        self.last_refusal = in_words;
        self.complaints.retain(|old| !complaints.contains(old));
        self.complaints.extend(complaints);
        self.complaints.drain(..self.complaints.len().saturating_sub(MAX_COMPLAINTS));
    }

    /// Notes a page that shows the form's input. Stored values that came too early for it get another turn.
    pub fn add_echo(&mut self, host: ActionId, page: &Url) {
        if self.echoes.len() < MAX_ECHOES && !self.echoes.iter().any(|(known, _)| *known == host) {
            self.echoes.push((host, page.clone()));
            self.renew_stored();
        }
    }

    /// The same for a later stage, which works on what the form has stored without showing it.
    pub fn note_next_stage(&mut self) {
        if !std::mem::replace(&mut self.has_next_stage, true) {
            self.renew_stored();
        }
    }

    fn renew_stored(&mut self) {
        self.stored.values_mut().for_each(|stored| stored.used = 0);
    }

    /// Notes an edge-case value that `field` accepted.
    pub fn store(&mut self, field: &str, value: &Value) {
        let values = &mut self.stored.entry(field.to_owned()).or_default().values;
        if values.len() < MAX_STORED && !values.contains(value) {
            values.push(value.clone());
        }
    }

    /// How many stored values have not begun a sequence yet, in the field that has most.
    pub fn unused_stored(&self) -> usize {
        self.stored.values().map(|stored| stored.values.len() - stored.used).max().unwrap_or(0)
    }

    /// Stored values for several fields at once, each in its turn.
    pub fn take_stored(&mut self, random: &mut Random) -> Values {
        let chance = (STORED_AT_ONCE / self.stored.len().max(1) as f64).min(MAX_STORED_CHANCE);
        let mut taken = Values::new();
        for (field, Stored { values, used }) in &mut self.stored {
            if random.random_bool(chance)
                && let Some(value) = values.get(*used).or_else(|| values.choose(random))
            {
                taken.insert(field.clone(), value.clone());
                *used = values.len().min(*used + 1);
            }
        }
        taken
    }
}
