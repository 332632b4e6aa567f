//! Turning the phrases of a concept into one matcher.

use std::collections::BTreeMap;

use regex::Regex;

use super::words::{folded, is_unspaced};

/// How a text is read before phrases are looked for in it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// As [`Words`](super::Words): for names, URLs and labels.
    Words,
    /// As it stands, in any letter case: for sentences, where `ValueError` and `a.invalid` are no complaints.
    Prose,
}

/// What must lie beyond one end of a phrase.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Edge {
    Anything,
    WordBoundary,
    TextBoundary,
}

impl Edge {
    /// The edge of a phrase whose characters, from that end inwards, are `inwards`.
    fn of(mut inwards: impl Iterator<Item = char>) -> Self {
        match inwards.find(|character| !"{},[] ".contains(*character)) {
            Some('^' | '$') => Self::TextBoundary,
            Some(it) if it == '*' || (it.is_alphanumeric() && !is_unspaced(it)) => Self::WordBoundary,
            _ => Self::Anything,
        }
    }

    /// Its pattern before a phrase, and after one. Unicode's `\b` would take the regex engine off its fast path.
    fn patterns(self, reading: Reading) -> (&'static str, &'static str) {
        match (self, reading) {
            (Self::Anything, _) => ("", ""),
            (Self::WordBoundary, Reading::Words) => (" ", " "),
            (Self::TextBoundary, Reading::Words) => ("^ ", " $"),
            (Self::WordBoundary, Reading::Prose) => (r"(?:^|[^.\w])", r"(?:$|\W)"),
            (Self::TextBoundary, Reading::Prose) => (r"^\W*", r"\W*$"),
        }
    }
}

/// A matcher for any of `phrases`.
pub fn compile<'a>(phrases: impl Iterator<Item = &'a str>, reading: Reading) -> Result<Regex, regex::Error> {
    // Phrases with the same edges share them, which keeps the automaton small.
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for phrase in phrases {
        let edges = (Edge::of(phrase.chars()), Edge::of(phrase.chars().rev()));
        groups.entry(edges).or_default().push(pattern(phrase.trim_matches(['^', '$']), reading));
    }
    let group = |((start, end), patterns): ((Edge, Edge), Vec<String>)| {
        format!("{}(?:{}){}", start.patterns(reading).0, patterns.join("|"), end.patterns(reading).1)
    };
    Regex::new(&groups.into_iter().map(group).collect::<Vec<_>>().join("|"))
}

fn pattern(phrase: &str, reading: Reading) -> String {
    let mut pattern = String::new();
    for character in folded(phrase).chars() {
        match character {
            '*' => pattern.push_str("[^ ]*"),
            ' ' => pattern.push_str(if reading == Reading::Words { " ?" } else { r"\s+" }),
            '{' => pattern.push_str("(?:"),
            ',' if pattern.ends_with('[') => pattern.push(','),
            ',' => pattern.push('|'),
            '}' => pattern.push(')'),
            '!' if pattern.ends_with('[') => pattern.push_str("^ "),
            '[' | ']' | '-' => pattern.push(character),
            _ => pattern.push_str(&regex::escape(character.encode_utf8(&mut [0; 4]))),
        }
    }
    pattern
}
