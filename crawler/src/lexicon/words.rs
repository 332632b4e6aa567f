//! The tokenizer.

use percent_encoding::percent_decode_str;

/// A text as lower-case words, so that `doLogout`, `do_logout` and `Do%20logout` read alike.
#[derive(Debug)]
pub struct Words(String);

impl Words {
    pub fn new(text: &str) -> Self {
        let mut words = String::with_capacity(text.len() + 8);
        words.push(' ');
        let mut follows_lower_case = false;
        for character in percent_decode_str(text).decode_utf8_lossy().chars() {
            let is_in_word = character.is_alphanumeric();
            let is_gap = !is_in_word || (follows_lower_case && character.is_uppercase());
            if is_gap && !words.ends_with(' ') {
                words.push(' ');
            }
            if character.is_ascii_alphanumeric() {
                words.push(character.to_ascii_lowercase());
            } else if is_in_word {
                words.extend(character.to_lowercase());
            }
            follows_lower_case = character.is_lowercase();
        }
        if !words.ends_with(' ') {
            words.push(' ');
        }
        Self(words)
    }

    /// The same without numbers: `billing address zip` for `billingAddress[zip2]`.
    pub fn without_digits(&self) -> Self {
        Self::new(&self.0.replace(char::is_numeric, " "))
    }

    /// The words, with one space between them.
    pub fn as_str(&self) -> &str {
        self.0.trim()
    }

    /// The same with a space at each end too.
    pub fn padded(&self) -> &str {
        &self.0
    }
}
