//! The projects, and each one's key.

use axum::body::Bytes;
use axum::response::Redirect;
use maud::html;

use super::first_report;
use crate::layout::{self, Page};
use crate::parameters::Parameters;
use crate::problem::Problem;
use crate::text;
use crate::visit::{Visit, dsn};

const MAX_NAME_CHARS: usize = 60;

pub async fn list(visit: Visit) -> Page {
    let projects = visit.store.projects().await?;
    let content = html! {
        div.narrow {
            h1 { "Projects" }
            p.muted { "Give each application its own, with its own key and issues." }
            div.card.scrolls {
                table {
                    thead { tr { th { "Name" } th { "DSN" } } }
                    tbody {
                        @for project in &projects {
                            tr {
                                td { a.title href={ "/projects/" (project.id) "/issues" } { (project.name) } }
                                td { code.copy { (dsn(&visit.root, project)) } }
                            }
                        }
                    }
                }
            }
            form.filters method="post" action="/projects" {
                input name="name" required maxlength=(MAX_NAME_CHARS) aria-label="Name" placeholder="Name";
                button.primary { "Create project" }
            }
        }
    };
    layout::page(&visit, "", "Projects", content).await
}

pub async fn create(visit: Visit, body: Bytes) -> Result<Redirect, Problem> {
    let name = Parameters::parse(&body).text("name", MAX_NAME_CHARS)?;
    if name.is_empty() {
        return Err(Problem::invalid("A project needs a name."));
    }
    let project = visit.store.create_project(&name).await?;
    Ok(Redirect::to(&format!("/projects/{}/setup", project.id)))
}

pub async fn setup(visit: Visit, query: Parameters) -> Page {
    let dropped = visit.store.dropped(visit.project.id).await?;
    let content = html! {
        div.narrow {
            @if query.get("done").is_some() {
                p.notice role="status" { "The key is new. Give senders this DSN." }
            }
            h1 { "Send reports to " (visit.project.name) }
            p.muted { "A click selects a whole block." }
            (first_report::instructions(&visit))
            section.card {
                h2 { "Dropped items" }
                p.muted {
                    "SDKs also send things that are not faults, such as sessions. They are only counted."
                }
                @if dropped.is_empty() { p { "None so far." } }
                dl.pairs { @for (kind, count) in &dropped { dt { (kind) } dd { (text::number(*count)) } } }
            }
            details.card {
                summary { "Rotate the key" }
                form.stack method="post" action=(visit.path("key")) {
                    p { "Reports with the present key will be refused, until each sender has the new DSN." }
                    button.danger { "Replace the key" }
                }
            }
        }
    };
    layout::page(&visit, "setup", "Setup", content).await
}

pub async fn rotate_key(visit: Visit) -> Result<Redirect, Problem> {
    visit.store.rotate_key(visit.project.id).await?;
    Ok(Redirect::to(&visit.path("setup?done=rotate")))
}
