//! The requests that htmx sends, each read as a form with one button.
//!
//! Source: `issueAjaxRequest`, `getInputValues` and `getHeaders` in `htmx.js`, version 2.

mod attributes;
mod redirect;

use std::collections::HashMap;

use ego_tree::NodeId;
use http::Method;
use indexmap::IndexSet;
use url::{Position, Url};

use super::element::Tag;
use super::link::Base;
use super::script_only::{bare_form, buttons};
use super::scripted::{Pairs, Scripted, add_new, hidden, value_of};
use super::{Control, Enctype, Form, Page, control, text};
use attributes::{Finder, inherited, lineage, merged, own};
pub use redirect::redirected;

pub const REQUEST_HEADER: &str = "hx-request";
/// The start of the names under which a page's tokens hold the `hx-headers` of its `body`.
const PAGE_HEADER: &str = "hx-headers:";
/// A table whose every row sends the whole table would otherwise grow with the square of its length.
const MAX_CONTROLS: usize = 20_000;
const MAX_REQUESTS: usize = 1_000;
/// A script cannot set these. Source: "forbidden request-header" in the Fetch standard.
const FORBIDDEN_HEADERS: [&str; 9] = [
    "host",
    "cookie",
    "connection",
    "content-length",
    "transfer-encoding",
    "te",
    "upgrade",
    "expect",
    "origin",
];

/// An element that sends a request.
pub(super) struct Source<'a> {
    pub tag: Tag<'a>,
    pub method: Method,
    path: &'a str,
}

/// An enabled control of the page, and the form element that owns it.
pub(super) struct Input<'a> {
    pub tag: Tag<'a>,
    pub owner: Option<NodeId>,
    pub control: Control,
}

impl<'a> Source<'a> {
    pub fn of(tag: Tag<'a>) -> Option<Self> {
        let (method, path) = tag.attributes().find_map(|(name, path)| {
            let method = match attributes::unprefixed(name)? {
                "get" => Method::GET,
                "post" => Method::POST,
                "put" => Method::PUT,
                "patch" => Method::PATCH,
                "delete" => Method::DELETE,
                _ => return None,
            };
            Some((method, path))
        })?;
        lineage(tag).all(|it| own(it, "disable").is_none()).then_some(Self { tag, method, path })
    }

    /// Whether the browser's own action for the element, such as following its `href`, never comes about.
    pub fn replaces_default(&self) -> bool {
        let default = if self.tag.name() == "form" { "submit" } else { "click" };
        own(self.tag, "trigger").is_none_or(|triggers| triggers.contains(default))
    }

