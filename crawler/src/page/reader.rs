//! The one pass over a tree that fills a [`Page`].

use ego_tree::NodeId;
use ego_tree::iter::Edge;
use encoding_rs::Encoding;
use url::Url;

use super::conventions::Conventions;
use super::element::Tag;
use super::link::{self, Base, Reference};
use super::method_link::MethodLink;
use super::owner::{FoundElement, Parts};
use super::text::{self, Gap, Writer};
use super::tree::{MAX_NESTING_DEPTH, TooComplex, Tree};
use super::{Page, shape, style};
use crate::lexicon::is_secret_name;

pub(super) fn read(tree: &Tree, url: &Url, encoding: &'static Encoding) -> Result<Page, TooComplex> {
    let mut reader = Reader::default();
    let mut template = None;
    for edge in tree.html.tree.root().traverse() {
        match edge {
            Edge::Open(node) if template.is_none() => match Tag::of(node) {
                Some(tag) if tag.name() == "template" => template = Some(node.id()),
                Some(_) if reader.open.len() == MAX_NESTING_DEPTH => return Err(TooComplex::Nesting),
                Some(tag) => reader.enter(tag),
                None => reader.write(node.value().as_text().map_or("", |text| text)),
            },
            Edge::Close(node) if template == Some(node.id()) => template = None,
            Edge::Close(node) if template.is_none() && node.value().is_element() => reader.leave(),
            _ => {}
        }
    }
    Ok(reader.finish(tree, url, encoding))
}

/// An open element, with what its contents inherit.
#[derive(Clone, Copy, Default)]
struct Scope<'a> {
    name: &'a str,
    gap: Gap,
    /// How many of the open elements are hidden.
    hidden: usize,
    unread: bool,
    preformatted: bool,
    form: Option<NodeId>,
    /// For an error message: the length of the text, and the number of complaints, at its start.
    complaint: Option<(usize, usize)>,
}

#[derive(Default)]
struct Reader<'a> {
    open: Vec<Scope<'a>>,
    writer: Writer,
    title: Option<String>,
    base: Option<&'a str>,
    references: Vec<Reference<'a>>,
    method_links: Vec<MethodLink<'a>>,
    parts: Parts<'a>,
    complaints: Vec<String>,
    anchors: Vec<String>,
    has_scripts: bool,
    tokens: Vec<(String, String)>,
    shape: Vec<u32>,
}

impl<'a> Reader<'a> {
    fn enter(&mut self, tag: Tag<'a>) {
        let parent = self.open.last().copied().unwrap_or_default();
        let (name, conventions) = (tag.name(), Conventions::of(tag));
        // A page that hides all of itself does so only until its script has run.
        let hidden = parent.hidden + usize::from(conventions.hides() && !matches!(name, "html" | "body"));
        let mut scope = Scope {
            name,
            gap: if hidden == 0 && !parent.unread { Gap::around(name) } else { Gap::None },
            hidden,
            unread: parent.unread || text::is_unread(name),
            preformatted: parent.preformatted || matches!(name, "pre" | "listing" | "xmp" | "plaintext"),
            form: parent.form,
            complaint: None,
        };
        self.writer.separate(scope.gap);
        // Inside `pre`, an error class is a syntax highlighter's.
        if hidden == 0 && !parent.preformatted && conventions.complains(tag) {
            scope.complaint = Some((self.writer.text.len(), self.complaints.len()));
        }
        self.shape.push(shape::hash(parent.name, name, &conventions));
        if !conventions.id.is_empty() {
            self.anchors.push(conventions.id.to_owned());
            self.parts.ids.push((conventions.id, tag));
        }
        match MethodLink::of(tag) {
            Some(link) => self.method_links.push(link),
            None => link::collect(tag, &mut self.references),
        }
        style::collect(conventions.style, &mut self.references);

        let (offset, leads) = (self.writer.text.len(), self.writer.gap >= Gap::Cell);
        let found_element = FoundElement { tag, hidden, form: parent.form, offset, leads };
        match name {
            "a" => self.anchors.extend(tag.get("name").map(str::to_owned)),
            "script" => self.has_scripts |= link::runs(tag),
            "style" => tag.own_text().for_each(|css| style::collect(css, &mut self.references)),
            _ if !tag.is_html() => {}
            "meta" => {
                let token = tag.get("name").filter(|name| is_secret_name(name)).zip(tag.get("content"));
                self.tokens.extend(token.map(|(name, content)| (name.to_owned(), content.to_owned())));
            }
            "base" => self.base = self.base.or_else(|| tag.get("href")),
            "title" if self.title.is_none() => self.title = Some(text::collapse(tag.own_text())),
            "form" => {
                scope.form = Some(tag.node.id());
                self.parts.forms.push(found_element);
            }
            "label" => self.parts.labels.extend(tag.get("for").map(|id| (id, tag))),
            "input" | "button" | "select" | "textarea" => self.parts.controls.push(found_element),
            _ => {}
        }
        self.open.push(scope);
    }

    fn write(&mut self, text: &str) {
        match self.open.last() {
            Some(scope) if scope.hidden > 0 || scope.unread || text.is_empty() => {}
            Some(scope) if scope.preformatted => self.writer.push_verbatim(text),
            _ => self.writer.push(text),
        }
    }

    fn leave(&mut self) {
        let Some(scope) = self.open.pop() else { return };
        self.writer.separate(scope.gap);
        if let Some((start, _)) = scope.complaint.filter(|(_, before)| *before == self.complaints.len()) {
            let message = &self.writer.text[start..];
            // The asterisk of a required field often has the style of an error.
            if message.contains(char::is_alphanumeric) {
                self.complaints.push(text::collapse([message]));
            }
        }
    }

    fn finish(mut self, tree: &Tree, url: &Url, encoding: &'static Encoding) -> Page {
        let mut base = Base { url: url.clone(), encoding };
        if let Some(declared) = self.base.and_then(|reference| base.resolve(reference)) {
            base.url = declared;
        }
        self.anchors.sort_unstable();
        self.anchors.dedup();
        self.shape.sort_unstable();
        self.shape.dedup();
        self.shape.shrink_to_fit();
        let mut forms = self.parts.assemble(&tree.owners, url, &base, &self.writer.text);
        forms.extend(self.method_links.iter().filter_map(|link| link.form(&base, &self.tokens)));
        Page {
            url: url.clone(),
            title: self.title.unwrap_or_default(),
            links: self.references.into_iter().filter_map(|reference| reference.resolve(&base)).collect(),
            forms,
            text: self.writer.text,
            complaints: self.complaints,
            anchors: self.anchors,
            has_scripts: self.has_scripts,
            tokens: self.tokens,
            shape: self.shape,
        }
    }
}
