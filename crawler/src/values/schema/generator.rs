//! A valid value for a schema, and the inputs that it consists of.

use rand::RngExt;
use serde_json::{Map, Value as Json, json};

use super::flat::{Flat, Type, list};
use super::scalar::{self, Range};
use super::{Detail, Drafter, Input, Recipe};
use crate::action::Place;
use crate::action::openapi::Risk;
use crate::base::{Random, canary};
use crate::lexicon::Concept;
use crate::route::names_an_id;
use crate::values::guess::reaches_out;
use crate::values::meaning::Meaning;

/// Nothing optional is added below this depth, or after this many values.
const MAX_OPTIONAL_DEPTH: usize = 5;
const MAX_OPTIONAL_VALUES: usize = 150;
/// The same for what is required, in a schema that requires itself.
const MAX_DEPTH: usize = 12;
const MAX_VALUES: usize = 1_000;
const MAX_ITEMS: usize = 100;
/// The key in an object that takes any.
const ANY_KEY: &str = "key";
/// Numbers that fit in 32 bits, and that no row of a test database has.
const UNKNOWN_ID: f64 = 987_654_321.0;
const NEW_IDS: std::ops::Range<u32> = 1_000_000_000..2_000_000_000;

/// Where a value stands in a request.
#[derive(Debug, Clone)]
pub(super) struct Position<'a> {
    /// As a step names it.
    pub path: String,
    /// The name of its parameter or property. An item has that of its array.
    pub name: &'a str,
    pub place: Place,
    pub depth: usize,
    pub is_required: bool,
    /// Its part of an example of something around it.
    pub example: Option<&'a Json>,
    /// Which item of its array it is.
    pub item: usize,
}

impl<'a> Position<'a> {
    pub fn new(path: String, name: &'a str, place: Place, is_required: bool) -> Self {
        Self { path, name, place, depth: 0, is_required, example: None, item: 0 }
    }

    fn below(&self, key: &str, name: &'a str, is_required: bool, example: Option<&'a Json>) -> Self {
        let path = match self.path.as_str() {
            "" => key.to_owned(),
            _ if self.place == Place::Json => format!("{}.{key}", self.path),
            parent => format!("{parent}[{key}]"),
        };
        Self { path, name, depth: self.depth + 1, is_required, example, ..self.clone() }
    }
}

pub(super) struct Generator<'a> {
    pub drafter: &'a Drafter<'a>,
    pub recipe: Recipe,
    /// The input that must be there, though it is optional.
    pub focus: Option<&'a str>,
    pub random: &'a mut Random,
    pub inputs: Vec<Input>,
}

