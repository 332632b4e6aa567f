//! The parts of a URL that name one object among many.

use percent_encoding::percent_decode_str;
use stumble_report::Value;
use url::Url;

use super::IdField;
use crate::base::{Parameters, at_site, canary, path_and_query, segments, set_param, split_origin};
use crate::lexicon::{Concept, PageSign, is_secret_name};

/// An object's id, with the word before it: `orders` and `12` in `/orders/12/split`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Id {
    /// The path segment before the id, or the name of its query parameter.
    pub collection: String,
    /// The id as the URL spells it.
    pub value: String,
    /// Where it stands, as `set_param` names it.
    pub place: String,
}

impl Id {
    /// What is equal for one object, on whichever route it is named.
    pub fn object(&self) -> (&str, &str) {
        (&self.collection, &self.value)
    }
}

/// The ids in `url`, from left to right.
pub fn ids(url: &Url) -> Vec<Id> {
    let mut found = Vec::new();
    let mut collection = "";
    for (index, segment) in segments(url).enumerate() {
        if is_id(split_extension(segment).0) {
            let place = format!("/{}", index + 1);
            found.push(Id { collection: collection.to_owned(), value: segment.to_owned(), place });
        } else {
            collection = segment;
        }
    }
    for (name, value) in url.parameters() {
        // A script may be named for what it shows, as in `note.php?note=7`.
        let is_subject = name == split_extension(collection).0 && value.parse::<u64>().is_ok();
        if is_id(&value) && (is_subject || IdField::of(&name).is_some_and(|field| !field.is_list)) {
            found.push(Id {
                collection: name.to_string(),
                value: value.into_owned(),
                place: format!("?{name}"),
            });
        }
    }
    found
}

/// Whether `text` is evidently a number, a date, a hash, a numbered slug or something the walk typed.
pub fn is_id(text: &str) -> bool {
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    let is_number = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    (digits > 0
        && !is_step(text)
        && (text.split(['-', '_', '.', ',', ':']).any(is_number) || (digits >= 3 && text.len() >= 6)))
        || canary::is_in(text)
}

/// Whether `text` names a page of a wizard, as `step-2` does.
fn is_step(text: &str) -> bool {
    word_before_digit(text).is_some_and(|word| PageSign::Step.is_in(word))
}

/// `part-` for `part-2`, and nothing for `part-12`.
pub fn word_before_digit(text: &str) -> Option<&str> {
    let word = text.strip_suffix(|last: char| last.is_ascii_digit())?;
    (word.len() > 1 && word.ends_with(['-', '_']) && !word.contains(char::is_numeric)).then_some(word)
}

/// Whether `value` is the number of a wizard's page, after the parameter or the segment `name`.
pub fn is_step_number(name: &str, value: &str) -> bool {
    matches!(value.as_bytes(), [b'0'..=b'9']) && PageSign::Step.is_in(name)
}

/// Whether a parameter looks like a secret of one session, so that only a live page has the right one.
pub fn is_token(name: &str, value: &str) -> bool {
    (value.len() >= 8 && Concept::Token.is_in(name)) || is_key(name, value)
}

/// Whether a parameter that the application wrote looks like a key to an account, such as a feed's.
pub fn is_key(name: &str, value: &str) -> bool {
    looks_random(value) && is_secret_name(name) && !canary::is_in(value)
}

/// Whether `value` has a long run of letters and digits mixed, as keys do and words and dates do not.
pub fn looks_random(value: &str) -> bool {
    value.split(|character: char| !character.is_ascii_alphanumeric()).any(|run| {
        let digits = run.bytes().filter(u8::is_ascii_digit).count();
        run.len() >= 16 && digits > 0 && digits < run.len()
    })
}

/// `12.html` as `12` and `.html`.
pub fn split_extension(segment: &str) -> (&str, &str) {
    let is_extension = |tail: &str| {
        (2..=6).contains(&tail.len()) && tail[1..].starts_with(|c: char| c.is_ascii_alphabetic())
    };
    match segment.rfind('.') {
        Some(dot) if is_extension(&segment[dot..]) => segment.split_at(dot),
        _ => (segment, ""),
    }
}

/// A field's or button's name without its numbers and canaries, so that all rows of a table share it.
pub fn fold_name(name: &str) -> String {
    let mut folded = String::with_capacity(name.len());
    for character in canary::replace(name, |_| "0".to_owned()).chars() {
        if !character.is_ascii_digit() {
            folded.push(character);
        } else if !folded.ends_with('#') {
            folded.push('#');
        }
    }
    folded
}

/// `recorded`, a URL at `site`, with the ids replaced for which `new_id` has another.
pub fn with_ids(site: &Url, recorded: &str, new_id: impl Fn(&Id) -> Option<String>) -> String {
    let mut url = at_site(site, recorded);
    let changes: Vec<_> = ids(&url).iter().filter_map(|id| Some((id.place.clone(), new_id(id)?))).collect();
    if changes.is_empty() {
        return recorded.to_owned();
    }
    for (place, value) in changes {
        set_param(&mut url, &place, &Value::text(percent_decode_str(&value).decode_utf8_lossy()));
    }
    format!("{}{}", split_origin(recorded).0, path_and_query(&url))
}

/// `page` with the id of `object` in place of its own, if both are of one collection.
pub fn with_object(page: &Url, object: &Url) -> Option<Url> {
    let wanted = ids(object).pop()?;
    let own = ids(page).into_iter().rfind(|id| id.collection == wanted.collection)?;
    Some(at_site(
        page,
        &with_ids(page, path_and_query(page), |id| (*id == own).then(|| wanted.value.clone())),
    ))
}

/// Whether `url` names the object whose id is the last in `object`.
pub fn is_about(url: &Url, object: &Url) -> bool {
    ids(object).pop().is_some_and(|object| ids(url).iter().any(|id| id.object() == object.object()))
}

/// The last id of `url` as a number, which is highest for the newest row.
pub fn id_number(url: &Url) -> Option<u64> {
    ids(url).last()?.value.parse().ok()
}
