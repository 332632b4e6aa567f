//! The objects that a call's response tells of: the one that it created, and those that it lists.
//!
//! Envelopes are found by their shape and not by their names, so `data`, `result` and `_embedded` need no list.

use std::collections::VecDeque;

use http::{Method, StatusCode, header};
use percent_encoding::percent_decode_str;
use serde_json::{Map, Value as Json};
use url::Url;

use crate::base::{Exchange, canary, segments};
use crate::lexicon::{Concept, Words};
use crate::route::{IdField, Noun, is_id};

const MAX_JSON_BYTES: usize = 1 << 20;
/// How deep in envelopes an object or a list may lie, and how many of their parts are looked at.
const MAX_DEPTH: usize = 3;
const MAX_PARTS: usize = 64;
const MAX_ITEMS: usize = 20;
const MAX_KEYS: usize = 16;
const MAX_KEY_BYTES: usize = 200;
/// The name of the key that a URL gave, and of the one that is a whole response or a whole item of a list.
const FROM_URL: &str = "Location";
const WHOLE: &str = "id";

/// The surest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum KeyKind {
    Id,
    /// The end of the object's own URL.
    Location,
    /// A name or a slug.
    Natural,
    /// It counts only for a parameter of the same name.
    Other,
}

/// A value by which a request might name an object.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Key {
    pub name: String,
    /// The same as words.
    pub words: String,
    pub value: String,
    pub kind: KeyKind,
}

impl Key {
    pub fn new(name: &str, value: &str, kind: KeyKind) -> Self {
        Self { name: name.into(), words: Words::new(name).as_str().into(), value: value.into(), kind }
    }
}

/// The keys of one object, the surest first. There is at least one that is not [`KeyKind::Other`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Keys(Vec<Key>);

impl Keys {
    pub fn new(mut keys: Vec<Key>) -> Option<Self> {
        // A URL cannot hold a segment of dots.
        keys.retain(|key| key.value.len() <= MAX_KEY_BYTES && !key.value.trim_matches('.').is_empty());
        keys.sort_by_key(|key| key.kind);
        keys.truncate(MAX_KEYS);
        (keys.first()?.kind != KeyKind::Other).then_some(Self(keys))
    }

    pub fn primary(&self) -> &str {
        &self.0[0].value
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|key| key.name == name).map(|key| key.value.as_str())
    }

    pub fn has(&self, value: &str) -> bool {
        self.0.iter().any(|key| key.value == value)
    }

    pub fn all(&self) -> &[Key] {
        &self.0
    }
}

/// An array of objects in a response.
#[derive(Debug)]
pub struct Listing {
    pub pointer: String,
    /// The name of its field; empty if it is the whole response.
    pub field: String,
    pub items: Vec<Keys>,
}

/// The new member of the collection `noun`, from the response and from the names that the request chose.
pub fn created_keys(exchange: &Exchange, noun: &Noun) -> Option<Keys> {
    let sent = exchange.request.body.as_ref().map_or(&[][..], |body| &body.bytes);
    let typed = String::from_utf8_lossy(sent);
    let typed: Vec<_> = canary::find(&typed).map(|found| found.as_str()).collect();
    // A duplicate is refused, and what the request named exists all the same.
    let is_duplicate = exchange.status() == Some(StatusCode::CONFLICT);
    if !is_duplicate && !exchange.status()?.is_success() {
        return None;
    }
    let answered = response_json(exchange).filter(|_| !is_duplicate);
    let mut keys = answered.map(|json| subject_keys(&json, noun, &typed)).unwrap_or_default();
    let chosen = serde_json::from_slice(sent).map(|json| subject_keys(&json, noun, &typed));
    for key in chosen.unwrap_or_default() {
        if keys.iter().all(|known| known.name != key.name) {
            keys.push(key);
        }
    }
    if let Some(end) = own_url(exchange).as_ref().and_then(last_segment) {
        match keys.iter_mut().find(|key| key.value == end) {
            Some(key) => key.kind = key.kind.min(KeyKind::Location),
            None => keys.push(Key::new(FROM_URL, &end, KeyKind::Location)),
        }
    }
    Keys::new(keys)
}

