//! The names, titles, slugs and ids that pages have shown, each with words that say what it names.

use indexmap::IndexMap;
use percent_encoding::percent_decode_str;

use crate::base::{segment_position, segments};
use crate::lexicon::{Words, names};
use crate::page::{Link, Page};
use crate::route::{Routes, ids};
use crate::values::example::made_harmless;
use crate::values::{NameField, holds_name, is_about_accounts, name_words};

const MAX_KINDS: usize = 300;
/// The first of each kind are kept, since those are the likeliest to be on a fresh database.
const MAX_OF_KIND: usize = 4;
const MAX_NAME_BYTES: usize = 80;
const MAX_READ_LINKS: usize = 300;
/// Words are compared by so many letters, so that `issue` meets `issues`.
const STEM_CHARS: usize = 4;

#[derive(Debug, PartialEq, Eq, Hash)]
struct NameKind {
    /// The words of the field that held it, or of the collection in its URL.
    words: String,
    is_id: bool,
}

#[derive(Debug, Default)]
pub struct Names {
    by_kind: IndexMap<NameKind, Vec<String>>,
    count: usize,
}

impl Names {
    /// `user` is the signed-in account's name: empty without a login, and none where it is not known.
    pub fn read(&mut self, page: &Page, routes: &Routes, user: Option<&str>) {
        let spelled: Vec<_> = rows(page).take(MAX_READ_LINKS).filter_map(spelled_slug).collect();
        let is_list = |parent: &String| spelled.iter().filter(|(other, _)| other == parent).count() > 1;
        for link in rows(page).take(MAX_READ_LINKS) {
            let collection = |place: &str| {
                let before = segment_position(place)?.checked_sub(2)?;
                segments(&link.url).nth(before).map(str::to_owned)
            };
            let slug = routes.folded_segments(&link.url).pop();
            let slug = slug.and_then(|(place, value)| Some((collection(&place)?, value)));
            let slug = spelled_slug(link).filter(|(parent, _)| is_list(parent)).or(slug);
            let Some((collection, key)) =
                slug.or_else(|| ids(&link.url).pop().map(|id| (id.collection, id.value)))
            else {
                continue;
            };
            let (words, is_id) = (Words::new(&collection), key.parse::<u64>().is_ok());
            // Only a link that ends at the row is likely to bear its title, and not "Edit".
            if link.url.as_str().trim_end_matches('/').ends_with(&key) {
                self.note(words.as_str(), false, &link.text, user);
            }
            self.note(words.as_str(), is_id, &percent_decode_str(&key).decode_utf8_lossy(), user);
        }
        for control in page.forms.iter().flat_map(|form| &form.controls) {
            if !control.value.is_empty() && control.value.parse::<f64>().is_err() && holds_name(control) {
                self.note(&name_words(control), false, &control.value, user);
            }
        }
    }

    fn note(&mut self, words: &str, is_id: bool, name: &str, user: Option<&str>) {
        let kind = NameKind { words: words.to_owned(), is_id };
        let has_room = match self.by_kind.get(&kind) {
            Some(known) => known.len() < MAX_OF_KIND && known.iter().all(|other| other != name),
            None => self.by_kind.len() < MAX_KINDS,
        };
        // Nothing tells which id is that of the own account.
        let may_be_own = || {
            user.is_some_and(|user| names(name, user))
                || ((is_id || user.is_none()) && is_about_accounts(words))
        };
        if has_room
            && (1..=MAX_NAME_BYTES).contains(&name.len())
            && !name.contains(['<', '{', '@'])
            && !may_be_own()
            && made_harmless(name).as_deref() == Some(name)
        {
            self.by_kind.entry(kind).or_default().push(name.to_owned());
            self.count += 1;
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The names that fit `field`, each with the number of words that its kind shares with the field.
    pub fn fitting<'a>(&'a self, field: &'a NameField) -> impl Iterator<Item = (&'a str, usize)> {
        let may_go_in =
            |kind: &NameKind| kind.is_id == field.takes_id && !(kind.is_id && field.is_about_accounts);
        self.by_kind.iter().filter(move |(kind, _)| may_go_in(kind)).flat_map(move |(kind, known)| {
            let shared = stems(&kind.words).filter(|stem| stems(&field.words).any(|it| it == *stem)).count();
            known.iter().filter(move |_| shared > 0).map(move |name| (name.as_str(), shared))
        })
    }
}

/// The links that may lead to the site's rows.
pub(super) fn rows(page: &Page) -> impl Iterator<Item = &Link> {
    page.links.iter().filter(|link| link.kind.is_navigation() && link.url.origin() == page.url.origin())
}

/// The last two segments of a link whose text the last one spells, as `/teams/night-owls` does "Night owls".
/// A few such rows are too few for their route to fold.
fn spelled_slug(link: &Link) -> Option<(String, String)> {
    let [.., parent, slug] = segments(&link.url).filter(|it| !it.is_empty()).collect::<Vec<_>>()[..] else {
        return None;
    };
    (Words::new(slug).as_str() == Words::new(&link.text).as_str())
        .then(|| (parent.to_owned(), slug.to_owned()))
}

fn stems(words: &str) -> impl Iterator<Item = &str> {
    let telling = words.split(' ').filter(|word| word.len() > 2);
    telling.map(|word| word.char_indices().nth(STEM_CHARS).map_or(word, |(end, _)| &word[..end]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::page::tests::page;
    use crate::values::Fields;

    const SHOWN: &str = "<a href=/orders/12>Blue kettle</a><a href=/orders/12/edit>Edit</a>\
        <a href=/users/1>Ann Lee</a><a href=/users/2>bob</a><a href=/orders/13>zqabcde</a>\
        <a href=/teams/night-owls>Night owls</a><a href=/teams/larks>Larks</a><a href=/orders/new>New</a>\
        <form method=post><input name=slug value=spring-sale><input name=login value=ann>\
        <input name=title value=www.shop.example><input name=api_key value=abc></form>";

    fn fitting(user: Option<&str>, field: &str) -> Vec<String> {
        let mut names = Names::default();
        names.read(&page(SHOWN), &Routes::default(), user);
        let fields = Fields::of(&page(&format!("<form method=post><input name={field}>")).forms[0]).for_names;
        fields.iter().flat_map(|field| names.fitting(field)).map(|(name, _)| name.to_owned()).collect()
    }

    #[test]
    fn a_field_gets_what_its_words_ask_for() {
        assert_eq!(fitting(Some("ann"), "parent_order_id"), ["12", "13"]);
        assert_eq!(fitting(Some("ann"), "order[name]"), ["Blue kettle"]);
        assert_eq!(fitting(Some("ann"), "team"), ["Night owls", "night-owls", "Larks", "larks"]);
        assert_eq!(fitting(Some("ann"), "slug"), ["spring-sale"]);
        assert_eq!([fitting(Some("ann"), "title"), fitting(Some("ann"), "key")].concat(), [""; 0]);
    }

    #[test]
    fn nothing_that_may_name_the_own_account_is_kept() {
        assert_eq!(fitting(Some("ann"), "username"), ["bob"]);
        for (user, field) in [(Some("ann"), "login"), (Some("ann"), "user_id"), (None, "username")] {
            assert_eq!(fitting(user, field), [""; 0], "{field}");
        }
    }
}
