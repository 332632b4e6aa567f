//! The user's own phrases, from `[words]`. They are plain text, and hold for the whole process.

use std::collections::BTreeMap;
use std::sync::{PoisonError, RwLock};

use stumble_report::spelling::nearest;

use super::concept::{Concept, by_name};
use super::words::{Words, is_unspaced};

static IN_USE: RwLock<OwnWords> = RwLock::new(OwnWords(Vec::new()));

/// What is wrong with an entry of `[words]`.
#[doc(hidden)]
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WordsError(String);

/// The user's phrases, each with what it means.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct OwnWords(Vec<(Concept, Phrase)>);

#[derive(Debug)]
enum Phrase {
    /// As [`Words`], with a space at each end where a word must end.
    Words(String),
    /// One without a letter or a digit, such as `⏻`.
    Symbols(String),
}

impl Phrase {
    fn new(text: &str) -> Self {
        let words = Words::new(text);
        let words = words.as_str();
        if words.is_empty() {
            return Self::Symbols(text.trim().to_owned());
        }
        let edge = |is_open: bool| if is_open { "" } else { " " };
        let (start, end) = (edge(words.starts_with(is_unspaced)), edge(words.ends_with(is_unspaced)));
        Self::Words(format!("{start}{words}{end}"))
    }

    fn is_in(&self, text: &str) -> bool {
        match self {
            Self::Words(words) => Words::new(text).padded().contains(words),
            Self::Symbols(symbols) => text.contains(symbols),
        }
    }
}

impl OwnWords {
    /// Adds `phrases` to the concept called `name`.
    pub fn add(&mut self, name: &str, phrases: &[String]) -> Result<(), WordsError> {
        let concepts = by_name();
        let Some(&concept) = concepts.get(&name.replace('_', "-")) else {
            let near = nearest(name, concepts.keys().map(String::as_str)).unwrap_or_default();
            return Err(WordsError(format!("`[words]` has no concept `{name}`; did you mean `{near}`?")));
        };
        if phrases.iter().any(|phrase| phrase.trim().is_empty()) {
            return Err(WordsError(format!("`{name}` in `[words]` has an empty phrase")));
        }
        self.0.extend(phrases.iter().map(|phrase| (concept, Phrase::new(phrase))));
        Ok(())
    }

    /// Makes the phrases of `table` the ones in use.
    pub fn install(table: &BTreeMap<String, Vec<String>>) -> Result<(), WordsError> {
        let mut words = Self::default();
        for (name, phrases) in table {
            words.add(name, phrases)?;
        }
        *IN_USE.write().unwrap_or_else(PoisonError::into_inner) = words;
        Ok(())
    }

    fn say(&self, concept: Concept, text: &str) -> bool {
        self.0.iter().any(|(meant, phrase)| concept.covers(*meant) && phrase.is_in(text))
    }
}

/// Whether `text` has one of the user's phrases for `concept`.
pub(super) fn say(concept: Concept, text: &str) -> bool {
    IN_USE.read().unwrap_or_else(PoisonError::into_inner).say(concept, text)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn own(name: &str, phrase: &str) -> Result<OwnWords, String> {
        let mut words = OwnWords::default();
        words.add(name, &[phrase.to_owned()]).map_err(|error| error.to_string())?;
        Ok(words)
    }

    #[test]
    fn a_phrase_is_plain_text_and_matches_whole_words() {
        for (phrase, found, not_found) in [
            ("Quit", "QUIT now", "Quite so"),
            ("a*{b", "a*{b", "aab"),
            ("⏻", "⏻ ", "off"),
            ("おわり", "これでおわりです", "おわ"),
            ("ออกจากระบบ", "กดออกจากระบบ", "ระบบ"),
        ] {
            let words = own("sign_out", phrase).unwrap();
            assert!(words.say(Concept::SignOut, found), "{phrase}");
            assert!(
                !words.say(Concept::SignOut, not_found) && !words.say(Concept::SignIn, found),
                "{phrase}"
            );
        }
        assert!(own("refusal", "Nope").unwrap().say(Concept::Complaint, "Nope."));
    }

    #[test]
    fn a_mistake_is_named() {
        assert!(own("signout", "Quit").unwrap_err().ends_with("did you mean `sign-out`?"));
        assert!(own("sign-out", " ").unwrap_err().contains("empty phrase"));
    }
}
