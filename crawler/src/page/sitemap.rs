//! The URLs in a sitemap or an index of sitemaps (sitemaps.org), and the sitemaps that a `robots.txt` names.

use std::io::Read;

use flate2::bufread::GzDecoder;
use stumble_report::compiled;
use url::Url;

use super::{Link, LinkKind};

const MAX_URLS: usize = 5_000;
const MAX_UNPACKED_BYTES: u64 = 10 << 20;
/// The root element comes after a declaration, and perhaps a style sheet and a comment.
const MAX_PROLOG_BYTES: usize = 2048;
const GZIP_SIGNATURE: [u8; 2] = [0x1f, 0x8b];
const ENTITIES: [(&str, &str); 7] = [
    ("&lt;", "<"),
    ("&gt;", ">"),
    ("&quot;", "\""),
    ("&apos;", "'"),
    ("&#39;", "'"),
    ("&#038;", "&"),
    ("&amp;", "&"),
];

/// What the sitemap at `url` lists, if `body` is one. It may be cut short, so no XML parser reads it.
pub fn sitemap_links(url: &Url, body: &[u8]) -> Option<Vec<Link>> {
    let mut unpacked = Vec::new();
    let body = if body.starts_with(&GZIP_SIGNATURE) {
        // What came before an error still counts.
        let _ = GzDecoder::new(body).take(MAX_UNPACKED_BYTES).read_to_end(&mut unpacked);
        &unpacked
    } else {
        body
    };
    let start = String::from_utf8_lossy(&body[..body.len().min(MAX_PROLOG_BYTES)]);
    if !compiled!(r"(?s)\A\u{feff}?(?:\s|<\?.*?\?>|<!--.*?-->)*<(?:urlset|sitemapindex)[\s>]")
        .is_match(&start)
    {
        return None;
    }
    let text = String::from_utf8_lossy(body);
    let locations = compiled!(r"(?s)<!--.*?-->|<loc>\s*(?:<!\[CDATA\[(.*?)\]\]>|([^<]*))\s*</loc>");
    let links = locations.captures_iter(&text).filter_map(|found| {
        let written = match found.get(1) {
            Some(verbatim) => verbatim.as_str().to_owned(),
            None => unescaped(found.get(2)?.as_str()),
        };
        Some(Link { url: web_url(url, &written)?, kind: LinkKind::Anchor, text: String::new() })
    });
    Some(links.take(MAX_URLS).collect())
}

/// The sitemaps that the `robots.txt` at `url` names.
pub fn named_sitemaps(url: &Url, robots: &str) -> Vec<Url> {
    let named = |line: &str| {
        let (field, value) = line.split('#').next()?.split_once(':')?;
        field.trim().eq_ignore_ascii_case("sitemap").then(|| web_url(url, value))?
    };
    robots.trim_start_matches('\u{feff}').split(['\r', '\n']).filter_map(named).collect()
}

fn unescaped(text: &str) -> String {
    ENTITIES.iter().fold(text.to_owned(), |text, (entity, character)| text.replace(entity, character))
}

fn web_url(base: &Url, written: &str) -> Option<Url> {
    let url = base.join(written.trim()).ok().filter(|_| !written.trim().is_empty())?;
    matches!(url.scheme(), "http" | "https").then_some(url)
}
