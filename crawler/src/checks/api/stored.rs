//! The forbidden values that an API took. A response that gives one back is wrong through the walk's doing.

use std::sync::Mutex;

use serde_json::Value as Json;

use super::Called;
use super::request::Breach;
use super::violation::{Kind, Violation};
use crate::base::{LruMap, canary, locked};

/// How many are remembered.
const MAX_VALUES: usize = 50_000;

/// Pairs of a property's name and a value.
#[derive(Debug)]
pub struct StoredValues(Mutex<LruMap>);

impl Default for StoredValues {
    fn default() -> Self {
        Self(Mutex::new(LruMap::new(MAX_VALUES)))
    }
}

/// What a response shows of a value that its request held.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Echo {
    Same,
    /// The server converted, clamped, replaced or ignored it.
    Other,
    Nothing,
}

impl StoredValues {
    pub fn note_request(&self, called: Called<'_>, breaches: &[Breach], response: Option<&Json>) {
        let kept =
            breaches.iter().filter(|breach| breach.place.is_none() || echo(breach, response) != Echo::Other);
        for breach in kept.filter(|_| !called.exchange.method.is_safe()) {
            locked(&self.0).insert(key(&breach.name, &breach.value), ());
        }
    }

    /// Notes what the server made of a forbidden value, if that is forbidden too.
    pub fn note_response(&self, breaches: &[Breach], violations: &[Violation<'_>]) {
        let is_ours =
            |it: &&Violation<'_>| breaches.iter().any(|breach| is_same_name(&breach.name, &it.name));
        for violation in violations.iter().filter(is_ours) {
            locked(&self.0).insert(key(&violation.name, violation.value), ());
        }
    }

    /// Whether a body that was not JSON may have been stored, such as one with `NaN`.
    pub fn has_unreadable(&self) -> bool {
        locked(&self.0).contains(key("", &Json::Null))
    }

    /// Whether a forbidden value is the violation's own, or stands in an object around it. A total may follow from it.
    pub fn explains(&self, violation: &Violation<'_>) -> bool {
        let Violation { kind, name, value, parents, .. } = violation;
        // A form, or an earlier run, may have stored such text.
        let is_typed = match kind {
            Kind::Unknown => canary::is_in(name),
            Kind::Choice | Kind::Limit => value.as_str().is_some_and(canary::is_in),
            Kind::Type | Kind::Missing | Kind::Shape => false,
        };
        let values = locked(&self.0);
        let mut neighbours = parents.iter().filter_map(|parent| parent.as_object()).flatten();
        is_typed
            || values.contains(key(name, value))
            || neighbours.any(|(name, value)| {
                (value.is_number() || value.as_str().is_some_and(|it| !it.is_empty()))
                    && values.contains(key(name, value))
            })
    }
}

/// A column may change a value's type, and has `null` or nothing for what was left out.
fn key(name: &str, value: &Json) -> (String, String) {
    let text = match value {
        Json::Null => String::new(),
        Json::String(text) => text.clone(),
        other => other.as_f64().map_or_else(|| other.to_string(), |number| number.to_string()),
    };
    (letters(name).collect(), text)
}

/// A name without what differs between `dueDate` and `due_date`.
fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|it| it.is_alphanumeric()).map(|it| it.to_ascii_lowercase())
}

fn is_same_name(one: &str, other: &str) -> bool {
    letters(one).eq(letters(other))
}

pub fn echo(breach: &Breach, response: Option<&Json>) -> Echo {
    let is_same = |shown: &Json| {
        *shown == breach.value
            || (shown.is_number() && shown.as_f64() == breach.value.as_f64())
            || (breach.kind == Kind::Missing && *shown == "")
    };
    let (mut echo, mut open) = (Echo::Nothing, Vec::from_iter(response));
    while let Some(value) = open.pop() {
        open.extend(value.as_array().into_iter().flatten());
        for (name, shown) in value.as_object().into_iter().flatten() {
            open.push(shown);
            if is_same_name(name, &breach.name) {
                if is_same(shown) || shown.as_array().is_some_and(|items| items.iter().any(is_same)) {
                    return Echo::Same;
                }
                echo = Echo::Other;
            }
        }
    }
    echo
}
