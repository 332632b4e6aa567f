//! What a recorded call created, and where a later one names it, so that a replay can use the ids of its own run.
//!
//! The notes stand in `Call::tokens`, under keys that no field with a token has:
//!
//! | key | value | meaning |
//! |---|---|---|
//! | `creates` | `projects/12` | the response told of this new object |
//! | `lists /data` | `projects/12` | the array at this JSON pointer held the object |
//! | `uses /3`, `uses ?owner`, `uses tagIds.0` | `projects/12 {slug}.json` | that place holds the object's `slug` |

use stumble_report::Call;

use crate::route::Id;

const CREATES: &str = "creates";
const LISTS: &str = "lists ";
const USES: &str = "uses ";

/// Where a response told of an object.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Origin<'a> {
    Created,
    Listed { pointer: &'a str },
}

/// A place in a call that holds a key of an object.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Use {
    /// The object, with the place as a step names it.
    pub id: Id,
    pub key: String,
    /// The text around the key's value.
    pub prefix: String,
    pub suffix: String,
}

pub(super) fn is_note(key: &str) -> bool {
    key == CREATES || key.starts_with(LISTS) || key.starts_with(USES)
}

pub fn note_origin(call: &mut Call, id: &Id, origin: Origin<'_>) {
    let key = match origin {
        Origin::Created => CREATES.to_owned(),
        Origin::Listed { pointer } => format!("{LISTS}{pointer}"),
    };
    call.tokens.insert(key, format!("{}/{}", id.collection, id.value));
}

pub fn note_use(call: &mut Call, Use { id, key, prefix, suffix }: &Use) {
    let note = format!("{}/{} {prefix}{{{key}}}{suffix}", id.collection, id.value);
    call.tokens.insert(format!("{USES}{}", id.place), note);
}

/// The object that the call's response told of when it was recorded.
pub fn origin(call: &Call) -> Option<(Id, Origin<'_>)> {
    call.tokens.iter().find_map(|(key, object)| {
        let listed = key.strip_prefix(LISTS).map(|pointer| Origin::Listed { pointer });
        let origin = if key == CREATES { Origin::Created } else { listed? };
        Some((id(object, "")?, origin))
    })
}

pub fn uses(call: &Call) -> impl Iterator<Item = Use> {
    call.tokens.iter().filter_map(|(key, note)| {
        let place = key.strip_prefix(USES)?;
        let (object, text) = note.split_once(' ')?;
        let (prefix, rest) = text.split_once('{')?;
        let (key, suffix) = rest.rsplit_once('}')?;
        Some(Use { id: id(object, place)?, key: key.into(), prefix: prefix.into(), suffix: suffix.into() })
    })
}

fn id(object: &str, place: &str) -> Option<Id> {
    let (collection, value) = object.split_once('/')?;
    Some(Id { collection: collection.into(), value: value.into(), place: place.into() })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::action::call::{request, token_places};

    #[test]
    fn notes_read_back_and_are_never_sent() {
        let mut call = Call { method: "POST".into(), url: "/boards/7.json/cards".into(), ..Call::default() };
        let (board, card) = (id("boards/7", "/2").unwrap(), id("cards/a%20b", "").unwrap());
        let used = Use { id: board, key: "short id".into(), prefix: String::new(), suffix: ".json".into() };
        note_use(&mut call, &used);
        note_origin(&mut call, &card, Origin::Listed { pointer: "/data" });

        assert_eq!(uses(&call).collect::<Vec<_>>(), [used]);
        assert_eq!(origin(&call), Some((card, Origin::Listed { pointer: "/data" })));
        assert_eq!(token_places(&call).count(), 0);
        let sent = request(&call, &[].into(), &"http://shop.test/".parse().unwrap(), &Vec::new()).unwrap();
        assert!(sent.headers.is_empty() && sent.url.query().is_none());
    }

    #[test]
    fn a_malformed_note_says_nothing() {
        let tokens = [("creates", "12"), ("uses /2", "boards/7"), ("uses /3", "boards/7 {id")];
        let tokens = tokens.map(|(key, note)| (key.to_owned(), note.to_owned())).into();
        let call = Call { tokens, ..Call::default() };
        assert!(origin(&call).is_none() && uses(&call).next().is_none());
    }
}
