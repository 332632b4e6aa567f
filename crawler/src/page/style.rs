//! The URLs in CSS.

use std::sync::LazyLock;

use encoding_rs::UTF_8;
use regex::{Captures, Regex};
use url::Url;

use super::LinkKind;
use super::link::{Base, Link, Reference};

/// Comments, strings and `@namespace` rules match too, so that nothing inside them does.
static TOKEN: LazyLock<Regex> = LazyLock::new(|| {
    let string = r#""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'"#;
    let bare = r#"(?:[^\s"'()\\]|\\[0-9a-f]{1,6}\s?|\\.)*"#;
    let url = format!(r"(?-u:\b)url\(\s*(?<url>{string}|{bare})\s*\)");
    let import = format!(r"(?<import>@import\s*)(?<sheet>{string})?");
    Regex::new(&format!(r"(?is)/\*.*?(?:\*/|\z)|@namespace[^;]*|{import}|{url}|{string}"))
        .expect("it is valid")
});

static ESCAPE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?s)\\(?:([0-9a-fA-F]{1,6})\s?|\n|(.))").expect("it is valid"));

/// What the style sheet at `url` loads through `url()` and `@import`.
pub fn style_links(url: &Url, css: &str) -> Vec<Link> {
    let mut references = Vec::new();
    collect(css, &mut references);
    let base = Base { url: url.clone(), encoding: UTF_8 };
    references.into_iter().filter_map(|reference| reference.resolve(&base)).collect()
}

pub(super) fn collect<'a>(css: &'a str, references: &mut Vec<Reference<'a>>) {
    if memchr::memchr2(b'(', b'@', css.as_bytes()).is_none() {
        return;
    }
    let mut import_end = None;
    for token in TOKEN.captures_iter(css) {
        import_end = token.name("import").map(|import| import.end()).or(import_end);
        let Some(written) = token.name("url").or_else(|| token.name("sheet")) else { continue };
        let written = written.as_str();
        let written = if written.starts_with(['"', '\'']) { &written[1..written.len() - 1] } else { written };
        let href = ESCAPE.replace_all(written, unescape);
        // A lone fragment names a part of the page, such as an SVG filter.
        if href.trim().is_empty() || href.starts_with('#') {
            continue;
        }
        let is_import = token.name("sheet").is_some() || import_end == Some(token.get_match().start());
        let kind = if is_import { LinkKind::Style } else { kind_of(&href) };
        references.push(Reference { href, kind, text: String::new() });
    }
}

fn unescape(escape: &Captures<'_>) -> String {
    match escape.get(1) {
        Some(digits) => {
            let character = u32::from_str_radix(digits.as_str(), 16).ok().and_then(char::from_u32);
            character.unwrap_or(char::REPLACEMENT_CHARACTER).to_string()
        }
        None => escape.get(2).map_or("", |character| character.as_str()).to_owned(),
    }
}

fn kind_of(href: &str) -> LinkKind {
    let path = stumble_report::urls::without_query(href);
    match path.rsplit('.').next().unwrap_or_default().to_ascii_lowercase().as_str() {
        "woff" | "woff2" | "ttf" | "otf" | "eot" | "htc" | "cur" => LinkKind::Other,
        _ => LinkKind::Image,
    }
}
