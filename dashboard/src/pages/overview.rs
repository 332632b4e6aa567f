//! New and fixed issues by day and by release, and why faults came about.

use maud::{Markup, html};
use stumble_collector::{Cause, State, Tally};

use super::actions::cause_label;
use crate::layout::{self, Page};
use crate::parameters::{Choice, Parameters, choice, with_query};
use crate::visit::Visit;
use crate::{chart, text};

const PERIODS: [Choice<u16>; 3] =
    [choice("7", "7 days", 7), choice("30", "30 days", 30), choice("90", "90 days", 90)];

pub async fn show(visit: Visit, query: Parameters) -> Page {
    let period = query.choice("days", &PERIODS)?.unwrap_or(PERIODS[1]);
    let overview = visit.store.overview(visit.project.id, period.value.into()).await?;
    let states = visit.store.facets(visit.project.id).await?.states;
    let now =
        |wanted| states.iter().filter(|(state, _)| *state == wanted).map(|(_, count)| count).sum::<u64>();
    let figures = [
        ("Unresolved".into(), now(State::Open) + now(State::Regressed)),
        ("Regressed".into(), now(State::Regressed)),
        (format!("New in {}", period.label), overview.by_day.iter().map(|day| day.new).sum()),
        (format!("Fixed in {}", period.label), overview.by_day.iter().map(|day| day.fixed).sum()),
    ];
    let content = html! {
        div.heading {
            h1 { "Overview" }
            nav.tabs aria-label="Period" {
                @for other in PERIODS {
                    a href={ "?days=" (other.word) } aria-current=[(other.word == period.word).then_some("page")] {
                        (other.label)
                    }
                }
            }
        }
        dl.figures {
            @for (label, count) in figures { div.card { dt { (label) } dd { (text::number(count)) } } }
        }
        (by_day(&overview.by_day))
        div.halves { (by_release(&visit, &overview.by_release)) (causes(&overview.causes)) }
    };
    layout::page(&visit, "overview", "Overview", content).await
}

fn by_day(days: &[Tally]) -> Markup {
    html! {
        section.card {
            h2 { "By day" small { span.level.error { "new" } " " span.level.fixed { "fixed" } } }
            (chart::columns(days))
            details {
                summary { "As a table" }
                table {
                    thead { tr { th { "Day (UTC)" } th.number { "New" } th.number { "Fixed" } } }
                    tbody {
                        @for day in days.iter().rev().filter(|day| day.new + day.fixed > 0) {
                            tr { td { (day.label) } td.number { (day.new) } td.number { (day.fixed) } }
                        }
                    }
                }
            }
        }
    }
}

fn by_release(visit: &Visit, releases: &[Tally]) -> Markup {
    let most = releases.iter().map(|release| release.new.max(release.fixed)).max().unwrap_or_default();
    html! {
        section.card {
            h2 { "By release" }
            @if releases.is_empty() {
                p.muted { "No report has named its release. Set " code { "release" } " in the SDK." }
            } @else {
                table {
                    thead { tr { th { "Release" } th colspan="2" { "New" } th colspan="2" { "Fixed" } } }
                    tbody {
                        @for release in releases {
                            @let fields = [("state", "all"), ("release", &release.label)];
                            tr {
                                td {
                                    a href=(with_query(&visit.path("issues"), fields)) { code { (release.label) } }
                                }
                                @for (class, count) in [("new", release.new), ("fixed", release.fixed)] {
                                    td.number.tight { (text::number(count)) }
                                    td.bar { (chart::share(class, count, most)) }
                                }
                            }
                        }
                    }
                }
            }
        }
    }
}

fn causes(causes: &[(Cause, u64)]) -> Markup {
    let total = causes.iter().map(|(_, count)| count).sum();
    html! {
        section.card {
            h2 { "Causes" }
            @if total == 0 {
                p.muted { "Note the cause when you resolve an issue, and the pattern shows here." }
            } @else {
                table {
                    thead { tr { th { "Cause" } th colspan="2" { "Issues" } } }
                    tbody {
                        @for &(cause, count) in causes {
                            tr {
                                td { (cause_label(cause)) }
                                td.number.tight { (text::number(count)) }
                                td.bar { (chart::share("plain", count, total)) }
                            }
                        }
                    }
                }
            }
        }
    }
}
