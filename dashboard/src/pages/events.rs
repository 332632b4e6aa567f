//! An issue's events: their list, and each as a file.

use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use maud::html;

use crate::layout::{self, Page};
use crate::parameters::{Parameters, with_query};
use crate::problem::Problem;
use crate::text;
use crate::visit::Visit;

pub async fn list(visit: Visit, parameters: Parameters) -> Page {
    let issue = visit.issue().await?;
    let page = visit.store.events(issue.id, parameters.get("before"), 50).await?;
    let path = visit.issue_path(issue.id);
    let content = html! {
        div.heading { h1 { "Events of " a href=(path) { (text::clipped(&issue.title, 200)) } } }
        p.muted {
            (text::counted(issue.count, "event")) " in all. Old ones are removed in time, but stay counted."
        }
        div.card.scrolls {
            table {
                thead { tr { th { "Time" } th { "From" } th { "Release" } th { "Message" } } }
                tbody {
                    @for event in &page.events {
                        tr {
                            td.tight {
                                a href=(visit.event_path(issue.id, &event.id)) { (text::exact(event.time)) }
                            }
                            td.tight { (text::source(event.source)) }
                            td { code { (event.release.as_deref().unwrap_or("–")) } }
                            td { samp { (text::clipped(&event.message, 200)) } }
                        }
                    }
                }
            }
        }
        @if let Some(before) = &page.next {
            nav.pages aria-label="Pages" {
                a.button rel="next" href=(with_query(&format!("{path}/events"), [("before", before.as_str())])) {
                    "Earlier events"
                }
            }
        }
    };
    layout::page(&visit, "issues", "Events", content).await
}

/// The file for `stumble replay`.
pub async fn replay(visit: Visit) -> Result<Response, Problem> {
    let issue = visit.issue().await?;
    let saved = visit.event(&issue).await?.replay;
    let saved =
        saved.ok_or_else(|| Problem::missing("This event has no steps: it did not come from a walk."))?;
    Ok(download(&replay_file_name(issue.id), saved.to_json()))
}

pub async fn screenshot(visit: Visit) -> Result<Response, Problem> {
    let saved = visit.event(&visit.issue().await?).await?.replay;
    let jpeg = saved.and_then(|saved| saved.finding.jpeg());
    Ok((
        [(CONTENT_TYPE, "image/jpeg")],
        jpeg.ok_or_else(|| Problem::missing("This event has no screenshot."))?,
    )
        .into_response())
}

pub fn replay_file_name(issue: stumble_collector::IssueId) -> String {
    format!("issue-{issue}.json")
}

/// The event as its SDK sent it, or else as it is stored.
pub async fn whole(visit: Visit) -> Result<Response, Problem> {
    let mut event = visit.event(&visit.issue().await?).await?;
    let json = event.original.take().unwrap_or_else(|| format!("{:#}\n", serde_json::json!(event)));
    Ok(download(&format!("event-{}.json", event.id), json))
}

fn download(name: &str, json: String) -> Response {
    let disposition = format!("attachment; filename=\"{name}\"");
    ([(CONTENT_TYPE, "application/json"), (CONTENT_DISPOSITION, &disposition)], json).into_response()
}
