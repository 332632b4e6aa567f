//! The list of a project's issues.

use maud::{Markup, html};
use stumble_collector::{Facets, Issue, State};

use super::{actions, first_report};
use crate::filter::{Filter, MAX_SEARCH_CHARS, SORTS, STATES, UNRESOLVED};
use crate::layout::{self, Page};
use crate::parameters::Parameters;
use crate::visit::Visit;
use crate::{chart, text};

const PAGE_SIZE: u16 = 50;
const TREND_DAYS: u16 = 14;

pub async fn show(visit: Visit, parameters: Parameters) -> Page {
    let filter = Filter::read(&parameters, UNRESOLVED)?;
    let facets = visit.store.facets(visit.project.id).await?;
    if facets.states.iter().all(|(_, count)| *count == 0) {
        return layout::page(&visit, "issues", "Issues", first_report::empty_inbox(&visit)).await;
    }
    let page = visit.store.issues(visit.project.id, &filter.query(PAGE_SIZE)).await?;
    let ids: Vec<_> = page.issues.iter().map(|issue| issue.id).collect();
    let trends = visit.store.trends(&ids, TREND_DAYS.into()).await?;

    let path = visit.path("issues");
    let content = html! {
        (actions::notice(&parameters))
        div.heading { h1 { "Issues" } (tabs(&path, &filter, &facets)) }
        (search(&path, &filter, &facets))
        @if page.issues.is_empty() {
            div.card.nothing {
                @if filter.is_narrowed() {
                    p { "No issue matches." }
                    a href={ (path) "?state=all" } { "Show all issues" }
                } @else {
                    p { "No " (filter.states.word) " issues here." }
                }
            }
        } @else {
            form.card.issues method="post" action=(filter.url(&path)) {
                (bulk_actions(&page.issues))
                ul { @for (issue, trend) in page.issues.iter().zip(&trends) { (row(&visit, issue, trend)) } }
            }
        }
        nav.pages aria-label="Pages" {
            @if filter.after.is_some() {
                a.button href=(filter.starting_after(None).url(&path)) { "First page" }
            }
            @if page.next.is_some() {
                a.button rel="next" href=(filter.starting_after(page.next).url(&path)) { "Next page" }
            }
        }
    };
    layout::page(&visit, "issues", "Issues", content).await
}

fn tabs(path: &str, filter: &Filter, facets: &Facets) -> Markup {
    html! {
        nav.tabs aria-label="States" {
            @for states in STATES {
                @let is_current = states.word == filter.states.word;
                @let counts = facets.states.iter().filter(|(state, _)| states.value.contains(state));
                // "Unresolved" says nearly the same as "Open".
                @if is_current || states.value != [State::Open] {
                    a href=(Filter { states, ..filter.starting_after(None) }.url(path))
                        aria-current=[is_current.then_some("page")] {
                        (states.label) " " span.count { (text::number(counts.map(|(_, count)| count).sum())) }
                    }
                }
            }
        }
    }
}

fn search(path: &str, filter: &Filter, facets: &Facets) -> Markup {
    html! {
        form.filters role="search" action=(path) {
            input type="hidden" name="state" value=(filter.states.word);
            input type="search" name="q" value=(filter.search) maxlength=(MAX_SEARCH_CHARS)
                aria-label="Words to find" placeholder="Search titles, messages and places";
            (facet("check", "All checks", &facets.checks, filter.check.as_ref()))
            (facet("release", "All releases", &facets.releases, filter.release.as_ref()))
            select name="sort" aria-label="Order" {
                @for sort in SORTS {
                    option value=(sort.word) selected[sort.word == filter.sort.word] { (sort.label) }
                }
            }
            button { "Search" }
        }
    }
}

fn facet(name: &str, any: &str, values: &[String], chosen: Option<&String>) -> Markup {
    let unlisted = chosen.filter(|chosen| !values.contains(chosen));
    html! {
        select name=(name) aria-label=(name) {
            option value="" { (any) }
            @for value in values.iter().chain(unlisted) {
                option value=(value) selected[Some(value) == chosen] { (text::clipped(value, 40)) }
            }
        }
    }
}

fn bulk_actions(issues: &[Issue]) -> Markup {
    let ids: Vec<_> = issues.iter().map(|issue| issue.id.to_string()).collect();
    html! {
        div.bulk {
            // One box that holds every id does without a script.
            input.all type="checkbox" name="issue" value=(ids.join(",")) aria-label="Select all on this page";
            div.buttons {
                @for action in actions::ACTIONS {
                    button name="action" value=(action.word) { (action.label) }
                }
            }
            span.trend aria-hidden="true" { (TREND_DAYS) " days" }
            span.events aria-hidden="true" { "Events" }
            span.seen aria-hidden="true" { "Last seen" }
        }
    }
}

fn row(visit: &Visit, issue: &Issue, trend: &[u64]) -> Markup {
    html! {
        li {
            input type="checkbox" name="issue" value=(issue.id) aria-label={ "Select issue " (issue.id) };
            div.summary {
                p.line {
                    a.title href=(visit.issue_path(issue.id)) { (text::clipped(&issue.title, 200)) }
                    @if !issue.title.contains(&issue.message) {
                        " " span.message { (text::clipped(&issue.message, 200)) }
                    }
                }
                p.line.facts {
                    span class={ "level " (text::level(issue.level)) } title=(text::level(issue.level)) {
                        (issue.check)
                    }
                    @if issue.state != State::Open { " " (badge(issue.state)) }
                    @if issue.has_steps { " " span.badge.steps { "steps" } }
                    " " code { (text::clipped(&issue.location, 200)) }
                }
            }
            span.trend { (chart::sparkline(trend)) }
            span.events {
                (text::number(issue.count))
                span.unit { @if issue.count == 1 { " event" } @else { " events" } }
            }
            span.seen { (text::ago(issue.last_seen)) }
        }
    }
}

pub fn badge(state: State) -> Markup {
    html! { span class={ "badge " (text::state(state)) } { (text::state(state)) } }
}
