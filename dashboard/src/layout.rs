//! What surrounds every page of a project.

use axum::response::Html;
use maud::{Markup, html};

use crate::document::{brand, document};
use crate::problem::Problem;
use crate::text;
use crate::visit::Visit;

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
