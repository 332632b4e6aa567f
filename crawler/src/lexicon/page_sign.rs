//! What the words of a page say about the page itself: that it is missing, failed, or is one of a series.

use std::collections::BTreeMap;
use std::sync::{LazyLock, OnceLock};

use regex::Regex;
use serde::Deserialize;

use super::Words;
use super::phrase::{self, Reading};

/// `page_sign.toml` says what each means.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum PageSign {
    NotFound,
    Crash,
    Label,
    Stock,
    Technical,
    Outage,
    EmptyList,
    ErrorPath,
    Step,
}

/// A longer line is no headline.
const MAX_HEADLINE_BYTES: usize = 120;
const SIGNS: usize = PageSign::Step as usize + 1;

type Phrases = BTreeMap<PageSign, Vec<String>>;

static BY_LANGUAGE: LazyLock<BTreeMap<String, Phrases>> =
    LazyLock::new(|| toml::from_str(include_str!("page_sign.toml")).expect("a valid data file"));
static MATCHERS: [OnceLock<Regex>; SIGNS] = [const { OnceLock::new() }; SIGNS];

impl PageSign {
    /// Whether `text` has one of the sign's phrases, in any language.
    pub fn is_in(self, text: &str) -> bool {
        let matcher = MATCHERS[self as usize].get_or_init(|| {
            let phrases = BY_LANGUAGE.values().filter_map(|language| language.get(&self)).flatten();
            phrase::compile(phrases.map(String::as_str), Reading::Words).expect("valid phrases")
        });
        matcher.is_match(Words::new(text).padded())
    }

    /// The same for a title or a heading, which may have the site's name beside it.
    pub fn heads(self, headline: &str) -> bool {
        headline.len() <= MAX_HEADLINE_BYTES && title_parts(headline).any(|part| self.is_in(part))
    }
}

/// `Basket` and `Shop` for `Basket | Shop`.
pub fn title_parts(title: &str) -> impl Iterator<Item = &str> {
    title.split(['|', '–', '—', '·', '›', '‹', '»', '•']).flat_map(|part| part.split(" - ")).map(str::trim)
}

#[cfg(test)]
mod tests {
    use super::PageSign::*;

    #[test]
    fn signs_are_found_and_their_lookalikes_are_not() {
        for (sign, found, not_found) in [
            (NotFound, "404 – Page not found | Shop", "Why a page not found should answer 404"),
            (NotFound, "Oops! That page can’t be found.", "Room 404"),
            (NotFound, "Seite nicht gefunden", "Lost and not found"),
            (NotFound, "ページが見つかりません", "ページ"),
            (Crash, "We're sorry, but something went wrong (500)", "What to do when something went wrong"),
            (Crash, "Une erreur est survenue", "Error"),
            (Label, "500 Internal Server Error", "Error in deleting the item."),
            (Label, "nginx/1.22.1 (Ubuntu)", "Unknown shelf"),
            (Stock, "Our team has been notified.", "No carrier found"),
            (Technical, "KeyError: 3", "Invalid post type."),
            (Outage, "The till is not configured", "Unknown action."),
            (EmptyList, "No open orders yet.", "Orders"),
            (ErrorPath, "NotFound", "errors"),
            (Step, "Schritt", "steps"),
        ] {
            assert!(sign.heads(found), "{sign:?} is in {found}");
            assert!(!sign.heads(not_found), "{sign:?} is not in {not_found}");
        }
    }
}
