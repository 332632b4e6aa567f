//! Pages as a browser reads them: their encoding, links and forms.
//!
//! `encoding` turns bytes into text and `tree` turns that into a tree (`xhtml` does, for XML).
//! `reader` then passes over the tree once and notes what it meets. Links and forms are resolved
//! after that pass, since `base`, `label` and `form=` may point forward. `submit` and `entries`
//! turn a form into a request. What a well-known script would send (`method_link`, `htmx`, `postback`) is
//! read as a form too. Nothing recurses on the depth of the tree.

mod control;
mod conventions;
pub(crate) mod editor;
mod element;
mod encoding;
mod entries;
pub(crate) mod field;
mod form;
pub(crate) mod htmx;
mod lazy;
mod link;
mod method_link;
mod owner;
mod postback;
mod reader;
pub(crate) mod response;
pub(crate) mod samples;
mod sanitize;
mod script_only;
mod scripted;
mod shape;
mod sitemap;
mod style;
mod submit;
#[cfg(test)]
pub(crate) mod tests;
mod text;
mod tree;
pub(crate) mod turbo;
pub(crate) mod usage;
mod view_state;
pub(crate) mod written_day;
mod xhtml;

pub use crate::base::LinkKind;
pub use encoding::is_page;
pub(crate) use entries::is_member_of;
pub(crate) use field::{by_name, editable, fields, is_editable, named, offered_values, same_form};
pub use form::{Choice, Constraints, Control, Enctype, Form, Kind, Overrides, Widget};
pub use link::Link;
pub(crate) use scripted::{Scripted, add_token_headers};
pub use shape::likeness;
pub(crate) use sitemap::{named_sitemaps, sitemap_links};
pub use style::style_links;
pub use tree::{MAX_NESTING_DEPTH, MAX_NODES, TooComplex};
pub(crate) use view_state::{is_framework_field, is_view_state};

/// The first release's name for [`MAX_NESTING_DEPTH`].
pub const DEEPEST_NESTING: usize = MAX_NESTING_DEPTH;
/// The first release's name for [`MAX_NODES`].
pub const MOST_NODES: usize = MAX_NODES;
pub(crate) use written_day::WrittenDay;

use std::sync::Arc;

use encoding_rs::Encoding;
use url::Url;

use reader::Markup;

/// One parsed page. It lives only while the checks look at it; a [`Page`] is what remains.
#[derive(Debug)]
pub struct Document {
    /// The decoded source.
    pub source: String,
    /// The tree.
    pub html: scraper::Html,
    /// The encoding that a browser would use.
    pub encoding: &'static Encoding,
    /// Where that encoding came from.
    pub encoding_source: EncodingSource,
    /// Whether some bytes were not valid in that encoding.
    pub malformed_bytes: bool,
    /// Whether it was served as XHTML, which a browser reads as XML.
    pub is_xml: bool,
    /// The lines, from 1, on which the parser met an error. Empty for XHTML, whose rules differ.
    pub error_lines: Vec<u64>,
    /// What a visitor can read and do there.
    pub page: Arc<Page>,
}

impl Page {
    /// A page at `url` with nothing on it.
    pub fn blank(url: Url) -> Self {
        Self {
            url,
            title: String::new(),
            text: String::new(),
            links: Vec::new(),
            forms: Vec::new(),
            complaints: Vec::new(),
            anchors: Vec::new(),
            has_scripts: false,
            tokens: Vec::new(),
            shape: Vec::new(),
        }
    }

    /// Whether it is an empty frame that a script is to fill.
    pub fn is_script_shell(&self) -> bool {
        const MAX_TEXT_BYTES: usize = 120;
        let leads_on = |link: &Link| {
            link.kind.is_navigation()
                && link.url.origin() == self.url.origin()
                && link.url.fragment().is_none()
        };
        self.has_scripts
            && self.text.len() <= MAX_TEXT_BYTES
            && self.forms.is_empty()
            && !self.links.iter().any(leads_on)
    }
}

impl Document {
    /// Reads the response from `url` as a browser would.
    pub fn parse(url: &Url, content_type: Option<&str>, body: &[u8]) -> Result<Self, TooComplex> {
        Self::read(url, content_type, body, Markup::Served)
    }

    /// Reads what a browser shows at `url`, written out as HTML.
    pub(crate) fn parse_shown(url: &Url, markup: &str) -> Result<Self, TooComplex> {
        Self::read(url, Some("text/html; charset=utf-8"), markup.as_bytes(), Markup::Shown)
    }

    fn read(url: &Url, content_type: Option<&str>, body: &[u8], markup: Markup) -> Result<Self, TooComplex> {
        let is_xml = encoding::is_xhtml(content_type);
        let (mut encoding, mut encoding_source) = encoding::sniff(content_type, body, is_xml);
        loop {
            let (source, malformed_bytes) = encoding.decode_with_bom_removal(body);
            let guess = (encoding_source == EncodingSource::Guess).then_some(encoding);
            let tree = if is_xml { xhtml::parse(&source)? } else { tree::parse(&source, guess)? };
            if let Some(declared) = tree.declared_encoding {
                encoding_source = EncodingSource::Markup;
                if declared != encoding {
                    // The parser stopped at the `meta` element. This happens once: the guess is gone.
                    encoding = declared;
                    continue;
                }
            }
            let page = Arc::new(reader::read(&tree, url, encoding, markup)?);
            return Ok(Self {
                source: source.into_owned(),
                html: tree.html,
                encoding,
                encoding_source,
                malformed_bytes,
                is_xml,
                error_lines: tree.error_lines,
                page,
            });
        }
    }
}

/// Where a page's encoding came from, in the order that a browser looks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EncodingSource {
    /// A byte-order mark.
    ByteOrderMark,
    /// The `Content-Type` header.
    Header,
    /// A `meta` element or an XML declaration.
    Markup,
    /// Nothing declared one.
    Guess,
}

/// What a visitor can read and do on a page.
#[derive(Debug, Clone)]
pub struct Page {
    /// Its URL, after redirects.
    pub url: Url,
    /// Its title.
    pub title: String,
    /// Its visible text, with one line for each block and without the values of controls.
    pub text: String,
    /// Its links and resources, in source order.
    pub links: Vec<Link>,
    /// Its forms, in source order.
    pub forms: Vec<Form>,
    /// The texts of its visible error messages, as their classes and roles mark them.
    pub complaints: Vec<String>,
    /// The fragments that it has a target for, sorted.
    pub anchors: Vec<String>,
    /// Whether it has scripts, which may add to all of the above.
    pub has_scripts: bool,
    /// The names and contents of the `meta` elements that hold a token for its scripts, and its `hx-headers`.
    pub tokens: Vec<(String, String)>,
    /// Hashes of the kinds of element that it is made of, sorted. Pages from one template share most.
    pub shape: Vec<u32>,
}
