//! Text as a person reads it.

use ego_tree::iter::Edge;

use super::element::Tag;

/// What separates two runs of text. The wider gap wins.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Gap {
    #[default]
    None,
    Space,
    Cell,
    Line,
}

impl Gap {
    /// The gap before and after an element.
    pub fn around(name: &str) -> Self {
        match name {
            "address" | "article" | "aside" | "blockquote" | "br" | "caption" | "center" | "dd"
            | "details" | "dialog" | "div" | "dl" | "dt" | "fieldset" | "figcaption" | "figure"
            | "footer" | "form" | "h1" | "h2" | "h3" | "h4" | "h5" | "h6" | "header" | "hgroup" | "hr"
            | "legend" | "li" | "listing" | "main" | "menu" | "nav" | "ol" | "p" | "pre" | "search"
            | "section" | "summary" | "table" | "tr" | "ul" | "xmp" => Self::Line,
            "td" | "th" => Self::Cell,
            "button" | "input" | "select" | "textarea" => Self::Space,
            _ => Self::None,
        }
    }
}

/// Whether the text inside such an element is no part of the page's text.
pub(super) fn is_unread(name: &str) -> bool {
    matches!(
        name,
        "audio"
            | "datalist"
            | "desc"
            | "iframe"
            | "noembed"
            | "noframes"
            | "noscript"
            | "script"
            | "select"
            | "style"
            | "template"
            | "textarea"
            | "title"
            | "video"
    )
}

/// Text under construction, which never starts or ends with a gap.
#[derive(Default)]
pub(super) struct Writer {
    pub text: String,
    /// The gap that the next text will follow.
    pub gap: Gap,
}

impl Writer {
    pub fn separate(&mut self, gap: Gap) {
        self.gap = self.gap.max(gap);
    }

    /// Adds text with its white space collapsed.
    pub fn push(&mut self, text: &str) {
        for line in text.split_inclusive('\n') {
            let words = line.trim_ascii();
            if line.as_bytes()[0].is_ascii_whitespace() {
                self.separate(Gap::Space);
            }
            if has_single_spaces(words) {
                self.push_verbatim(words);
            } else {
                for (index, word) in words.split_ascii_whitespace().enumerate() {
                    if index > 0 {
                        self.gap = Gap::Space;
                    }
                    self.push_verbatim(word);
                }
            }
            if line.as_bytes()[line.len() - 1].is_ascii_whitespace() {
                self.separate(Gap::Space);
            }
        }
    }

    /// Adds preformatted text.
    pub fn push_verbatim(&mut self, text: &str) {
        match std::mem::take(&mut self.gap) {
            _ if self.text.is_empty() || self.text.ends_with('\n') => {}
            Gap::None => {}
            Gap::Space => self.text.push(' '),
            Gap::Cell => self.text.push('\t'),
            Gap::Line => self.text.push('\n'),
        }
        self.text.push_str(text);
    }
}

/// Whether there are words, and they need no collapsing.
#[expect(clippy::needless_bitwise_bool, reason = "without a branch, the loop takes many bytes at a time")]
fn has_single_spaces(words: &str) -> bool {
    let Some(rest) = words.as_bytes().get(1..) else { return false };
    !words.as_bytes().iter().zip(rest).fold(false, |is_irregular, (&byte, next)| {
        is_irregular | (byte < b' ') | ((byte == b' ') & (*next == b' '))
    })
}

/// Text on one line, with single spaces.
pub(super) fn collapse<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut writer = Writer::default();
    for part in parts {
        writer.push(part);
    }
    writer.text
}

/// The start of the text inside an element, on one line, whether or not the element is shown.
pub(super) fn inside(tag: Tag<'_>) -> String {
    const MAX_TEXT_BYTES: usize = 300;
    let mut writer = Writer::default();
    let mut unread = 0;
    for edge in tag.node.traverse().take(MAX_TEXT_BYTES) {
        let (Edge::Open(node) | Edge::Close(node)) = edge;
        let opens = matches!(edge, Edge::Open(_));
        if let Some(inner) = Tag::of(node) {
            writer.separate(Gap::around(inner.name()).min(Gap::Space));
            if is_unread(inner.name()) {
                unread += if opens { 1 } else { -1 };
            }
        } else if let Some(text) = node.value().as_text().filter(|_| opens && unread == 0) {
            writer.push(text);
            if writer.text.len() > MAX_TEXT_BYTES {
                break;
            }
        }
    }
    writer.text[..writer.text.floor_char_boundary(MAX_TEXT_BYTES)].trim().to_owned()
}

/// What a person would call any element that a script acts on.
pub(super) fn caption(tag: Tag<'_>) -> String {
    const MAX_CHARS: usize = 60;
    let mut caption = name_of(tag);
    if caption.is_empty() {
        caption = match tag.name() {
            "input" if tag.is("type", "button") || tag.is("type", "submit") => collapse(tag.get("value")),
            "input" | "select" | "textarea" => collapse(tag.get("name")),
            _ => inside(tag),
        };
    }
    caption.chars().take(MAX_CHARS).collect()
}

/// What a link or button is called: its text, or what stands in for one.
pub(super) fn name_of(tag: Tag<'_>) -> String {
    let text = if matches!(tag.name(), "a" | "button") { inside(tag) } else { String::new() };
    if !text.is_empty() {
        return text;
    }
    let mut tags = tag.node.descendants().take(if matches!(tag.name(), "a" | "button") { 16 } else { 1 });
    let stand_in = tags.find_map(|node| {
        let tag = Tag::of(node)?;
        ["aria-label", "alt", "title"]
            .into_iter()
            .filter_map(|name| tag.get(name))
            .find(|it| !it.trim().is_empty())
    });
    collapse(stand_in)
}
