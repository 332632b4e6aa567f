//! What words mean: signing out, deleting, a complaint, a secret.
//!
//! A [`Concept`] is one question about a text. Its phrases are data, a file a language in `languages/`, and
//! all languages apply at once, since a page seldom keeps to one. `languages/en.toml` explains the format.

mod concept;
mod own;
mod page_sign;
mod phrase;
#[cfg(test)]
mod tests;
mod words;

use url::Url;

pub use concept::Concept;
pub use own::{OwnWords, WordsError};
pub use page_sign::{PageSign, title_parts};
pub use words::Words;

use crate::base::path_and_query;

/// Longer text is a headline or a sentence, not a command.
const MAX_COMMAND_WORDS: usize = 5;
/// The same where a script sets no spaces.
const MAX_COMMAND_SIGNS: usize = 16;

/// Whether a link or button, by its URL or its text, signs the visitor out.
pub fn is_sign_out(url: &Url, text: &str) -> bool {
    Concept::SignOut.is_in(path_and_query(url))
        || if is_command(text) { Concept::SignOut.is_in(text) } else { own::say(Concept::SignOut, text) }
}

pub fn is_command(text: &str) -> bool {
    text.split_whitespace().nth(MAX_COMMAND_WORDS).is_none()
        && text.chars().filter(|it| words::is_unspaced(*it)).nth(MAX_COMMAND_SIGNS).is_none()
}

/// Whether a header, cookie or parameter of this name is likely to hold a secret.
pub fn is_secret_name(name: &str) -> bool {
    Concept::Secret.is_in(name)
}

/// Whether `name` stands in `text` as a word of its own, and not inside a path or a longer name.
pub fn names(text: &str, name: &str) -> bool {
    let (text, name) = (text.to_lowercase(), name.to_lowercase());
    let joins = |character: char| {
        (character.is_alphanumeric() && !words::is_unspaced(character)) || "_-@/".contains(character)
    };
    !name.is_empty()
        && text
            .match_indices(&name)
            .any(|(at, _)| !text[..at].ends_with(joins) && !text[at + name.len()..].starts_with(joins))
}
