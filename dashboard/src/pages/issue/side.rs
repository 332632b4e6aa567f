//! The column beside an event: what can be done about the issue, and its history.

use maud::{Markup, html};
use stumble_collector::{Event, Issue, Resolution, State};

use crate::pages::actions::{CAUSES, MAX_PREVENTION_CHARS, MOMENTS, cause_label};
use crate::parameters::with_query;
use crate::problem::Problem;
use crate::visit::Visit;
use crate::{chart, text};

const TREND_DAYS: u16 = 30;
const MAX_RELEASES: usize = 8;

pub fn actions(visit: &Visit, issue: &Issue) -> Markup {
    let path = visit.issue_path(issue.id);
    let is_unresolved = matches!(issue.state, State::Open | State::Regressed);
    html! {
        section.card.actions {
            @if let Some(resolution) = &issue.resolution { (past_resolution(issue.state, resolution)) }
            form method="post" action=(path) {
                div.buttons {
                    @if issue.state != State::Resolved {
                        button.primary[is_unresolved] name="action" value="resolve" { "Resolve" }
                    }
                    @if issue.state != State::Ignored { button name="action" value="ignore" { "Ignore" } }
                    @if !is_unresolved { button name="action" value="reopen" { "Reopen" } }
                }
            }
            @if issue.state != State::Resolved {
                details { summary { "Resolve with a note, or in the next release" } (resolve_form(&path)) }
            }
            details {
                summary { "Merge with another issue" }
                form.stack method="post" action=(path) {
                    label { "Its number" input type="number" name="issue" min="1" required; }
                    p.muted { "A merge cannot be undone." }
                    button name="action" value="merge" { "Merge" }
                }
            }
        }
    }
}

fn resolve_form(path: &str) -> Markup {
    html! {
        form.stack method="post" action=(path) {
            label {
                "Fixed"
                select name="when" {
                    @for moment in MOMENTS { option value=(moment.word) { (moment.label) } }
                }
            }
            label {
                "Cause"
                select name="cause" {
                    option value="" { "Not recorded" }
                    @for cause in CAUSES { option value=(cause.word) { (cause.label) } }
                }
            }
            label {
                "How to prevent the next one"
                textarea name="prevention" rows="3" maxlength=(MAX_PREVENTION_CHARS) {}
            }
            button.primary name="action" value="resolve" { "Save and resolve" }
        }
    }
}

fn past_resolution(state: State, resolution: &Resolution) -> Markup {
    html! {
        div.resolution {
            p {
                @if state == State::Resolved { "Resolved " } @else { "Was resolved " }
                (text::ago(resolution.time))
                @if resolution.in_next_release { ", for the next release" }
                "."
                @if let Some(cause) = resolution.cause { " Cause: " (cause_label(cause)) "." }
            }
            @if !resolution.prevention.is_empty() { blockquote { (resolution.prevention) } }
        }
    }
}

pub async fn history(visit: &Visit, issue: &Issue, shown: &Event) -> Result<Markup, Problem> {
    let trend = visit.store.trends(&[issue.id], TREND_DAYS.into()).await?.pop().unwrap_or_default();
    let releases = visit.store.issue_releases(issue.id).await?;
    let recent = visit.store.events(issue.id, None, 5).await?.events;
    let groupings = visit.store.groupings(issue.id).await?;
    Ok(html! {
        div.card.history {
            section {
                h2 { (text::counted(issue.count, "event")) small { "last " (TREND_DAYS) " days" } }
                (chart::sparkline(&trend))
                ul.rows {
                    li { "First seen" (text::ago(issue.first_seen)) }
                    li { "Last seen" (text::ago(issue.last_seen)) }
                }
            }
            @if !releases.is_empty() { (release_counts(visit, &releases)) }
            section {
                h2 {
                    "Latest events" small { a href={ (visit.issue_path(issue.id)) "/events" } { "All events" } }
                }
                ul.rows {
                    @for event in &recent {
                        li {
                            a href=(visit.event_path(issue.id, &event.id))
                                aria-current=[(event.id == shown.id).then_some("true")] { (text::exact(event.time)) }
                            span.muted { (text::source(event.source)) }
                        }
                    }
                }
            }
            section {
                h2 { "Grouped by" }
                @for (_, parts) in groupings.iter().take(20) {
                    ul.grouping { @for part in parts { li { code { (text::clipped(part, 300)) } } } }
                }
            }
        }
    })
}

fn release_counts(visit: &Visit, releases: &[(String, u64)]) -> Markup {
    html! {
        section {
            h2 {
                "Releases" @if releases.len() > MAX_RELEASES { small { (MAX_RELEASES) " of " (releases.len()) } }
            }
            ul.rows {
                @for (release, count) in releases.iter().take(MAX_RELEASES) {
                    li {
                        a href=(with_query(&visit.path("issues"), [("state", "all"), ("release", release)])) {
                            code { (text::clipped(release, 40)) }
                        }
                        span { (text::number(*count)) }
                    }
                }
            }
        }
    }
}