impl Generator<'_> {
    /// None where the value is left out.
    pub fn value(&mut self, schema: &Json, at: &Position<'_>) -> Option<Json> {
        let Drafter { api, operation, risk, .. } = self.drafter;
        let is_spared = !operation.method.is_safe() && at.place != Place::Path && risk.spares(at.name);
        if is_spared || !self.is_wanted(at) || at.depth > MAX_DEPTH || self.inputs.len() >= MAX_VALUES {
            return None;
        }
        let flat = Flat::new(schema, self.recipe.branch, api);
        let is_ip_address = matches!(flat.format(), "ipv4" | "ipv6");
        if *schema == false
            || (flat.get("readOnly") == true && at.depth > 0)
            || (is_ip_address && !at.is_required)
        {
            return None;
        }
        let example = at.example.filter(|it| !it.is_null()).or(flat.example());
        let (kind, index) = (flat.kind(example), self.inputs.len());
        self.inputs.push(Input {
            path: at.path.clone(),
            name: at.name.to_owned(),
            place: at.place,
            depth: at.depth,
            is_required: at.is_required,
            kind,
            schema: Flat::default(),
            sample: Json::Null,
        });
        let listed = member(&flat, at, example);
        let sample = match kind {
            _ if at.depth > MAX_OPTIONAL_DEPTH && flat.is_nullable() => Json::Null,
            _ if listed.is_some() => listed.unwrap_or_default(),
            Type::Object => self.object(&flat, at, example),
            Type::Array => self.array(&flat, at, example),
            Type::String => self.text(&flat, at, example).into(),
            Type::Integer | Type::Number => self.number(&flat, at, example),
            Type::Boolean => example.and_then(Json::as_bool).unwrap_or(true).into(),
            Type::Null => Json::Null,
        };
        (self.inputs[index].schema, self.inputs[index].sample) = (flat, sample.clone());
        Some(sample)
    }

    fn is_wanted(&self, at: &Position<'_>) -> bool {
        let leads_to_focus = |focus: &str| {
            focus.strip_prefix(&at.path).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
        };
        let has_room = at.depth <= MAX_OPTIONAL_DEPTH && self.inputs.len() < MAX_OPTIONAL_VALUES;
        at.is_required
            || self.focus.is_some_and(leads_to_focus)
            || match self.recipe.detail {
                Detail::Minimal => false,
                Detail::AsInExample => has_room && at.example.is_some(),
                Detail::Full => has_room,
            }
    }

    fn object(&mut self, flat: &Flat, at: &Position<'_>, example: Option<&Json>) -> Json {
        let (mut object, any) = (Map::new(), Json::Bool(true));
        let listed = flat.get("properties").as_object();
        let others = Some(flat.get("additionalProperties")).filter(|it| !it.is_null()).unwrap_or(&any);
        let mut names: Vec<&str> = listed.into_iter().flatten().map(|(name, _)| name.as_str()).collect();
        if names.is_empty() {
            let shown = example.and_then(Json::as_object).into_iter().flatten();
            names.extend(shown.map(|(name, _)| name.as_str()).filter(|name| !reaches_out(name)));
        }
        names.extend(list(flat.get("required")).iter().filter_map(Json::as_str));
        if names.is_empty() {
            names.push(ANY_KEY);
        }
        for name in names.into_iter().collect::<indexmap::IndexSet<_>>() {
            let is_required =
                flat.requires(name) || flat.count("minProperties").is_some_and(|it| object.len() < it);
            let below = at.below(name, name, is_required, example.and_then(|it| it.get(name)));
            let schema = listed.and_then(|it| it.get(name)).unwrap_or(others);
            if (is_required || flat.count("maxProperties").is_none_or(|most| object.len() < most))
                && let Some(value) = self.value(schema, &below)
            {
                object.insert(name.to_owned(), value);
            }
        }
        object.into()
    }

    fn array(&mut self, flat: &Flat, at: &Position<'_>, example: Option<&Json>) -> Json {
        let (fixed, least) = (list(flat.get("prefixItems")), flat.count("minItems").unwrap_or(0));
        let count =
            least.max(fixed.len()).max(1).min(flat.count("maxItems").unwrap_or(MAX_ITEMS)).min(MAX_ITEMS);
        let item = |index: usize| {
            // An empty list is valid, but gets less far.
            let is_required = index < least || at.depth < MAX_OPTIONAL_DEPTH;
            let below =
                at.below(&index.to_string(), at.name, is_required, example.and_then(|it| it.get(index)));
            self.value(fixed.get(index).unwrap_or(flat.get("items")), &Position { item: index, ..below })
        };
        (0..count).filter_map(item).collect()
    }

    fn text(&mut self, flat: &Flat, at: &Position<'_>, example: Option<&Json>) -> String {
        let Drafter { configured, user, today, .. } = self.drafter;
        if self.must_be_unknown(at) {
            let word = canary::fresh(self.random);
            let is_word = flat.format().is_empty() && scalar::fits(&word, flat);
            return if is_word { word } else { scalar::text("", flat, *today, self.random) };
        }
        if let Some(text) = configured.get(at.name).and_then(|value| value.as_text()) {
            return text.to_owned();
        }
        let meaning = scalar::meaning(at.name, flat);
        let example =
            example.filter(|it| it.is_string() || it.is_number()).map(super::plain).filter(|text| {
                !(text.chars().all(|it| it == '.')
                    || scalar::is_address(meaning)
                    || reaches_out(text)
                    || text.eq_ignore_ascii_case(user))
                    && scalar::fits(text, flat)
            });
        let is_free_text = matches!(meaning, Meaning::Prose | Meaning::Handle | Meaning::Code);
        let is_name = self.creates(at) && !self.recipe.keeps_names && (is_free_text || at.name == "id");
        // An example's date has long passed.
        let is_stale = matches!(flat.format(), "date" | "date-time") && !self.recipe.keeps_names;
        if let Some(example) = example.clone().filter(|_| !is_name && !is_stale && at.item == 0) {
            return example;
        }
        let is_new_id = (is_name && at.name == "id") || (at.place == Place::Path && self.recipe.keeps_names);
        let made = scalar::text(if is_new_id { "" } else { at.name }, flat, *today, self.random);
        example.filter(|_| !scalar::fits(&made, flat)).unwrap_or(made)
    }

    fn number(&mut self, flat: &Flat, at: &Position<'_>, example: Option<&Json>) -> Json {
        let wish = if self.must_be_unknown(at) {
            UNKNOWN_ID
        } else if self.creates(at) && at.name == "id" {
            self.random.random_range(NEW_IDS).into()
        } else {
            let configured = self.drafter.configured.get(at.name).and_then(|it| it.as_text()?.parse().ok());
            let usual = match Meaning::of_name(at.name) {
                Meaning::Year => self.drafter.today.year().into(),
                Meaning::Age => 30.0,
                _ => 1.0,
            };
            configured.or(example.and_then(Json::as_f64)).unwrap_or(usual) + at.item as f64
        };
        Range::of(flat).nearest(wish)
    }

    /// Whether it is a field of something new, which may have to differ from all before.
    fn creates(&self, at: &Position<'_>) -> bool {
        self.drafter.operation.method == http::Method::POST
            && matches!(at.place, Place::Json | Place::Field)
            && at.depth <= 2
            && (at.depth == 1 || !names_an_id(at.name))
    }

    /// Whether it could otherwise name something that the operation must not touch.
    fn must_be_unknown(&self, at: &Position<'_>) -> bool {
        let Drafter { risk, spares_seed_data, .. } = self.drafter;
        let is_id = at.place == Place::Path || names_ids(at.name);
        match risk {
            Risk::NamedAccount => is_id || Concept::LoginName.is_in(at.name),
            _ => is_id && *spares_seed_data,
        }
    }
}

pub(super) fn names_ids(name: &str) -> bool {
    names_an_id(name.trim_end_matches('s'))
}

/// The example if the schema lists it, or else one of those that it does list.
fn member(flat: &Flat, at: &Position<'_>, example: Option<&Json>) -> Option<Json> {
    let members: Vec<_> =
        scalar::harmless_members(at.name, flat).filter(|it| !it.is_null() && **it != json!("")).collect();
    let shown = members.iter().position(|member| Some(*member) == example).unwrap_or(0);
    members.get((shown + at.item) % members.len().max(1)).map(|member| (*member).clone())
}