/// The lists in a response from the collection `noun`, the outermost first.
pub fn listings(exchange: &Exchange, noun: &Noun) -> Vec<Listing> {
    let Some(json) = response_json(exchange) else { return Vec::new() };
    let mut listings = Vec::new();
    for Part { pointer, field, json, .. } in parts(&json) {
        let Json::Array(items) = json else { continue };
        let own_noun = Noun::new(field);
        let is_the_subject = field.is_empty() || own_noun.fit(noun) > 0.0;
        let keys = |item: &Json| match item {
            Json::Object(fields) => Keys::new(object_keys(fields, &[noun, &own_noun])),
            other => {
                Keys::new(vec![Key::new(WHOLE, &scalar(other).filter(|_| is_the_subject)?, KeyKind::Id)])
            }
        };
        let items: Vec<_> = items.iter().take(MAX_ITEMS).filter_map(keys).collect();
        if !items.is_empty() {
            listings.push(Listing { pointer, field: field.to_owned(), items });
        }
    }
    listings
}

fn response_json(exchange: &Exchange) -> Option<Json> {
    let response = exchange.outcome.as_ref().ok().filter(|response| response.body.len() <= MAX_JSON_BYTES)?;
    serde_json::from_slice(response.body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&response.body)).ok()
}

/// The URL of the new object: its `Location`, where a redirect led below the collection, or the target of a `PUT`.
fn own_url(exchange: &Exchange) -> Option<Url> {
    let (asked, response) = (&exchange.request.url, exchange.outcome.as_ref().ok()?);
    let location = response.headers.get(header::LOCATION).and_then(|value| value.to_str().ok());
    let is_below = exchange.url.path().starts_with(asked.path()) && exchange.url.path() != asked.path();
    match location {
        _ if exchange.request.method == Method::PUT => Some(asked.clone()),
        Some(location) => asked.join(location).ok(),
        None => is_below.then(|| exchange.url.clone()),
    }
}

fn last_segment(url: &Url) -> Option<String> {
    let last = segments(url).filter(|segment| !segment.is_empty()).last()?;
    Some(percent_decode_str(last).decode_utf8_lossy().into_owned())
}

struct Part<'a> {
    pointer: String,
    field: &'a str,
    json: &'a Json,
    depth: usize,
}

/// `json`, and the objects and arrays inside its objects, the outermost first.
fn parts(json: &Json) -> Vec<Part<'_>> {
    let whole = Part { pointer: String::new(), field: "", json, depth: 0 };
    let (mut parts, mut open) = (Vec::new(), VecDeque::from([whole]));
    while let Some(part) = open.pop_front().filter(|_| parts.len() < MAX_PARTS) {
        let fields = part.json.as_object().filter(|_| part.depth < MAX_DEPTH).into_iter().flatten();
        for (field, json) in fields.filter(|(_, json)| json.is_object() || json.is_array()) {
            let pointer = format!("{}/{}", part.pointer, field.replace('~', "~0").replace('/', "~1"));
            open.push_back(Part { pointer, field, json, depth: part.depth + 1 });
        }
        parts.push(part);
    }
    parts
}

/// The keys of the part of `json` that is the new object, and not its envelope or its owner.
fn subject_keys(json: &Json, noun: &Noun, typed: &[&str]) -> Vec<Key> {
    if let Some(whole) = scalar(json).filter(|text| is_id(text)) {
        return vec![Key::new(WHOLE, &whole, KeyKind::Id)];
    }
    let is_typed = |json: &Json| json.as_str().is_some_and(|text| typed.iter().any(|it| text.contains(it)));
    let mut candidates = Vec::new();
    for part in parts(json) {
        let is_named = Noun::new(part.field).fit(noun) >= Noun::SAME;
        let (fields, is_in_array) = match part.json {
            Json::Object(fields) => (fields, false),
            Json::Array(items) if items.len() == 1 => {
                let Some(fields) = items[0].as_object() else { continue };
                (fields, true)
            }
            _ => continue,
        };
        let keys = object_keys(fields, &[noun]);
        let has = |kind| keys.iter().any(|key| key.kind == kind);
        let (has_id, echoes) = (has(KeyKind::Id), fields.values().any(is_typed));
        // A list with one item may be a search's hit.
        if (has_id || has(KeyKind::Natural)) && (echoes || !is_in_array) {
            let signs = 3 * usize::from(is_named) + 2 * usize::from(has_id) + 2 * usize::from(echoes);
            candidates.push((signs + MAX_DEPTH - part.depth, keys));
        }
    }
    candidates.into_iter().rev().max_by_key(|(score, _)| *score).map(|(_, keys)| keys).unwrap_or_default()
}

