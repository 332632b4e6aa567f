//! The URLs that a page refers to.

use std::borrow::Cow;

use encoding_rs::{EncoderResult, Encoding, UTF_8};
use url::Url;

use super::element::Tag;
use super::text;
use crate::base::LinkKind;

/// An `http` or `https` URL that a page or a style sheet refers to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Link {
    /// The resolved URL, with its fragment.
    pub url: Url,
    /// How a browser uses it.
    pub kind: LinkKind,
    /// Its text, or else its `aria-label`, `alt` or `title`; may be empty.
    pub text: String,
}

/// What the URLs of one page are relative to.
pub(super) struct Base {
    pub url: Url,
    pub encoding: &'static Encoding,
}

impl Base {
    /// The URL that `reference` means, if it is an `http` or `https` one.
    pub fn resolve(&self, reference: &str) -> Option<Url> {
        let encoding = self.encoding.output_encoding();
        let encode: &dyn Fn(&str) -> Cow<'_, [u8]> = &|query| encode_query(query, encoding).into();
        let options = Url::options().base_url(Some(&self.url));
        let url = options.encoding_override((encoding != UTF_8).then_some(encode)).parse(reference).ok()?;
        matches!(url.scheme(), "http" | "https").then_some(url)
    }
}

/// A character that the encoding lacks becomes a numeric reference, escaped to stay one value.
fn encode_query(mut query: &str, encoding: &'static Encoding) -> Vec<u8> {
    let mut encoder = encoding.new_encoder();
    let mut bytes = Vec::new();
    loop {
        bytes.reserve(query.len() + 16);
        let (result, read) = encoder.encode_from_utf8_to_vec_without_replacement(query, &mut bytes, true);
        query = &query[read..];
        match result {
            EncoderResult::InputEmpty => return bytes,
            EncoderResult::OutputFull => {}
            EncoderResult::Unmappable(lacking) => {
                bytes.extend(format!("%26%23{}%3B", u32::from(lacking)).bytes());
            }
        }
    }
}

/// A link as it is written.
pub(super) struct Reference<'a> {
    pub href: Cow<'a, str>,
    pub kind: LinkKind,
    pub text: String,
}

impl Reference<'_> {
    pub fn resolve(self, base: &Base) -> Option<Link> {
        Some(Link { url: base.resolve(&self.href)?, kind: self.kind, text: self.text })
    }
}

/// Adds what an element's own attributes refer to.
pub(super) fn collect<'a>(tag: Tag<'a>, references: &mut Vec<Reference<'a>>) {
    let mut add = |href: Option<&'a str>, kind| {
        // An empty `href` leads to the page itself, but an empty `src` loads nothing.
        if let Some(href) = href.filter(|it| kind == LinkKind::Anchor || !it.trim_ascii().is_empty()) {
            references.push(Reference { href: href.into(), kind, text: text::name_of(tag) });
        }
    };
    let href = || tag.get("href").or_else(|| tag.get("xlink:href"));
    match tag.name() {
        "a" | "area" => add(href(), LinkKind::Anchor),
        "link" => {
            if let Some(kind) = tag.get("rel").and_then(relation) {
                add(href(), kind);
            }
        }
        "script" if runs(tag) => add(tag.get("src"), LinkKind::Script),
        "iframe" if tag.has("srcdoc") => {}
        "iframe" | "frame" => add(tag.get("src"), LinkKind::Frame),
        "meta" if tag.is("http-equiv", "refresh") => {
            add(tag.get("content").and_then(refresh), LinkKind::Frame);
        }
        name @ ("img" | "source") => {
            add(tag.get("src"), if name == "img" { LinkKind::Image } else { LinkKind::Other });
            for candidate in candidates(tag.get("srcset").unwrap_or_default()) {
                add(Some(candidate), LinkKind::Image);
            }
        }
        "input" if tag.is("type", "image") => add(tag.get("src"), LinkKind::Image),
        "image" | "use" => add(href().filter(|href| !href.starts_with('#')), LinkKind::Image),
        "video" | "audio" | "track" | "embed" => {
            add(tag.get("src"), LinkKind::Other);
            add(tag.get("poster"), LinkKind::Image);
        }
        "object" => add(tag.get("data"), LinkKind::Other),
        "body" | "table" | "td" | "th" => add(tag.get("background"), LinkKind::Image),
        _ => {}
    }
}

/// Whether a `script` element holds a program, and not data or a template.
pub(super) fn runs(script: Tag<'_>) -> bool {
    let kind = script.get("type").unwrap_or_default().trim().to_ascii_lowercase();
    kind.is_empty() || kind == "module" || kind.ends_with("javascript") || kind.ends_with("ecmascript")
}

/// Relations that name no document to load, such as `preconnect` and `pingback`, give nothing.
fn relation(relations: &str) -> Option<LinkKind> {
    let relations = relations.to_ascii_lowercase();
    let has = |wanted: &[&str]| relations.split_ascii_whitespace().any(|it| wanted.contains(&it));
    if has(&["stylesheet"]) {
        Some(LinkKind::Style)
    } else if has(&["icon", "apple-touch-icon", "apple-touch-icon-precomposed", "mask-icon"]) {
        Some(LinkKind::Image)
    } else if has(&["modulepreload"]) {
        Some(LinkKind::Script)
    } else if has(&["manifest", "preload", "prefetch", "search"]) {
        Some(LinkKind::Other)
    } else {
        has(&["alternate", "canonical", "next", "prev", "first", "last", "up", "help", "license", "author"])
            .then_some(LinkKind::Anchor)
    }
}

/// The URL in the `content` of a `meta` refresh or in a `Refresh` header, such as `5; URL='/next'`.
pub(super) fn refresh(content: &str) -> Option<&str> {
    let content = content.trim_ascii();
    let rest = content.trim_start_matches(|it: char| it.is_ascii_digit() || it == '.');
    if rest.len() == content.len() || !rest.starts_with([';', ',', ' ', '\t', '\n']) {
        return None;
    }
    let rest = rest.trim_ascii_start();
    let rest = rest.strip_prefix([';', ',']).unwrap_or(rest).trim_ascii_start();
    let href = match rest.split_once('=') {
        Some((key, href)) if key.trim_ascii().eq_ignore_ascii_case("url") => href.trim_ascii_start(),
        _ => rest,
    };
    match href.chars().next()? {
        quote @ ('"' | '\'') => href[1..].split(quote).next(),
        _ => Some(href),
    }
}

/// The URLs in a `srcset`. Only white space ends one, so it may hold commas.
pub(super) fn candidates(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|it: char| it.is_ascii_whitespace() || it == ',');
        let (href, after) = rest.split_once(|it: char| it.is_ascii_whitespace()).unwrap_or((rest, ""));
        rest = if href.ends_with(',') { after } else { after.split_once(',').map_or("", |(_, next)| next) };
        (!href.is_empty()).then(|| href.trim_end_matches(','))
    })
}
