//! The directives and custom tags of a JSP page.
//!
//! To a JSP compiler the HTML is only text, and a custom tag may stand anywhere in it, also inside an
//! attribute or a script. So an HTML parser cannot find them.

use std::ops::Range;

use stumble_report::Severity;

use super::{HtmlComments, MAX_NESTING_DEPTH, compiled};
use crate::text_file::TextFile;
use crate::word::Word;

/// A start tag. A directive has the prefix `@`.
#[derive(Debug, Default)]
pub struct Tag {
    pub prefix: String,
    pub name: String,
    /// The bytes of `<prefix:name`.
    pub span: Range<usize>,
    pub attributes: Vec<(String, Word)>,
    /// The index of the custom tag around it.
    pub parent: Option<usize>,
    pub has_body: bool,
    pub is_in_html_comment: bool,
}

impl Tag {
    pub fn get(&self, attribute: &str) -> Option<&Word> {
        self.attributes.iter().find(|(name, _)| name == attribute).map(|(_, value)| value)
    }

    /// An attribute's text; empty without one.
    pub fn value(&self, attribute: &str) -> &str {
        self.get(attribute).map_or("", |word| &word.text)
    }
}

pub fn parse(source: &TextFile) -> Vec<Tag> {
    let (text, comments) = (source.text(), HtmlComments::of(source.text()));
    let (mut tags, mut open, mut at) = (Vec::<Tag>::new(), Vec::<usize>::new(), 0);
    let mark = compiled!(r"(?-u)<%@\s*\w+|<%(?:--)?|</?[A-Za-z][\w-]*:[\w.-]+");
    while let Some(found) = mark.find_at(text, at) {
        let spelled = found.as_str();
        at = found.end();
        if let Some(close) = [("<%--", "--%>"), ("<%", "%>")].iter().find(|it| it.0 == spelled).map(|it| it.1)
        {
            let Some(length) = text[at..].find(close) else {
                source.note_flaw(found.start(), Severity::Error, format!("this {spelled} has no {close}"));
                break;
            };
            at += length + close.len();
            continue;
        }
        let (prefix, name) = spelled
            .trim_start_matches(['<', '/'])
            .split_once(':')
            .unwrap_or_else(|| ("@", spelled[3..].trim()));
        if spelled.starts_with("</") {
            let closed =
                open.iter().rposition(|index| tags[*index].prefix == prefix && tags[*index].name == name);
            if let Some(depth) = closed {
                let tag = &mut tags[open[depth]];
                tag.has_body = !text[..found.start()].trim_end().strip_suffix('>').is_some_and(|before| {
                    tag.attributes
                        .last()
                        .is_some_and(|(_, last)| before.trim_end().len() == last.span.end + 1)
                });
                open.truncate(depth);
            }
            continue;
        }
        let attributes = attributes(text, &mut at);
        tags.push(Tag {
            prefix: prefix.to_owned(),
            name: name.to_owned(),
            span: found.range(),
            attributes,
            parent: open.last().copied(),
            has_body: false,
            is_in_html_comment: comments.cover(found.start()),
        });
        if text[at..].trim_start().starts_with('>') && open.len() < MAX_NESTING_DEPTH {
            open.push(tags.len() - 1);
        }
    }
    tags
}

/// Reads attributes from `at` on, and leaves it after the last.
fn attributes(text: &str, at: &mut usize) -> Vec<(String, Word)> {
    let mut attributes = Vec::new();
    loop {
        let rest = text[*at..].trim_start();
        let (name, rest) = rest.split_at(
            rest.find(|it: char| !it.is_alphanumeric() && !":_-.".contains(it)).unwrap_or(rest.len()),
        );
        let Some(rest) = rest.trim_start().strip_prefix('=').map(str::trim_start) else { return attributes };
        let Some(length) = quoted_length(rest.as_bytes()) else { return attributes };
        let start = text.len() - rest.len() + 1;
        attributes
            .push((name.to_owned(), Word::new(text[start..start + length].trim(), start..start + length)));
        *at = start + length + 1;
    }
}

/// The length of the value in quotes at the start of `rest`. A scriptlet in it may have quotes of its own.
fn quoted_length(rest: &[u8]) -> Option<usize> {
    let (quote, value) = rest.split_first().filter(|(quote, _)| b"\"'".contains(quote))?;
    let mut at =
        if value.starts_with(b"<%") { memchr::memmem::find(value, b"%>").unwrap_or(value.len()) } else { 0 };
    loop {
        at += memchr::memchr2(*quote, b'\\', value.get(at..)?)?;
        if value[at] == *quote {
            return Some(at);
        }
        at += 2;
    }
}
