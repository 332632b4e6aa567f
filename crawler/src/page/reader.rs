//! The one pass over a tree that fills a [`Page`].

use ego_tree::NodeId;
use ego_tree::iter::Edge;
use encoding_rs::Encoding;
use http::Method;
use url::Url;

use super::conventions::Conventions;
use super::element::Tag;
use super::link::{self, Base, Reference};
use super::method_link::MethodLink;
use super::owner::{FoundElement, Parts};
use super::postback::{self, Postback};
use super::text::{self, Gap, Writer};
use super::tree::{self, MAX_NESTING_DEPTH, TooComplex, Tree};
use super::{LinkKind, Page, htmx, lazy, script_only, shape, style};
use crate::lexicon::is_secret_name;

/// Where markup comes from.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Markup {
    /// The server. What its scripts would do is told from their attributes.
    #[default]
    Served,
    /// A browser, whose scripts act for themselves.
    Shown,
    /// The `noscript` elements of a page.
    Fallback,
}

pub(super) fn read(
    tree: &Tree,
    url: &Url,
    encoding: &'static Encoding,
    markup: Markup,
) -> Result<Page, TooComplex> {
    let mut reader = Reader { markup, ..Reader::default() };
    let mut template = None;
    for edge in tree.html.tree.root().traverse() {
        match edge {
            Edge::Open(node) if template.is_none() => match Tag::of(node) {
                Some(tag) if tag.name() == "template" && !is_rendered(tag) => template = Some(node.id()),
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

/// Whether a `template` is a declarative shadow root, or holds what a Turbo Stream puts into the page.
fn is_rendered(template: Tag<'_>) -> bool {
    template.is("shadowrootmode", "open")
        || template.is("shadowrootmode", "closed")
        || template.ancestors().next().is_some_and(|parent| parent.name() == "turbo-stream")
}

/// An open element, with what its contents inherit.
#[derive(Clone, Copy, Default)]
struct Scope<'a> {
    name: &'a str,
    gap: Gap,
    /// How many of the open elements are hidden.
    hidden: usize,
    /// How many of those are panels that a person can open.
    panels: usize,
    unread: bool,
    preformatted: bool,
    form: Option<NodeId>,
    /// For an error message: the length of the text, and the number of complaints, at its start.
    complaint: Option<(usize, usize)>,
}

#[derive(Default)]
struct Reader<'a> {
    markup: Markup,
    open: Vec<Scope<'a>>,
    writer: Writer,
    title: Option<String>,
    base: Option<&'a str>,
    references: Vec<Reference<'a>>,
    method_links: Vec<MethodLink<'a>>,
    postbacks: Vec<Postback<'a>>,
    has_script_buttons: bool,
    /// The markup in its `noscript` elements.
    fallback: String,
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
            panels: parent.panels + usize::from(hidden > parent.hidden && conventions.is_panel(tag)),
            unread: parent.unread || (text::is_unread(name) && name != "template"),
            preformatted: parent.preformatted || matches!(name, "pre" | "listing" | "xmp" | "plaintext"),
            // A form does not reach into a shadow root.
            form: parent.form.filter(|_| name != "template"),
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
        if self.markup == Markup::Shown || !self.note_script(tag) {
            link::collect(tag, &mut self.references);
        }
        style::collect(conventions.style, &mut self.references);

        let (offset, leads) = (self.writer.text.len(), self.writer.gap >= Gap::Cell);
        let found_element =
            FoundElement { tag, hidden: hidden - scope.panels, form: parent.form, offset, leads };
        match name {
            "a" => self.anchors.extend(tag.get("name").map(str::to_owned)),
            "script" => self.has_scripts |= link::runs(tag),
            "style" => tag.own_text().for_each(|css| style::collect(css, &mut self.references)),
            _ if !tag.is_html() => {}
            "meta" => {
                let token = tag.get("name").filter(|name| is_secret_name(name)).zip(tag.get("content"));
                self.tokens.extend(token.map(|(name, content)| (name.to_owned(), content.to_owned())));
            }
            "noscript" if self.markup == Markup::Served => self.fallback.extend(tag.own_text()),
            "body" => self.tokens.extend(htmx::page_tokens(tag)),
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

    /// Notes what a well-known script does with the element. True if that takes the place of its link.
    fn note_script(&mut self, tag: Tag<'a>) -> bool {
        lazy::collect(tag, &mut self.references);
        self.postbacks.extend(Postback::of(tag));
        self.has_script_buttons |= script_only::is_button(tag);
        if let Some(source) = htmx::Source::of(tag) {
            // A link that only reads can still be opened in a new tab.
            let replaces_link =
                tag.name() == "a" && source.method != Method::GET && source.replaces_default();
            self.parts.requests.push(source);
            return replaces_link;
        }
        let Some(link) = MethodLink::of(tag) else { return false };
        self.method_links.push(link);
        true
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
        if self.markup == Markup::Served {
            let forms =
                self.parts.forms.iter().filter(|form| script_only::is_form(form.tag, self.has_scripts));
            self.parts.script_only = forms.map(|form| form.tag.node.id()).collect();
        }
        let mut forms = self.parts.assemble(&tree.owners, url, &base, &self.writer.text);
        postback::add_buttons(&self.postbacks, &mut forms);
        forms.extend(self.method_links.iter().filter_map(|link| link.form(&base, &self.tokens)));
        if self.has_script_buttons {
            forms.push(script_only::buttons(url));
        }
        let mut links: Vec<_> = self.references.into_iter().filter_map(|it| it.resolve(&base)).collect();
        if let Some(fallback) = read_fallback(&self.fallback, &base) {
            // A refresh there leads to a page that turns the site's scripts off.
            links.extend(fallback.links.into_iter().filter(|link| link.kind != LinkKind::Frame));
            forms.extend(fallback.forms);
        }
        Page {
            url: url.clone(),
            title: self.title.unwrap_or_default(),
            links,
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

/// What `noscript` elements offer. To a parser that runs scripts, their content is only text.
fn read_fallback(source: &str, base: &Base) -> Option<Page> {
    if !source.contains('<') {
        return None;
    }
    read(&tree::parse(source, None).ok()?, &base.url, base.encoding, Markup::Fallback).ok()
}
