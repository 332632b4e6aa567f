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

/// In lower case, in upper case or capitalised. A random token seldom is.
static PATTERN: LazyLock<Regex> =
    LazyLock::new(|| Regex::new("[zZ]q[a-z]{5}|ZQ[A-Z]{5}").expect("a valid pattern"));

/// A new canary, such as `zqhtmba`.
pub fn fresh(random: &mut Random) -> String {
    let letters = (2..LENGTH).map(|_| char::from(random.random_range(b'a'..=b'z')));
    "zq".chars().chain(letters).collect::<String>().replace("zqu", "zqx")
}

/// Everything in `text` that looks like a canary, also where its letter case was changed.
///
/// Real words have `zq` only inside them and before `u`, as in "izquierda" and "Holzqualität". No new canary
/// starts so, but one in a saved finding may.
pub fn find(text: &str) -> impl Iterator<Item = regex::Match<'_>> {
    PATTERN.find_iter(text).filter(move |found| {
        !(found.as_str()[2..].starts_with(['u', 'U']) && text[..found.start()].ends_with(char::is_alphabetic))
    })
}

/// Whether `text` seems to hold a canary.
pub fn is_in(text: &str) -> bool {
    find(text).next().is_some()
}

/// `text` with each canary replaced by what `replacement` makes of it.
pub fn replace(text: &str, mut replacement: impl FnMut(&str) -> String) -> String {
    let (mut replaced, mut end) = (String::with_capacity(text.len()), 0);
    for found in find(text) {
        replaced.push_str(&text[end..found.start()]);
        replaced.push_str(&replacement(found.as_str()));
        end = found.end();
    }
    replaced + &text[end..]
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn words_and_tokens_are_no_canaries() {
        for text in ["/menu-izquierda", "IZQUIERDA", "mezquitas", "Holzqualität", "k3zQaBcDe9"] {
            assert_eq!(replace(text, |_| "*".into()), text);
        }
        assert_eq!(replace("Zqabcde xZQABCDE zquabcd.", |_| "*".into()), "* x* *.");
    }

    #[test]
    fn a_new_canary_is_found_inside_a_word() {
        let mut random = Random::seed_from_u64(1);
        assert!((0..500).all(|_| is_in(&format!("a{}b", fresh(&mut random)))));
    }
}
