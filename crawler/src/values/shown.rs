//! Codes that one page shows and another asks for: coupons, invitations, references, PINs.

use rand::seq::IndexedRandom;
use stumble_report::compiled;

use super::Hints;
use super::meaning::{Meaning, field_words, wording};
use super::validity::breach;
use crate::base::{Random, canary};
use crate::page::{Control, Kind, Page};

const MAX_CODES: usize = 16;
const MAX_READ_BYTES: usize = 64 * 1024;
const WORDS_BEFORE: usize = 4;

/// A code in the text of a page.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Shown {
    /// The code.
    pub text: String,
    /// The few words before it, without numbers or canaries, so that they find it again on another day.
    pub after: String,
}

/// The codes that a page shows, in order.
pub fn shown_codes(page: &Page) -> Vec<Shown> {
    let announces = compiled!(
        r"(?i-u)\b(code|coupon|voucher|promo|discount|invite|invitation|ref|reference|pin|otp|token|key|passcode|verification|confirmation|tracking|ticket|(order|booking|account|customer) (number|no|id))\b"
    );
    let text = &page.text[..page.text.floor_char_boundary(MAX_READ_BYTES)];
    let mut codes: Vec<Shown> = Vec::new();
    let mut previous = "";
    for line in text.lines() {
        // A term and its definition, or two cells of a row, are lines of their own.
        let heading = std::mem::replace(&mut previous, line);
        let heading =
            if line.len() <= 40 && !line.contains(' ') && heading.len() <= 120 { heading } else { "" };
        if !may_hold_code(line) || !announces.is_match(line) && !announces.is_match(heading) {
            continue;
        }
        let mut before: Vec<_> = tokens(heading).filter(|token| is_word(token)).collect();
        for token in tokens(line) {
            if is_code(token) {
                let after = before[before.len().saturating_sub(WORDS_BEFORE)..].join(" ");
                let is_announced =
                    announces.is_match(&after) || line.len() <= 120 && token.contains(char::is_alphabetic);
                if is_announced && !after.is_empty() && codes.iter().all(|code| code.text != token) {
                    codes.push(Shown { text: token.to_owned(), after });
                }
                if codes.len() == MAX_CODES {
                    return codes;
                }
            } else if is_word(token) {
                before.push(token);
            }
        }
    }
    codes
}

/// A quick test that spares most lines of prose the regular expression.
fn may_hold_code(line: &str) -> bool {
    let is_small = |byte: u8| !byte.is_ascii_uppercase() && byte != b'-' && byte != b'_';
    let pairs = line.as_bytes().iter().zip(line.as_bytes().get(1..).unwrap_or_default());
    pairs.fold(false, |may, (&byte, &next)| {
        may | byte.is_ascii_digit() | next.is_ascii_digit() | !(is_small(byte) | is_small(next))
    })
}

fn tokens(line: &str) -> impl Iterator<Item = &str> {
    line.split_whitespace().map(|token| token.trim_matches(|it: char| !it.is_alphanumeric()))
}

fn is_word(token: &str) -> bool {
    !token.is_empty() && !token.contains(char::is_numeric) && !canary::is_in(token)
}

fn is_code(token: &str) -> bool {
    compiled!("^[A-Za-z0-9_-]{4,64}$").is_match(token)
        && (token.contains(char::is_numeric) || token.len() > 4 && !token.contains(char::is_lowercase))
        && !compiled!(r"^\d{4}-\d\d-\d\d|^\d+(st|nd|rd|th|px|ms)$|^(COUPON|VOUCHER|PROMO|TOKEN)$")
            .is_match(token)
        && !canary::is_in(token)
}

/// The shown code that `control` asks for by its words, or any that fits if the visitor is guessing.
pub(super) fn for_control<'a>(
    control: &Control,
    hints: &Hints<'a>,
    is_guessing: bool,
    random: &mut Random,
) -> Option<&'a Shown> {
    if hints.shown.is_empty()
        || !matches!(control.kind, Kind::Text | Kind::Number | Kind::Password | Kind::Search)
    {
        return None;
    }
    let meaning = Meaning::of(control);
    let asked = wording(control);
    let is_code_field = meaning == Meaning::Code
        || compiled!(r"\b(pin|key|ref|(order|booking|ticket) (number|no|id))\b").is_match(&asked);
    if !is_code_field && meaning != Meaning::Unknown {
        return None;
    }
    let likeness = |code: &Shown| -> usize {
        let weigh = |word: &str| match word {
            "the" | "your" | "you" | "for" | "and" | "with" | "enter" | "this" => 0,
            _ if word.len() < 3
                || !asked.split(' ').any(|it| it.get(..5).unwrap_or(it) == word.get(..5).unwrap_or(word)) =>
            {
                0
            }
            "code" | "number" => 1,
            _ => 2,
        };
        field_words(&code.after).as_str().split(' ').map(weigh).sum()
    };
    let fitting: Vec<_> = hints.shown.iter().filter(|code| breach(control, &code.text).is_none()).collect();
    let best = fitting.iter().copied().max_by_key(|code| likeness(code));
    match best {
        Some(_) if is_guessing && hints.attempt > 2 => fitting.choose(random).copied(),
        Some(code) if is_code_field && (is_guessing || likeness(code) > 0) => best,
        Some(code) if meaning == Meaning::Unknown && likeness(code) > 1 => best,
        _ => None,
    }
}
