//! Pages as a browser reads them: their encoding, links and forms.

mod form;
mod link;

pub use form::{Choice, Constraints, Control, Enctype, Form, Kind, Overrides};
pub use link::{Link, LinkKind};

use encoding_rs::Encoding;
use url::Url;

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
    /// The lines, from 1, on which the parser met an error.
    pub error_lines: Vec<u64>,
    /// What a visitor can read and do there.
    pub page: std::sync::Arc<Page>,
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
    /// Its address, after redirects.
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
    /// Hashes of the kinds of element that it is made of, sorted. Pages from one template share most.
    pub shape: Vec<u32>,
}
