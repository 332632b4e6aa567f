//! What led to an event: the steps, the request, the breadcrumbs and the sender's tags.

use maud::{Markup, html};
use stumble_collector::{Event, Issue};
use stumble_report::check::Family;

use super::MAX_MESSAGE_CHARS;
use super::original::Original;
use crate::pages::events::replay_file_name;
use crate::text;
use crate::visit::Visit;

const MAX_BREADCRUMBS: usize = 30;

pub fn steps(visit: &Visit, issue: &Issue, event: &Event) -> Markup {
    let Some(saved) = event.replay.as_ref().filter(|saved| !saved.finding.steps.is_empty()) else {
        return html! {};
    };
    html! {
        section.card {
            h2 {
                "Steps"
                small {
                    @if saved.needs_login { "signed in; " }
                    @if saved.finding.browser { "in a browser; " }
                    @match saved.finding.reproduced {
                        Some(true) => "they brought it back when tried",
                        Some(false) => "they did not bring it back when tried",
                        None => "not tried again",
                    }
                }
            }
            ol.steps {
                @for step in &saved.finding.steps {
                    li { span.verb { (step.verb()) } " " code { (text::clipped(&step.object(), 1000)) } }
                }
            }
            div.replay {
                a.button href={ (visit.event_path(issue.id, &event.id)) "/replay.json" } download {
                    "Download replay file"
                }
                code.copy {
                    "stumble replay " (replay_file_name(issue.id))
                    @if saved.needs_login { " --user NAME:PASSWORD" }
                }
            }
        }
    }
}

/// What the browser showed, and the stack of the page's script.
pub fn screen(visit: &Visit, issue: &Issue, event: &Event) -> Markup {
    let Some(finding) = event.replay.as_ref().map(|saved| &saved.finding) else { return html! {} };
    let url = format!("{}/screenshot.jpg", visit.event_path(issue.id, &event.id));
    html! {
        @if let Some(stack) = finding.trace.as_ref().filter(|_| Family::of(&finding.check) == Some(Family::Script)) {
            section.card { h2 { "Script's stack" } pre.copy { (text::clipped(stack, MAX_MESSAGE_CHARS)) } }
        }
        @if finding.screenshot.is_some() {
            section.card {
                h2 { "On the screen" }
                a href=(url) { img.screenshot src=(url) alt="The page, with the elements at fault outlined"; }
            }
        }
    }
}

/// The place in a page's source that a walk's finding points at.
pub fn excerpt(event: &Event) -> Markup {
    let Some(excerpt) = event.replay.as_ref().and_then(|saved| saved.finding.excerpt.as_ref()) else {
        return html! {};
    };
    let file = event.replay.as_ref().and_then(|saved| saved.finding.file.as_ref());
    html! {
        section.card {
            h2 { "In " (file.map_or("the page".into(), |file| text::clipped(file, 200))) small { "line " (excerpt.line) } }
            pre.copy { (text::clipped(&excerpt.text, MAX_MESSAGE_CHARS)) }
        }
    }
}

pub fn request(event: &Event) -> Markup {
    let Some(request) = &event.request else { return html! {} };
    html! {
        section.card {
            h2 { "Request" }
            p {
                code { strong { (text::clipped(&request.method, 20)) } " " (text::clipped(&request.url, 2000)) }
            }
            @if let Some(body) = request.body.as_ref().filter(|body| !body.is_empty()) {
                pre.copy { (text::clipped(body, MAX_MESSAGE_CHARS)) }
            }
            @if !request.headers.is_empty() { details { summary { "Headers" } (pairs(&request.headers)) } }
        }
    }
}

pub fn breadcrumbs(original: &Original) -> Markup {
    let crumbs = original.breadcrumbs();
    html! {
        @if !crumbs.is_empty() {
            details.card {
                summary { "Breadcrumbs" }
                (pairs(&crumbs[crumbs.len().saturating_sub(MAX_BREADCRUMBS)..]))
            }
        }
    }
}

pub fn tags(event: &Event) -> Markup {
    let environment = event.environment.iter().map(|name| ("environment", name));
    let tags = event.tags.iter().map(|(name, value)| (name.as_str(), value));
    let tags: Vec<_> =
        environment.chain(tags).chain(event.trace_ids.first().map(|id| ("trace", id))).collect();
    html! {
        ul.tags aria-label="Tags" {
            @for (name, value) in tags {
                li { span.muted { (text::clipped(name, 60)) } " " code { (text::clipped(value, 200)) } }
            }
        }
    }
}

fn pairs(pairs: &[(String, String)]) -> Markup {
    html! {
        dl.pairs {
            @for (name, value) in pairs {
                dt { (text::clipped(name, 100)) }
                dd { code { (text::clipped(value, 1000)) } }
            }
        }
    }
}
