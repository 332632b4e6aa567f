//! The `pattern` attribute: matching it as a browser does, and making text that matches.
//!
//! Patterns are JavaScript's. `regress` matches them exactly but backtracks, so where that could take
//! very long a translation for the linear `regex` decides. `rand_regex` samples the same translation.

use std::str::Chars;

use rand::RngExt;
use stumble_report::compiled;

use crate::base::Random;

/// Longer patterns are ignored, like invalid ones.
const MAX_PATTERN_BYTES: usize = 1000;
const MAX_SAMPLE_LENGTH: usize = 20_000;

/// Whether a browser lets `text` through. It ignores a pattern that is invalid under the `v` flag.
pub fn allows(pattern: &str, text: &str) -> bool {
    matches(pattern, "v", text).unwrap_or(true)
}

/// Whether `text` is what the author meant, even by a pattern that only older browsers read.
pub fn intends(pattern: &str, text: &str) -> bool {
    matches(pattern, "v", text).or_else(|| matches(pattern, "", text)).unwrap_or(true)
}

fn matches(pattern: &str, flags: &str, text: &str) -> Option<bool> {
    if pattern.len() > MAX_PATTERN_BYTES {
        return None;
    }
    let exact = regress::Regex::with_flags(&format!("^(?:{pattern})$"), flags).ok()?;
    let repeats_group = compiled!(r"\)[+*{]").is_match(pattern);
    if text.len() <= if repeats_group { 14 } else { 64 } {
        return Some(exact.find(text).is_some());
    }
    let linear = regex::Regex::new(&format!("^(?:{})$", translate(pattern, None)));
    Some(linear.map_or(true, |linear| linear.is_match(text)))
}

/// Texts that probably match, short and plain ones first. The caller checks them.
pub fn samples(pattern: &str, shortest: usize, random: &mut Random) -> Vec<String> {
    if pattern.len() > MAX_PATTERN_BYTES || compiled!(r"\d{5,}[,}]").is_match(pattern) {
        return Vec::new();
    }
    let long = u32::try_from(shortest.min(2000)).unwrap_or_default() * 2 + 12;
    let mut samples = Vec::new();
    for (alphabet, repeats) in [(Some("a-zA-Z0-9"), 6), (Some("!-~"), long), (Some(" -~"), 2), (None, 6)] {
        let Ok(generator) = rand_regex::Regex::compile(&translate(pattern, alphabet), repeats) else {
            continue;
        };
        if generator.is_utf8() && generator.capacity() <= MAX_SAMPLE_LENGTH {
            samples.extend((0..40).map(|_| random.sample::<String, _>(&generator)));
        }
    }
    samples
}

/// The pattern in Rust's syntax, without its assertions, and with each class cut down to `alphabet`.
fn translate(pattern: &str, alphabet: Option<&str>) -> String {
    let narrow = |class: &str| match alphabet {
        Some(alphabet) => format!("[{class}&&[{alphabet}]]"),
        None => class.to_owned(),
    };
    let mut translated = String::new();
    let mut rest = pattern.chars();
    while let Some(character) = rest.next() {
        match character {
            '^' | '$' => {}
            '.' => translated += &narrow(r"[^\n]"),
            '[' => translated += &narrow(&class(&mut rest)),
            '\\' => match escape(&mut rest) {
                wide if wide.starts_with("[^") || wide.starts_with(r"\p") => translated += &narrow(&wide),
                space if space == r"\s" && alphabet.is_some() => translated.push(' '),
                other => translated += &other,
            },
            '(' if ["?=", "?!", "?<=", "?<!"].iter().any(|start| rest.as_str().starts_with(start)) => {
                skip_group(&mut rest);
            }
            other => translated.push(other),
        }
    }
    translated
}

fn escape(rest: &mut Chars<'_>) -> String {
    match rest.next() {
        Some('d') => "[0-9]".into(),
        Some('D') => "[^0-9]".into(),
        Some('w') => "[0-9A-Za-z_]".into(),
        Some('W') => "[^0-9A-Za-z_]".into(),
        Some('S') => r"[^\s]".into(),
        Some('b' | 'B') | None => String::new(),
        Some(letter @ ('p' | 'P')) => {
            format!("\\{letter}{}}}", rest.take_while(|next| *next != '}').collect::<String>())
        }
        Some(letter) if letter.is_ascii_alphanumeric() => format!("\\{letter}"),
        Some(other) => regex::escape(&other.to_string()),
    }
}

fn class(rest: &mut Chars<'_>) -> String {
    let mut class = String::from("[");
    while let Some(character) = rest.next() {
        match character {
            ']' => break,
            '\\' => class += &escape(rest),
            '[' | '&' | '~' => class.extend(['\\', character]),
            '-' if class.ends_with(']') => class += r"\-",
            other => class.push(other),
        }
    }
    class + "]"
}

fn skip_group(rest: &mut Chars<'_>) {
    let mut depth = 1;
    while depth > 0 {
        match rest.next() {
            Some('\\') => drop(escape(rest)),
            Some('[') => drop(class(rest)),
            Some('(') => depth += 1,
            Some(')') => depth -= 1,
            Some(_) => {}
            None => return,
        }
    }
}
