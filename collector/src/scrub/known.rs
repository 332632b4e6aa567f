//! The secrets that one report has given away.

use std::cmp::Reverse;

use memchr::memmem::Finder;

use super::MASK;

/// A shorter value turns up in other text by chance.
const MIN_SECRET_BYTES: usize = 6;
/// Short cookies hold preferences, such as a language.
const MIN_COOKIE_BYTES: usize = 12;
/// Each one costs a search of the whole report.
const MAX_SECRETS: usize = 128;
const PLAIN_VALUES: &[&str] = &["127.0.0.1", "localhost", "undefined", "[Object]", "[Array]", "{{auto}}"];

#[derive(Default)]
pub(super) struct Known {
    secrets: Vec<String>,
    /// One for each secret. Setting a search up costs more than running it on a short text.
    finders: Vec<Finder<'static>>,
}

impl Known {
    /// Remembers a masked value, and the parts of it that a program would pass around.
    pub(super) fn learn(&mut self, value: &str, is_cookie: bool) {
        // Python's SDK sends variables as literals.
        let value = value.strip_prefix("b'").unwrap_or(value).trim_matches(['\'', '"', ' ']);
        if is_cookie {
            let values = value.split(';').map(|pair| pair.split_once('=').map_or(pair, |(_, value)| value));
            for value in values.chain([value]).filter(|value| value.len() >= MIN_COOKIE_BYTES) {
                self.add(value.trim());
            }
            return;
        }
        self.add(value);
        match value.split_once(' ') {
            Some((scheme, _)) if scheme.ends_with(',') => value.split(", ").for_each(|hop| self.add(hop)),
            Some((_, credentials)) if !credentials.contains(' ') => self.add(credentials),
            _ => {}
        }
    }

    fn add(&mut self, secret: &str) {
        self.add_spelling(secret);
        if secret.contains(['%', '+']) {
            let spaced = secret.replace('+', " ");
            self.add_spelling(&percent_encoding::percent_decode_str(&spaced).decode_utf8_lossy());
        }
    }

    fn add_spelling(&mut self, secret: &str) {
        let is_telling = secret.len() >= MIN_SECRET_BYTES
            && !PLAIN_VALUES.contains(&secret)
            && !secret.contains(MASK)
            && !MASK.contains(secret);
        if is_telling && self.secrets.len() < MAX_SECRETS && !self.secrets.iter().any(|known| known == secret)
        {
            self.secrets.push(secret.to_owned());
        }
    }

    /// Ends the learning, and says whether there is anything to look for.
    pub(super) fn prepare(&mut self) -> bool {
        // One secret may be part of another, whose rest must not stay.
        self.secrets.sort_by_key(|secret| Reverse(secret.len()));
        self.finders = self.secrets.iter().map(|secret| Finder::new(secret).into_owned()).collect();
        !self.secrets.is_empty()
    }

    pub(super) fn is_in(&self, text: &str) -> bool {
        self.finders.iter().any(|finder| finder.find(text.as_bytes()).is_some())
    }

    pub(super) fn mask(&self, text: &mut String) {
        for (secret, finder) in self.secrets.iter().zip(&self.finders) {
            if finder.find(text.as_bytes()).is_some() {
                *text = text.replace(secret, MASK);
            }
        }
    }
}
