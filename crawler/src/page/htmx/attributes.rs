//! The attributes of htmx: their two spellings, what elements inherit, and the selectors in them.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use scraper::{ElementRef, Selector};
use serde_json::Value as Json;

use crate::page::element::Tag;
use crate::page::owner::first;
use crate::page::scripted::{Pairs, value_of};

/// How many elements the selectors of one page may be tried on.
const MAX_MATCHES: usize = 500_000;
const MAX_KEYS: usize = 200;
/// The selector parser recurses on brackets.
const MAX_SELECTOR_BYTES: usize = 200;

/// `get` for `hx-get` and for `data-hx-get`.
pub(super) fn unprefixed(name: &str) -> Option<&str> {
    name.strip_prefix("data-").unwrap_or(name).strip_prefix("hx-")
}

pub(super) fn own<'a>(tag: Tag<'a>, wanted: &str) -> Option<&'a str> {
    tag.attributes().find(|(name, _)| unprefixed(name) == Some(wanted)).map(|(_, value)| value.trim())
}

/// The element, and then those around it.
pub(super) fn lineage(tag: Tag<'_>) -> impl Iterator<Item = Tag<'_>> {
    std::iter::once(tag).chain(tag.ancestors())
}

/// The nearest element with the attribute, and its value.
pub(super) fn inherited<'a>(tag: Tag<'a>, name: &str) -> Option<(Tag<'a>, &'a str)> {
    let withholds = |ancestor: Tag<'_>| {
        let mut names = own(ancestor, "disinherit").unwrap_or_default().split_ascii_whitespace();
        names.any(|it| it == "*" || unprefixed(it) == Some(name))
    };
    let mut holders = std::iter::once(tag).chain(tag.ancestors().take_while(|it| !withholds(*it)));
    holders.find_map(|it| Some((it, own(it, name)?))).filter(|(_, value)| *value != "unset")
}

/// The JSON objects in this attribute of the element and all around it, of which the nearest wins. None if a
/// script computes one.
pub(super) fn merged(tag: Tag<'_>, name: &str) -> Option<Pairs> {
    let mut pairs = Pairs::new();
    let written = lineage(tag).filter_map(|it| own(it, name)).filter(|text| !text.is_empty());
    for text in written.take_while(|text| *text != "unset") {
        if text.starts_with("js:") || text.starts_with("javascript:") {
            return None;
        }
        let object = if text.starts_with('{') { text.to_owned() } else { format!("{{{text}}}") };
        let Ok(Json::Object(object)) = serde_json::from_str(&object) else { continue };
        for (key, value) in object.into_iter().take(MAX_KEYS) {
            if value_of(&pairs, &key).is_some() {
                continue;
            }
            let items = if let Json::Array(items) = value { items } else { vec![value] };
            let text = |item: &Json| item.as_str().map_or_else(|| item.to_string(), str::to_owned);
            pairs.extend(items.iter().map(|item| (key.clone(), text(item))));
        }
    }
    Some(pairs)
}

/// Whether `hx-params` lets the element send `field`.
pub(super) fn passes(tag: Tag<'_>, field: &str) -> bool {
    let lists = |names: &str| names.split(',').any(|name| name.trim() == field);
    match inherited(tag, "params").map(|(_, filter)| filter) {
        None | Some("*" | "") => true,
        Some("none") => false,
        Some(filter) => filter.strip_prefix("not ").map_or_else(|| lists(filter), |names| !lists(names)),
    }
}

/// Finds what the selectors of one page mean.
pub(super) struct Finder<'a> {
    /// Sorted.
    ids: Vec<(&'a str, Tag<'a>)>,
    matches: Cell<usize>,
    /// What the selectors gave that mean the same from any element. The rows of a table repeat them.
    known: RefCell<HashMap<&'a str, Vec<Tag<'a>>>>,
}

impl<'a> Finder<'a> {
    pub fn new(ids: &[(&'a str, Tag<'a>)]) -> Self {
        Self { ids: ids.to_vec(), matches: Cell::new(0), known: RefCell::default() }
    }

    /// The elements that the attribute `name`, which `tag` has or inherits, selects.
    pub fn targets(&self, tag: Tag<'a>, name: &str) -> Vec<Tag<'a>> {
        match inherited(tag, name) {
            None => Vec::new(),
            Some((holder, "this")) => vec![holder],
            Some((_, list)) => {
                list.split(',').flat_map(|selector| self.select(tag, selector.trim())).collect()
            }
        }
    }

    fn select(&self, tag: Tag<'a>, selector: &'a str) -> Vec<Tag<'a>> {
        if let Some(found) = selector.strip_prefix('#').and_then(|id| first(&self.ids, id)) {
            return vec![found];
        }
        let all =
            || tag.node.tree().root().descendants().filter_map(Tag::of).take_while(|_| self.may_match());
        let is_other = |other: &Tag<'_>| other.node.id() != tag.node.id();
        let found = match selector.split_once(' ').unwrap_or((selector, "")) {
            ("next", "") => tag.node.next_siblings().find_map(Tag::of),
            ("previous", "") => tag.node.prev_siblings().find_map(Tag::of),
            ("closest", css) => matching(css, lineage(tag)).next(),
            ("find", css) => matching(css, tag.descendants()).next(),
            ("next", css) => matching(css, all().skip_while(is_other).skip(1)).next(),
            ("previous", css) => matching(css, all().take_while(is_other)).last(),
            _ => {
                let mut known = self.known.borrow_mut();
                return known.entry(selector).or_insert_with(|| matching(selector, all()).collect()).clone();
            }
        };
        found.into_iter().collect()
    }

    /// Counts one more element that is looked at.
    pub fn may_match(&self) -> bool {
        self.matches.replace(self.matches.get() + 1) < MAX_MATCHES
    }
}

fn matching<'a>(css: &str, tags: impl Iterator<Item = Tag<'a>>) -> impl Iterator<Item = Tag<'a>> {
    let selector =
        Some(css).filter(|css| css.len() <= MAX_SELECTOR_BYTES).and_then(|css| Selector::parse(css).ok());
    tags.filter(move |tag| {
        selector.as_ref().zip(ElementRef::wrap(tag.node)).is_some_and(|(css, it)| css.matches(&it))
    })
}
