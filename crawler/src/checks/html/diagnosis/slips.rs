//! Faults within one tag, comment or character reference, in plain words.

use std::collections::HashSet;
use std::ops::Range;

use html5gum::Error;

use super::tags::Tag;

/// A fault that the tokenizer can see.
#[derive(Debug)]
pub struct Slip {
    /// The tag that it is in.
    pub tag: Option<usize>,
    pub span: Range<usize>,
    /// A fixed word for its kind.
    pub code: &'static str,
    /// What is wrong, as the predicate of a sentence.
    pub complaint: String,
}

impl Slip {
    /// Whether it is a character that a made-up value may have brought.
    pub fn is_invalid_character(&self) -> bool {
        self.code == "control"
    }
}

/// The slips worth telling, in source order and at most one a tag.
pub fn find(source: &str, tags: &[Tag], errors: &[(Error, usize)]) -> Vec<Slip> {
    let mut slips: Vec<Slip> =
        errors.iter().filter_map(|(error, at)| slip(source, tags, *error, *at)).collect();
    for (index, tag) in tags.iter().enumerate().filter(|(_, tag)| tag.attributes.len() > 1) {
        let mut seen = HashSet::new();
        if let Some((name, _)) = tag.attributes.iter().find(|(name, _)| !seen.insert(name)) {
            let complaint = format!("has the attribute `{name}` twice, and browsers drop the second");
            slips.push(Slip { tag: Some(index), span: tag.span.clone(), code: "duplicate", complaint });
        }
    }
    slips.sort_by_key(|slip| slip.span.start);
    slips.dedup_by_key(|slip| slip.span.start);
    slips
}

/// Whether a lost quote or `>` made the tag swallow markup.
pub fn swallows_markup(tag: &Tag) -> bool {
    tag.name.contains('<')
        || tag.attributes.iter().any(|(name, value)| name.contains('<') || value.contains('<'))
}

fn slip(source: &str, tags: &[Tag], error: Error, at: usize) -> Option<Slip> {
    let before = tags.partition_point(|tag| tag.span.start < at).checked_sub(1);
    let tag = before.filter(|index| at <= tags[*index].span.end);
    let in_tag = |code, complaint: &str| {
        let index = tag?;
        let complaint =
            if swallows_markup(&tags[index]) { "lacks a closing quote or its `>`" } else { complaint };
        Some(Slip { tag, span: tags[index].span.clone(), code, complaint: complaint.to_owned() })
    };
    let in_text = |span: Range<usize>, code, complaint: &str| {
        Some(Slip { tag: None, span, code, complaint: complaint.to_owned() })
    };
    let tail = tags.last().map_or(0, |tag| tag.span.end);
    let word = |start: usize| {
        let mut rest = source[start..].char_indices().take(24);
        let length =
            rest.find(|(_, next)| next.is_whitespace() || *next == '>').map_or(2, |(length, _)| length);
        start..source.floor_char_boundary(start + length)
    };

    match error {
        Error::MissingWhitespaceBetweenAttributes => {
            in_tag("quote", "has a stray quote, or no space between two attributes")
        }
        Error::UnexpectedCharacterInAttributeName => in_tag("quote", "has a stray quote"),
        // `href=/search?q=1` is not valid, yet means the same to everyone.
        Error::UnexpectedCharacterInUnquotedAttributeValue if source[..at].ends_with(['"', '\'', '<']) => {
            in_tag("quote", "has a value that lacks its opening quote")
        }
        Error::MissingAttributeValue => in_tag("value", "has an `=` with no value after it"),
        Error::UnexpectedEqualsSignBeforeAttributeName => in_tag("name", "has an `=` with no name before it"),
        Error::EndTagWithAttributes => in_tag("end", "has attributes, which an end tag cannot have"),
        Error::EofInTag => {
            let start = tail + source[tail..].find('<')?;
            in_text(word(start), "cut", "lacks a closing quote or its `>`, and hides the rest of the page")
        }
        Error::EofInComment => {
            let start = tail + source[tail..].rfind("<!--")?;
            in_text(start..start + 4, "cut", "has no `-->`, and hides the rest of the page")
        }
        Error::UnexpectedQuestionMarkInsteadOfTagName => {
            let start = source[..at].rfind('<')?;
            let is_code = ["<?php", "<?="].iter().any(|opening| source[start..].starts_with(opening));
            in_text(word(start), "code", "is server code that was sent and not run").filter(|_| is_code)
        }
        Error::UnknownNamedCharacterReference => {
            let start = source[..at].rfind('&')?;
            let end = start + source[start..].find(';')? + 1;
            // In an attribute this is nearly always a query, such as `?a&b;c`.
            in_text(start..end, "reference", "is not a character that HTML knows").filter(|_| tag.is_none())
        }
        Error::UnexpectedNullCharacter => {
            let start = source[..source.ceil_char_boundary(at + 1).min(source.len())].rfind('\0')?;
            in_text(start..start + 1, "control", "is a NUL character, which browsers drop or replace")
        }
        _ => None,
    }
}