    /// The places among `inputs` of those whose values it sends.
    fn included(&self, inputs: &[Input<'a>], places: &Places, finder: &Finder<'a>) -> IndexSet<usize> {
        let owner = match places.of_input.get(&self.tag.node.id()) {
            Some(&place) => inputs[place].owner,
            None => self.tag.ancestors().find(|it| it.name() == "form").map(|form| form.node.id()),
        };
        let mut included = IndexSet::new();
        let mut add = |node: NodeId| {
            included
                .extend(places.of_form.get(&node).into_iter().flatten().chain(places.of_input.get(&node)));
        };
        if let Some(form) = owner.filter(|_| self.method != Method::GET) {
            add(form);
        }
        add(self.tag.node.id());
        for found in finder.targets(self.tag, "include") {
            found.node.descendants().take_while(|_| finder.may_match()).for_each(|node| add(node.id()));
        }
        included
    }

    /// None if its URL is none of HTTP.
    fn form(&self, mut controls: Vec<Control>, page: &Url, base: &Base, finder: &Finder<'a>) -> Option<Form> {
        let tag = self.tag;
        let action = if matches!(self.path, "" | "#") { page.clone() } else { base.resolve(self.path)? };
        let Some(values) = merged(tag, "vals").filter(|_| inherited(tag, "vars").is_none()) else {
            return Some(buttons(page));
        };
        let own_buttons: Vec<_> = controls.extract_if(.., |control| control.kind.is_button()).collect();
        controls.retain(|control| value_of(&values, &control.name).is_none());
        controls.extend(values.iter().map(|(name, value)| hidden(name, value)));
        controls.retain(|control| attributes::passes(tag, &control.name));
        if self.method == Method::GET {
            // A form's fields replace the query of its action, where htmx adds to it.
            controls.splice(0..0, action.query_pairs().map(|(name, value)| hidden(&name, &value)));
        }

        let is_form = tag.name() == "form";
        let mut button =
            Scripted { headers: self.headers(page, finder), fields: Pairs::new() }.button(String::new());
        button.overrides.method = Some(self.method.clone());
        if is_form && !own_buttons.is_empty() {
            let with_name = |own: Control| Control {
                name: own.name,
                value: own.value,
                label: own.label,
                ..button.clone()
            };
            controls.extend(own_buttons.into_iter().map(with_name));
        } else {
            if tag.name() == "button" || tag.is("type", "submit") {
                let attribute = |name| tag.get(name).unwrap_or_default().to_owned();
                (button.name, button.value) = (attribute("name"), attribute("value"));
            }
            if !is_form {
                button.label = text::caption(tag);
            }
            controls.push(button);
        }
        let encoding = inherited(tag, "encoding").map(|(_, it)| it).or(tag.get("enctype"));
        let is_multipart = encoding == Some("multipart/form-data");
        Some(Form {
            enctype: if is_multipart { Enctype::Multipart } else { Enctype::UrlEncoded },
            no_validate: !is_form || tag.has("novalidate"),
            controls,
            ..bare_form(if self.method == Method::GET { Method::GET } else { Method::POST }, action)
        })
    }

    fn headers(&self, page: &Url, finder: &Finder<'a>) -> Pairs {
        let tag = self.tag;
        let target = finder.targets(tag, "target").first().copied().unwrap_or(tag);
        let mut extensions = lineage(tag).filter_map(|it| own(it, "ext")).flat_map(|names| names.split(','));
        let is_json = extensions.any(|name| name.trim() == "json-enc");
        let standard = [
            (REQUEST_HEADER, Some("true")),
            ("hx-current-url", Some(&page[..Position::AfterQuery])),
            ("hx-trigger", tag.get("id")),
            ("hx-trigger-name", tag.get("name")),
            ("hx-target", target.get("id")),
            ("hx-prompt", inherited(tag, "prompt").map(|_| "yes")),
            ("content-type", is_json.then_some("application/json")),
        ];
        let mut headers = declared_headers(tag);
        for (name, value) in standard {
            if let Some(value) = value {
                add_new(&mut headers, name, value);
            }
        }
        headers
    }
}

/// Where a page's inputs are in their list: by their own element, and by that of their form.
#[derive(Default)]
struct Places {
    of_input: HashMap<NodeId, usize>,
    of_form: HashMap<NodeId, Vec<usize>>,
}

/// The forms that stand for `sources`. `ids` are the page's elements by id, sorted.
pub(super) fn forms<'a>(
    sources: &[Source<'a>],
    inputs: &[Input<'a>],
    ids: &[(&'a str, Tag<'a>)],
    page: &Url,
    base: &Base,
) -> Vec<Form> {
    let mut places = Places::default();
    for (place, input) in inputs.iter().enumerate() {
        places.of_input.insert(input.tag.node.id(), place);
        if let Some(owner) = input.owner {
            places.of_form.entry(owner).or_default().push(place);
        }
    }
    let (finder, mut forms, mut copied) = (Finder::new(ids), Vec::new(), 0);
    for source in sources.iter().filter(|source| !control::is_disabled(source.tag)).take(MAX_REQUESTS) {
        let included = source.included(inputs, &places, &finder);
        copied += included.len();
        // A request that lacks some of its values is one that no visitor sends.
        if copied > MAX_CONTROLS || !finder.may_match() {
            break;
        }
        // A button with a request of its own does not submit the form around it.
        let included = included.into_iter().map(|place| &inputs[place]);
        let included = included.filter(|it| !it.control.kind.is_button() || Source::of(it.tag).is_none());
        forms.extend(source.form(included.map(|input| input.control.clone()).collect(), page, base, &finder));
    }
    forms
}

/// What `hx-headers` gives an element. Those that a script computes are left out.
fn declared_headers(tag: Tag<'_>) -> Pairs {
    let headers = merged(tag, "headers").unwrap_or_default().into_iter();
    let headers = headers.map(|(name, value)| (name.to_ascii_lowercase(), value));
    headers.filter(|(name, _)| !FORBIDDEN_HEADERS.contains(&name.as_str())).collect()
}

/// The tokens that stand for the headers which everything in `body` inherits.
pub(super) fn page_tokens(body: Tag<'_>) -> Pairs {
    declared_headers(body).into_iter().map(|(name, value)| (format!("{PAGE_HEADER}{name}"), value)).collect()
}

/// Gives a request of htmx the headers that it would inherit if it stood in the latest of `pages` that has any.
/// A fragment is read by itself, without the page that it goes into.
pub fn inherit_headers<'a>(headers: &mut Pairs, pages: impl DoubleEndedIterator<Item = &'a Page>) {
    if value_of(headers, REQUEST_HEADER).is_none() {
        return;
    }
    let has_any = |page: &&Page| page.tokens.iter().any(|(name, _)| name.starts_with(PAGE_HEADER));
    for (name, value) in pages.rev().find(has_any).into_iter().flat_map(|page| &page.tokens) {
        if let Some(name) = name.strip_prefix(PAGE_HEADER) {
            add_new(headers, name, value);
        }
    }
}
