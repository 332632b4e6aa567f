//! What a page's scripts load later: lazy images and frames.

use super::element::Tag;
use super::link::{Reference, candidates};
use super::text;
use crate::base::LinkKind;

/// Sources: the READMEs of lazysizes, vanilla-lazyload and jQuery Lazy Load, and WP Rocket's markup.
const SOURCE_ATTRIBUTES: [&str; 3] = ["data-src", "data-lazy-src", "data-original"];
const SOURCE_SET_ATTRIBUTES: [&str; 2] = ["data-srcset", "data-lazy-srcset"];
/// Holder.js draws a placeholder for such a `data-src`, and loads nothing.
const PLACEHOLDER: &str = "holder.js/";

pub(super) fn collect<'a>(tag: Tag<'a>, references: &mut Vec<Reference<'a>>) {
    let mut add = |href: &'a str, kind| {
        references.push(Reference { href: href.into(), kind, text: text::name_of(tag) });
    };
    match tag.name() {
        "turbo-frame" if !tag.has("disabled") => {
            if let Some(source) = tag.get("src").filter(|source| !source.trim().is_empty()) {
                let text = tag.get("id").map(super::turbo::link_text).unwrap_or_default();
                references.push(Reference { href: source.into(), kind: LinkKind::Frame, text });
            }
        }
        name @ ("img" | "source" | "iframe") => {
            let sources = SOURCE_ATTRIBUTES.iter().filter_map(|name| tag.get(name));
            let sets = SOURCE_SET_ATTRIBUTES.iter().filter_map(|name| tag.get(name)).flat_map(candidates);
            let kind = match name {
                "iframe" => LinkKind::Frame,
                "source" if tag.has("data-src") => LinkKind::Other,
                _ => LinkKind::Image,
            };
            sources.chain(sets).filter(|source| is_url(source)).for_each(|source| add(source, kind));
        }
        _ => {}
    }
}

/// Scripts also keep ids there, and templates such as `/photo-{width}.jpg`.
fn is_url(source: &str) -> bool {
    source.contains('/') && !source.contains(['{', '<']) && !source.contains(PLACEHOLDER)
}
