//! The tags of a source with their places, and what HTML says of each kind of element.

use std::ops::Range;

use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Error, Span, State, Tokenizer};

/// A start tag or an end tag.
#[derive(Debug, Default)]
pub struct Tag {
    /// Its name, in lower case.
    pub name: String,
    pub attributes: Vec<(String, String)>,
    pub span: Range<usize>,
    pub is_end: bool,
    /// Whether it ends in `/>`.
    pub has_slash: bool,
    /// Whether it stands in SVG or `MathML`, where `/>` closes an element.
    pub is_foreign: bool,
    /// The width of the white space before it, if it is the first thing on its line.
    pub indent: Option<usize>,
}

impl Tag {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(found, _)| found == name).map(|(_, value)| value.as_str())
    }

    pub fn is_any(&self, names: &[&str]) -> bool {
        names.contains(&self.name.as_str())
    }

    /// Whether its element never has content or an end tag.
    pub fn is_void(&self) -> bool {
        self.is_any(&[
            "area", "base", "basefont", "bgsound", "br", "col", "embed", "frame", "hr", "image", "img",
            "input", "keygen", "link", "meta", "param", "source", "track", "wbr",
        ]) && !(self.is_foreign && self.name == "image")
    }

    /// Whether its element's end tag may be left out.
    pub fn has_optional_end(&self) -> bool {
        self.is_any(&[
            "p",
            "li",
            "dt",
            "dd",
            "option",
            "optgroup",
            "rb",
            "rp",
            "rt",
            "rtc",
            "caption",
            "colgroup",
            "thead",
            "tbody",
            "tfoot",
            "tr",
            "td",
            "th",
            "plaintext",
        ])
    }

    pub fn is_heading(&self) -> bool {
        self.is_any(&["h1", "h2", "h3", "h4", "h5", "h6"])
    }

    /// Whether its element cannot stand in a paragraph, and so ends one.
    pub fn ends_paragraph(&self) -> bool {
        const BLOCKS: &str = "address article aside blockquote center dd details dialog dir div dl dt \
            fieldset figcaption figure footer form header hgroup hr li listing main menu nav ol p pre \
            search section summary table ul xmp";
        self.is_heading() || BLOCKS.split(' ').any(|block| block == self.name)
    }

    /// How its element's content is read, if that is text and not markup.
    pub fn text_state(&self) -> Option<State> {
        match self.name.as_str() {
            _ if self.is_end || (self.is_foreign && self.has_slash) => None,
            "script" => Some(State::ScriptData),
            "textarea" | "title" => Some(State::RcData),
            "style" | "iframe" | "xmp" | "noembed" | "noframes" | "noscript" => Some(State::RawText),
            "plaintext" => Some(State::PlainText),
            _ => None,
        }
    }
}

enum Token {
    Tag(Tag),
    Error(Error, usize),
}

/// The tags of `source`, and the tokenizer's errors with their offsets.
pub fn read(source: &str) -> (Vec<Tag>, Vec<(Error, usize)>) {
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let mut current = Tag::default();
    let emitter = CallbackEmitter::new(|event: CallbackEvent<'_>, span: Span<usize>| {
        match event {
            CallbackEvent::OpenStartTag { name } => {
                current = Tag { name: text(name), span: span.start..span.end, ..Tag::default() };
            }
            CallbackEvent::AttributeName { name } => current.attributes.push((text(name), String::new())),
            CallbackEvent::AttributeValue { value } => current.attributes.last_mut()?.1 = text(value),
            CallbackEvent::CloseStartTag { self_closing } => {
                current.span.end = span.end;
                current.has_slash = self_closing;
                return Some(Token::Tag(std::mem::take(&mut current)));
            }
            CallbackEvent::EndTag { name } => {
                let span = span.start..span.end;
                return Some(Token::Tag(Tag { name: text(name), span, is_end: true, ..Tag::default() }));
            }
            CallbackEvent::Error(error) => return Some(Token::Error(error, span.start)),
            _ => {}
        }
        None
    });

    let mut tokenizer = Tokenizer::new_with_emitter(source, emitter);
    let (mut tags, mut errors) = (Vec::new(), Vec::new());
    let mut foreign_depth = 0_usize;
    let mut cdata_end = 0;
    while let Some(Ok(token)) = tokenizer.next() {
        match token {
            Token::Error(_, at) if at < cdata_end => {}
            Token::Error(Error::CdataInHtmlContent, at) if foreign_depth > 0 => {
                let at = source.floor_char_boundary(at);
                cdata_end = source[at..].find("]]>").map_or(source.len(), |length| at + length);
            }
            Token::Error(error, at) => errors.push((error, source.floor_char_boundary(at))),
            Token::Tag(tag) if tag.span.start < cdata_end => {}
            Token::Tag(mut tag) => {
                let start = source.floor_char_boundary(tag.span.start);
                tag.span = start..source.floor_char_boundary(tag.span.end).max(start);
                tag.indent = indent(&source[..start]);
                let is_root = tag.is_any(&["svg", "math"]);
                tag.is_foreign = is_root || foreign_depth > 0;
                if is_root && tag.is_end {
                    foreign_depth = foreign_depth.saturating_sub(1);
                } else if is_root && !tag.has_slash {
                    foreign_depth += 1;
                }
                if let Some(state) = tag.text_state() {
                    tokenizer.set_state(state);
                }
                tags.push(tag);
            }
        }
    }
    (tags, errors)
}

fn indent(before: &str) -> Option<usize> {
    let trimmed = before.trim_end_matches([' ', '\t']);
    (trimmed.is_empty() || trimmed.ends_with('\n')).then_some(before.len() - trimmed.len())
}
