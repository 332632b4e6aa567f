//! Numbers, times and senders' text, as people read them.

use std::borrow::Cow;
use std::fmt::Write;

use jiff::Timestamp;
use maud::{Markup, html};
use stumble_collector::{Level, Source, State};

/// Spells out the characters that HTML forbids, and those that would reorder the text around them.
pub fn without_hidden_characters(page: &str) -> String {
    let mut shown = String::with_capacity(page.len());
    for character in page.chars() {
        if is_hidden(character) {
            let _ = write!(shown, "{}", character.escape_unicode());
        } else {
            shown.push(character);
        }
    }
    shown
}

fn is_hidden(character: char) -> bool {
    match character {
        '\n' | '\r' | '\t' => false,
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fdd0}'..='\u{fdef}' => true,
        _ => character.is_control() || u32::from(character) & 0xfffe == 0xfffe,
    }
}

pub fn clipped(text: &str, max_chars: usize) -> Cow<'_, str> {
    match text.char_indices().nth(max_chars) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// Such as `12,345`.
pub fn number(value: u64) -> String {
    if value < 1000 { value.to_string() } else { format!("{},{:03}", number(value / 1000), value % 1000) }
}

/// Such as `1 event` or `3 events`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", number(count), if count == 1 { "" } else { "s" })
}

/// How long ago, with the exact time on hover.
pub fn ago(time: Timestamp) -> Markup {
    let words = match (Timestamp::now().as_second() - time.as_second()) / 60 {
        ..1 => "just now".into(),
        minutes @ 1..60 => format!("{minutes} min ago"),
        minutes @ 60..2880 => format!("{} h ago", minutes / 60),
        minutes @ 2880..86_400 => format!("{} days ago", minutes / 1440),
        _ => time.strftime("%Y-%m-%d").to_string(),
    };
    html! { time datetime=(time.strftime("%Y-%m-%dT%H:%M:%SZ")) title=(exact(time)) { (words) } }
}

pub fn exact(time: Timestamp) -> String {
    time.strftime("%Y-%m-%d %H:%M:%S UTC").to_string()
}

pub fn state(state: State) -> &'static str {
    match state {
        State::Open => "open",
        State::Resolved => "resolved",
        State::Ignored => "ignored",
        State::Regressed => "regressed",
    }
}

pub fn level(level: Level) -> &'static str {
    match level {
        Level::Debug => "debug",
        Level::Info => "info",
        Level::Warning => "warning",
        Level::Error => "error",
        Level::Fatal => "fatal",
    }
}

pub fn source(source: Source) -> &'static str {
    match source {
        Source::Sdk => "an SDK",
        Source::Text => "a text report",
        Source::Walk => "a walk",
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    #[test]
    fn hidden_characters_are_spelt_out_and_others_kept() {
        assert_eq!(without_hidden_characters("a\0b\u{202e}c\n\tשלום 🙂"), "a\\u{0}b\\u{202e}c\n\tשלום 🙂");
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn a_number_keeps_its_digits_in_threes(value: u64) {
            prop_assert_eq!(number(value).replace(',', ""), value.to_string());
            prop_assert!(number(value).split(',').skip(1).all(|group| group.len() == 3));
        }

        #[test]
        fn clipping_keeps_the_start(text: String, max_chars in 0..40_usize) {
            let short = clipped(&text, max_chars);
            prop_assert!(short.chars().count() <= max_chars + 1);
            prop_assert!(text.starts_with(short.trim_end_matches('…')));
        }
    }
}
