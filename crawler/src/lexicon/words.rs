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
                push_folded(&mut words, character);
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

/// Whether the character's script sets no spaces around words, or joins particles to them.
pub(super) fn is_unspaced(character: char) -> bool {
    matches!(
        character,
        '\u{e00}'..='\u{eff}' // Thai, Lao
        | '\u{3040}'..='\u{30ff}' // kana
        | '\u{3400}'..='\u{9fff}' // Han
        | '\u{ac00}'..='\u{d7af}' // Hangul
    )
}

/// `text` in lower case, with one spelling for the letters that people write in two ways.
pub(super) fn folded(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut folded = String::with_capacity(text.len());
    for character in text.chars() {
        push_folded(&mut folded, character);
    }
    folded
}

fn push_folded(text: &mut String, character: char) {
    for lower in character.to_lowercase() {
        match lower {
            // The dot of a Turkish İ, and Arabic vowel marks.
            '\u{307}' | '\u{64b}'..='\u{652}' => {}
            'ı' => text.push('i'),
            'ё' => text.push('е'),
            'ş' => text.push('ș'),
            'ţ' => text.push('ț'),
            '’' | 'ʼ' => text.push('\''),
            other => text.push(other),
        }
    }
}
