//! Canaries: short random words inside all free text that a visitor types.
//!
//! A canary makes a name unique, shows where typed text comes back, and tells the walk's own text from
//! the application's. It is all letters, so that it survives validation, slugs and case folding. A
//! replay swaps each canary for a fresh one, so that unique names stay unique.

use std::sync::LazyLock;

use rand::RngExt;
use regex::Regex;

use super::Random;

/// How many characters a canary has.
pub const LENGTH: usize = 7;

static PATTERN: LazyLock<Regex> = LazyLock::new(|| Regex::new("(?i-u)zq[a-z]{5}").expect("a valid pattern"));

/// A new canary, such as `zqhtmba`.
pub fn fresh(random: &mut Random) -> String {
    let letters = (2..LENGTH).map(|_| char::from(random.random_range(b'a'..=b'z')));
    "zq".chars().chain(letters).collect()
}

/// Everything in `text` that looks like a canary, in any letter case. A random token may, too.
pub fn find(text: &str) -> impl Iterator<Item = regex::Match<'_>> {
    PATTERN.find_iter(text)
}

/// Whether `text` seems to hold a canary.
pub fn is_in(text: &str) -> bool {
    PATTERN.is_match(text)
}

/// `text` with each canary replaced by what `replacement` makes of it.
pub fn replace(text: &str, mut replacement: impl FnMut(&str) -> String) -> String {
    PATTERN.replace_all(text, |found: &regex::Captures<'_>| replacement(&found[0])).into_owned()
}
