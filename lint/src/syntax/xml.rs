//! XML configuration, with the place of each value. No DTD or external entity is fetched.

use std::ops::Range;

use roxmltree::{Document, Node, ParsingOptions};
use stumble_report::Severity;

use super::{MAX_NESTING_DEPTH, compiled};
use crate::text_file::TextFile;
use crate::word::Word;

#[derive(Debug, Clone, Default)]
pub struct Element {
    pub name: String,
    /// The bytes of `<name`.
    pub span: Range<usize>,
    attributes: Vec<(String, Word)>,
    /// Its own text, trimmed.
    pub text: Word,
    pub children: Vec<Element>,
}

impl Element {
    pub fn get(&self, attribute: &str) -> Option<&Word> {
        self.attributes.iter().find(|(name, _)| name == attribute).map(|(_, value)| value)
    }

    /// An attribute's text; empty without one.
    pub fn value(&self, attribute: &str) -> &str {
        self.get(attribute).map_or("", |word| &word.text)
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The text of the first child with this name.
    pub fn child_text(&self, name: &'static str) -> Option<&Word> {
        self.all(name).next().map(|child| &child.text)
    }

    /// The elements with this name at any depth.
    pub fn find(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.descendants().filter(move |element| element.name == name)
    }

    pub fn descendants(&self) -> impl Iterator<Item = &Self> {
        let mut waiting = vec![self];
        std::iter::from_fn(move || {
            waiting.pop().inspect(|element| waiting.extend(element.children.iter().rev()))
        })
    }
}

/// The name of a file's root element, which tells its kind even if it is malformed further down.
pub fn root_name(source: &TextFile) -> &str {
    let mut marks = compiled!(r#"(?s)<!--.*?-->|<!ENTITY\s+\S+\s+(?:"[^"]*"|'[^']*')|<([A-Za-z][\w.-]*)"#)
        .captures_iter(source.text());
    marks.find_map(|mark| mark.get(1)).map_or("", |name| name.as_str())
}

/// Whether a document takes a part of itself from another file.
pub fn has_external_entity(text: &str) -> bool {
    compiled!(r"<!ENTITY[^>]*\b(SYSTEM|PUBLIC)\b").is_match(text)
}

pub fn parse(source: &TextFile) -> Option<Element> {
    let text = source.text();
    if let Some(at) = too_deep_at(text) {
        source.note_flaw(at, Severity::Error, format!("elements nest more than {MAX_NESTING_DEPTH} deep"));
        return None;
    }
    let options = ParsingOptions {
        allow_dtd: true,
        entity_resolver: Some(&|_, _| Ok(Some(""))),
        ..ParsingOptions::default()
    };
    match Document::parse_with_options(text, options) {
        Ok(document) => Some(element(document.root_element())),
        Err(error) => {
            let position = error.pos();
            let cause = error.to_string().replace(&format!(" at {position}"), "");
            let is_at_end =
                matches!(error, roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream);
            let line =
                text.split_inclusive('\n').take(position.row as usize - 1).map(str::len).sum::<usize>();
            let column =
                text[line..].chars().take(position.col as usize - 1).map(char::len_utf8).sum::<usize>();
            let at = if is_at_end { text.trim_end().len().saturating_sub(1) } else { line + column };
            source.note_flaw(at, Severity::Error, format!("the file is not well-formed XML: {cause}"));
            None
        }
    }
}

/// The parser recurses, so depth is counted before it runs.
fn too_deep_at(text: &str) -> Option<usize> {
    let mut depth = 0_usize;
    let mut tags = compiled!(r#"(?s)<!--.*?-->|<!\[CDATA\[.*?\]\]>|<[^!?<](?:[^<>"']|"[^<"]*"|'[^<']*')*>"#)
        .find_iter(text);
    let deepest = tags.find(|tag| {
        let tag = tag.as_str();
        if tag.starts_with("</") {
            depth = depth.saturating_sub(1);
        } else if !tag.starts_with("<!") && !tag.ends_with("/>") {
            depth += 1;
        }
        depth > MAX_NESTING_DEPTH
    });
    deepest.map(|tag| tag.start())
}

fn element(node: Node<'_, '_>) -> Element {
    let (name, start) = (node.tag_name().name(), node.range().start);
    let span = start..start + 1 + name.len();
    let texts = || node.children().filter(Node::is_text);
    let text: String = texts().filter_map(|text| text.text()).collect();
    let first = texts().find(|text| text.text().is_some_and(|text| !text.trim().is_empty()));
    let text_span = first.map_or(span.clone(), |first| {
        let spelled = node.document().input_text().get(first.range()).unwrap_or_default();
        let start = first.range().start + spelled.len() - spelled.trim_start().len();
        start..start + spelled.trim().len()
    });
    Element {
        name: name.to_owned(),
        span,
        attributes: node
            .attributes()
            .map(|it| (it.name().to_owned(), Word::new(it.value().trim(), it.range_value())))
            .collect(),
        text: Word::new(text.trim(), text_span),
        children: node.children().filter(Node::is_element).map(element).collect(),
    }
}