fn object_keys(fields: &Map<String, Json>, nouns: &[&Noun]) -> Vec<Key> {
    let key = |(name, json): (&String, &Json)| {
        let (value, words) = (scalar(json)?, Words::new(name));
        let is_own = |id: IdField| {
            id.subject.is_empty() || nouns.iter().any(|noun| id.subject.fit(noun) >= Noun::SAME)
        };
        let kind = if IdField::of(name).is_some_and(is_own) {
            KeyKind::Id
        } else if [Concept::Password, Concept::Credential, Concept::Token]
            .iter()
            .any(|it| it.is_among(&words))
        {
            return None;
        } else if Concept::NaturalKey.is_among(&words) {
            KeyKind::Natural
        } else {
            KeyKind::Other
        };
        Some(Key::new(name, &value, kind))
    };
    fields.iter().take(MAX_PARTS).filter_map(key).collect()
}

fn scalar(json: &Json) -> Option<String> {
    match json {
        Json::String(text) => Some(text.clone()),
        Json::Number(number) => Some(number.to_string()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Body;
    use crate::checks::fixture::Fixture;

    fn posted(status: u16, response: &str) -> Exchange {
        let mut exchange = Fixture::new("/api/boards", status, "application/json", response).exchange;
        let bytes = br#"{"name":"zqabcde","password":"x"}"#.to_vec();
        exchange.request.method = Method::POST;
        exchange.request.body = Some(Body { content_type: "application/json".into(), bytes });
        exchange
    }

    fn created(exchange: &Exchange) -> Option<Keys> {
        created_keys(exchange, &Noun::new("boards"))
    }

    #[test]
    fn the_new_object_is_found_in_any_envelope_and_its_owner_is_not_taken_for_it() {
        for response in [
            r#"{"id":7}"#,
            "7",
            r#"{"boardId":7,"ownerId":1}"#,
            r#"{"ok":true,"data":{"_id":"7"}}"#,
            r#"{"id":"request-1","result":{"id":7,"name":"zqabcde"}}"#,
            r#"{"owner":{"id":1},"board":{"id":7}}"#,
            r#"{"data":{"id":"7","attributes":{"name":"zqabcde"}}}"#,
            r#"{"owner":{"id":1,"name":"Ann"},"id":7}"#,
            r#"[{"id":7,"name":"zqabcde"}]"#,
        ] {
            assert_eq!(created(&posted(201, response)).unwrap().primary(), "7", "{response}");
        }
    }

    #[test]
    fn without_a_body_the_location_names_it_or_else_the_request() {
        let mut exchange = posted(201, "");
        assert_eq!(created(&exchange).unwrap().all(), [Key::new("name", "zqabcde", KeyKind::Natural)]);
        exchange.outcome.as_mut().unwrap().headers.insert(header::LOCATION, "boards/a%20b/".parse().unwrap());
        assert_eq!(created(&exchange).unwrap().primary(), "a b");
    }

    #[test]
    fn a_refusal_creates_nothing_and_a_duplicate_has_only_its_name() {
        assert_eq!(created(&posted(400, r#"{"id":"error-7"}"#)), None);
        assert_eq!(created(&posted(409, r#"{"id":"error-7"}"#)).unwrap().primary(), "zqabcde");
    }

    #[test]
    fn lists_are_found_with_their_pointers() {
        let listed = |response: &str| -> Vec<String> {
            let listings = listings(&posted(200, response), &Noun::new("boards"));
            listings.iter().map(|it| format!("{} {}", it.pointer, it.items[0].primary())).collect()
        };
        assert_eq!(listed(r#"[{"title":"A","id":3}]"#), [" 3"]);
        assert_eq!(listed(r#"{"boards":["red"],"warnings":["slow"]}"#), ["/boards red"]);
        assert_eq!(
            listed(r#"{"data":{"items":[{"slug":"red"}]},"roles":[{"roleId":2}],"rows":[{"sum":1}]}"#),
            ["/roles 2", "/data/items red"]
        );
        assert!(listed("<html>").is_empty());
    }
}
