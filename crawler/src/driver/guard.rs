//! Keeping a signed-in walk from signing out.

use std::sync::LazyLock;

use regex::Regex;
use url::Url;

/// Whether a link or button, by its address or its text, signs the visitor out.
pub fn is_sign_out(url: &Url, text: &str) -> bool {
    static WORDS: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?i)(?:\b|_)(?:log|sign)[-_ ]?(?:out|off)").expect("a valid pattern"));
    WORDS.is_match(super::scope::target(url)) || WORDS.is_match(text)
}
