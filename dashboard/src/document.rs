//! The HTML document around any content, with its style sheet.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::LazyLock;

use axum::response::Html;
use maud::{DOCTYPE, Markup, html};

use crate::text;

pub const STYLE: &str = concat!(include_str!("../assets/base.css"), include_str!("../assets/pages.css"));

/// It changes with the style sheet, which browsers may therefore keep.
static STYLE_URL: LazyLock<String> = LazyLock::new(|| {
    let mut hasher = DefaultHasher::new();
    STYLE.hash(&mut hasher);
    format!("/assets/style.css?v={:x}", hasher.finish())
});

/// A page that tells nothing of what the inbox holds.
pub fn bare(title: &str, content: &Markup) -> Html<String> {
    document(title, &html! { main.bare { p.brand { (brand()) } div.card { (content) } } })
}

pub fn brand() -> Markup {
    html! { img src="/assets/icon.svg" alt="" width="22" height="22"; "Stumble" }
}

pub fn document(title: &str, body: &Markup) -> Html<String> {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta name="color-scheme" content="light dark";
                title { (title) " · Stumble" }
                link rel="icon" href="/assets/icon.svg";
                link rel="stylesheet" href=(*STYLE_URL);
            }
            body { (body) }
        }
    };
    // Done once for the whole page, so that no template can forget it.
    Html(text::without_hidden_characters(&page.into_string()))
}
