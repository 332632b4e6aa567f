//! One issue on one screen: what happened on the left, its history and what to do about it on the right.
//!
//! A server's report has the trace and a walk's finding has the steps. Where the event on show lacks
//! one of them, the page borrows it from the latest event of the issue that has it.

mod context;
mod original;
mod side;
mod trace;

use maud::{Markup, html};
use stumble_collector::{Event, Issue, Which};

use self::original::Original;
use super::{actions, list};
use crate::layout::{self, Page};
use crate::parameters::Parameters;
use crate::problem::Problem;
use crate::text;
use crate::visit::Visit;

const MAX_MESSAGE_CHARS: usize = 4000;

pub async fn show(visit: Visit, query: Parameters) -> Page {
    let issue = visit.issue().await?;
    let event = visit.event(&issue).await?;
    let other_trace = borrowed(&visit, &issue, event.trace.is_none(), Which::LatestWithTrace).await?;
    let other_steps = borrowed(&visit, &issue, event.replay.is_none(), Which::LatestWithSteps).await?;
    let (traced, walked) = (other_trace.as_ref().unwrap_or(&event), other_steps.as_ref().unwrap_or(&event));
    let original = Original::of(traced);
    let history = side::history(&visit, &issue, &event).await?;

    let content = html! {
        (actions::notice(&query))
        (heading(&issue))
        div.issue {
            div {
                (event_line(&visit, &issue, &event))
                @if let Some(stack) = &traced.trace {
                    (trace::section(stack, &original, other_trace.is_some()))
                } @else if !event.message.is_empty() && event.message != issue.title {
                    section.card { h2 { "Message" } pre { (text::clipped(&event.message, MAX_MESSAGE_CHARS)) } }
                }
                (context::screen(&visit, &issue, walked))
                (context::excerpt(walked))
                (context::steps(&visit, &issue, walked))
                (context::request(&event))
                (context::breadcrumbs(&original))
                (context::tags(&event))
            }
            aside aria-label="Actions and history" { (side::actions(&visit, &issue)) (history) }
        }
    };
    layout::page(&visit, "issues", &issue.title, content).await
}

async fn borrowed(
    visit: &Visit,
    issue: &Issue,
    is_needed: bool,
    which: Which,
) -> Result<Option<Event>, Problem> {
    Ok(if is_needed { visit.store.event(issue.id, which).await? } else { None })
}

fn heading(issue: &Issue) -> Markup {
    html! {
        header.about {
            h1 { (text::clipped(&issue.title, 300)) " " span.muted { "#" (issue.id) } }
            p.facts {
                (list::badge(issue.state)) " "
                span class={ "level " (text::level(issue.level)) } { (text::level(issue.level)) } " "
                span { (issue.check) } " "
                code { (text::clipped(&issue.location, 300)) }
            }
        }
    }
}

fn event_line(visit: &Visit, issue: &Issue, event: &Event) -> Markup {
    html! {
        div.event {
            p {
                "Event of " (text::exact(event.time)) ", from " (text::source(event.source))
                @if let Some(release) = &event.release { ", in " code { (text::clipped(release, 40)) } }
            }
            nav aria-label="Event" {
                a href=(visit.event_path(issue.id, "first")) { "First" }
                a href=(visit.issue_path(issue.id)) { "Latest" }
                a href={ (visit.event_path(issue.id, &event.id)) "/event.json" } download { "JSON" }
            }
        }
    }
}
