//! Secrets inside text: known by their look, or by a name that stands before them.

use std::ops::Range;

use super::known::Known;
use super::{MASK, names};

patterns! {
    // Nearly all text fails this one search, which every pattern below implies.
    SUSPECT = r"(?xi)
        pass | pwd | secret | token | key | auth | cookie | credential | [cx]srf | sess | sid | jwt | otp | cv[vc]
      | ssn | pin | signature | dsn | card | cc[-_\x20]?n | addr | forwarded | ip[^a-z] | client | bearer | basic
      | @ | eyJ | _live_ | gh[pousr]_ | _pat_ | glpat- | xox | AKIA | (?:[0-9][\x20-]?){14}";
    // The one group that takes part in a match is the secret.
    BY_LOOK = r#"(?x)
        (-----BEGIN\x20[A-Z\x20]*PRIVATE\x20KEY(?s:.*?)(?:-----END\x20[A-Z\x20]*-----|$))
      | ://[^\s/:@'"]*:([^\s/'"]+)@
      | (?-u:\b)(?i:bearer)\x20+([A-Za-z0-9._~+/-]{16,}=*|[A-Za-z._~+/-]*[0-9][A-Za-z0-9._~+/-]{5,}=*)
      | (?-u:\b)Basic\x20([A-Za-z0-9+/]{3,}[A-Z0-9][A-Za-z0-9+/]{6,}=*)
      | (?-u:\b)(eyJ[A-Za-z0-9_-]{8,}\.[A-Za-z0-9_-]{8,}\.[A-Za-z0-9_-]*)
      | (?-u:\b)((?:[sr]k_live_|gh[pousr]_|github_pat_|glpat-|xox[abprs]-)[A-Za-z0-9_-]{16,}|AKIA[A-Z0-9]{16})
      | (?-u:\b)(?i:client):?\x20([0-9]{1,3}(?:\.[0-9]{1,3}){3})"#;
    CARD = r"(?-u:\b)[2-6][0-9]{3}(?:[0-9]{10,12}|(?:[ -][0-9]{4}){3}|[ -][0-9]{6}[ -][0-9]{4,5})(?-u:\b)";
    // What may stand between a name and its value: in a query, a header, JSON, or a language's literals.
    SEPARATOR = r#"^(?:\\?['"]\]?(?:\x20*(?:=>|[:=])\x20*|,\x20?)|\x20*(?:=>|[:=])\x20*)b?"#;
    NAME = r"[A-Za-z_][A-Za-z0-9_.-]*(?:\[[A-Za-z0-9_]*\]|%5[BDbd][A-Za-z0-9_]*)*";
    QUOTED = r#"^(?:\\"(.*?)(?:\\"|$)|"((?:[^"\\\n]|\\.)*)|'((?:[^'\\\n]|\\.)*))"#;
    // Prose has colons too, as in "unexpected token: }", so only these names count before one.
    HEADER = r"(?i)^(?:x-.*|.*(?:authorization|cookie|passw(?:or)?d|secret|api[-_]?key|[-_]token))$";
    WHOLE_LINE = r"(?i)authorization|cookie|forwarded";
}

/// What kind of text it is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Style {
    Prose,
    /// In source code, only a literal is a value.
    Code,
}

pub(super) fn mask(text: &mut String, style: Style, known: &mut Known) {
    if text.len() < 5 || !SUSPECT.is_match(text) {
        return;
    }
    let mut spans = Vec::new();
    if BY_LOOK.is_match(text) {
        for secret in BY_LOOK.captures_iter(text).filter_map(|found| found.iter().skip(1).flatten().next()) {
            known.learn(secret.as_str(), false);
            spans.push(secret.range());
        }
    }
    spans.extend(CARD.find_iter(text).filter(|card| has_check_digit(card.as_str())).map(|card| card.range()));
    if text.contains(['=', ':', ',']) {
        named_values(text, style, known, &mut spans);
    }
    if !spans.is_empty() {
        *text = with_masks(text, spans);
    }
}

fn named_values(text: &str, style: Style, known: &mut Known, spans: &mut Vec<Range<usize>>) {
    let mut position = 0;
    while let Some(name) = NAME.find_at(text, position) {
        position = name.end();
        if !text[position..].starts_with(['=', ':', '\'', '"', '\\', ' ']) || !names::is_secret(name.as_str())
        {
            continue;
        }
        let Some(separator) = SEPARATOR.find(&text[position..]).map(|found| found.as_str()) else { continue };
        let before = &text[..name.start()];
        let is_list = separator.contains(',');
        if is_list && !before.trim_end_matches(['\'', '"', '\\', 'b']).ends_with(['(', '[']) {
            continue;
        }
        let start = position + separator.len();
        let quoted = QUOTED.captures(&text[start..]).and_then(|found| found.iter().skip(1).flatten().next());
        let (span, is_certain) = if let Some(value) = quoted {
            (start + value.start()..start + value.end(), !is_list || style == Style::Prose)
        } else {
            let separator = separator.trim_end_matches('b');
            let start = position + separator.len();
            let length = bare_length(name.as_str(), separator, &text[start..]);
            if style == Style::Code || length == 0 {
                continue;
            }
            // A traceback quotes code, where `token=name` only passes a variable on.
            let is_parameter = before.is_empty() || before.ends_with(['?', '&']);
            let has_digit = text[start..start + length].contains(|letter: char| letter.is_ascii_digit());
            (start..start + length, is_parameter || has_digit || separator.contains(':'))
        };
        if is_certain {
            known.learn(&text[span.clone()], names::is_cookie(name.as_str()));
        }
        position = span.end;
        spans.extend(Some(span).filter(|span| !span.is_empty()));
    }
}

/// How much of `rest` is the value of `name`, if it has no quotes.
fn bare_length(name: &str, separator: &str, rest: &str) -> usize {
    let until = |ends: &[char]| rest.find(ends).unwrap_or(rest.len());
    match separator {
        _ if rest.starts_with(MASK) => 0,
        "=" if !rest.starts_with('=') => until(&['&', ';', ',', ')', '}', '\'', '"', ' ', '\t', '\r', '\n']),
        ": " if HEADER.is_match(name) && WHOLE_LINE.is_match(name) => until(&['\'', '\r', '\n']),
        ": " if HEADER.is_match(name) => until(&[',', '\'', '"', ' ', '\r', '\n']),
        _ if separator.starts_with(['"', '\'']) => {
            rest.find(|digit: char| !digit.is_ascii_digit()).unwrap_or(0)
        }
        _ => 0,
    }
}

fn with_masks(text: &str, mut spans: Vec<Range<usize>>) -> String {
    spans.sort_by_key(|span| span.start);
    let (mut masked, mut position) = (String::with_capacity(text.len()), 0);
    for span in spans {
        if span.start > position || masked.is_empty() {
            masked.extend([&text[position..span.start], MASK]);
        }
        position = position.max(span.end);
    }
    masked + &text[position..]
}

pub(super) fn is_card_integer(number: u64) -> bool {
    (3_000_000_000_000_000..7_000_000_000_000_000).contains(&number) && has_check_digit(&number.to_string())
}

/// Luhn's test, which nine in ten other numbers fail.
fn has_check_digit(number: &str) -> bool {
    let digits = number.chars().rev().filter_map(|digit| digit.to_digit(10));
    let weighted = digits.zip([1, 2].into_iter().cycle()).map(|(digit, weight)| digit * weight);
    weighted.map(|product| product / 10 + product % 10).sum::<u32>() % 10 == 0
}
