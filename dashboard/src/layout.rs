//! What surrounds every page.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::LazyLock;

use axum::response::Html;
use maud::{DOCTYPE, Markup, html};

use crate::problem::Problem;
use crate::text;
use crate::visit::Visit;

pub const STYLE: &str = concat!(include_str!("../assets/base.css"), include_str!("../assets/pages.css"));

/// It changes with the style sheet, which browsers may therefore keep.
static STYLE_ADDRESS: LazyLock<String> = LazyLock::new(|| {
    let mut hasher = DefaultHasher::new();
    STYLE.hash(&mut hasher);
    format!("/assets/style.css?v={:x}", hasher.finish())
});

const SECTIONS: [(&str, &str); 4] =
    [("issues", "Issues"), ("overview", "Overview"), ("runs", "Runs"), ("setup", "Setup")];

pub type Page = Result<Html<String>, Problem>;

/// A page in one `section` of a project.
pub async fn page(visit: &Visit, section: &str, title: &str, content: Markup) -> Page {
    let health = visit.store.health().await?;
    let body = html! {
        a.skip href="#content" { "Skip to the content" }
        header.top {
            a.brand href="/" { (brand()) }
            a.project href="/projects" title="All projects" { (visit.project.name) }
            nav aria-label="Sections" {
                @for (page, label) in SECTIONS {
                    a href=(visit.path(page)) aria-current=[(page == section).then_some("page")] { (label) }
                }
            }
            @if visit.has_password {
                form method="post" action="/logout" { button.quiet { "Sign out" } }
            }
        }
        main #content tabindex="-1" {
            @if let Some(warning) = health.warning {
                p.notice.warning role="alert" {
                    strong { @if health.is_writable { "Storage: " } @else { "Reports cannot be stored: " } }
                    (warning)
                }
            }
            (content)
        }
    };
    Ok(document(&format!("{} · {}", text::clipped(title, 100), visit.project.name), &body))
}

/// A page that tells nothing of what the inbox holds.
pub fn bare(title: &str, content: &Markup) -> Html<String> {
    document(title, &html! { main.bare { p.brand { (brand()) } div.card { (content) } } })
}

fn brand() -> Markup {
    html! { img src="/assets/icon.svg" alt="" width="22" height="22"; "Stumble" }
}

fn document(title: &str, body: &Markup) -> Html<String> {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta name="color-scheme" content="light dark";
                title { (title) " · Stumble" }
                link rel="icon" href="/assets/icon.svg";
                link rel="stylesheet" href=(*STYLE_ADDRESS);
            }
            body { (body) }
        }
    };
    // Done once for the whole page, so that no template can forget it.
    Html(text::without_hidden_characters(&page.into_string()))
}
