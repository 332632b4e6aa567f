//! The runs that sent their findings here, with what each covered and left out.

use maud::{Markup, html};
use stumble_collector::{Promotion, RunRecord, WithPromotion};

use crate::layout::{self, Page};
use crate::visit::{Visit, dsn};
use crate::{chart, text};

const MAX_GAPS: usize = 50;

pub async fn show(visit: Visit) -> Page {
    let runs = visit.store.rounds(visit.project.id, 50).await?;
    let content = html! {
        div.heading { h1 { "Runs" } }
        @if runs.is_empty() {
            div.card {
                p { "No walk has reported here yet. This one would:" }
                pre.copy {
                    code { "stumble walk localhost:8000 --inbox " (dsn(&visit.root, &visit.project)) }
                }
            }
        }
        (trend(&runs))
        @for run in &runs { (card(run)) }
    };
    layout::page(&visit, "runs", "Runs", content).await
}

/// The share of lines run by each run that measured it. `runs` has the latest first.
fn trend(runs: &[WithPromotion<RunRecord>]) -> Markup {
    let name = |run: &RunRecord| {
        let release = run.release.as_ref().map(|release| format!(", release {release:.12}"));
        format!("{}{}", run.time.strftime("%Y-%m-%d %H:%M UTC"), release.unwrap_or_default())
    };
    let shares: Vec<_> =
        runs.iter().rev().filter_map(|round| Some((name(&round.run), round.lines?))).collect();
    html! {
        @if let [.., (_, before), (_, latest)] = shares[..] {
            section.card {
                h2 {
                    "Lines run"
                    small { (latest.percent()) " in the latest run, " (before.percent()) " in the one before" }
                }
                (chart::line_shares(&shares))
            }
        }
    }
}

fn card(WithPromotion { run, promotion, lines }: &WithPromotion<RunRecord>) -> Markup {
    let stats = &run.stats;
    let mut figures = vec![
        ("Findings", text::number(run.findings)),
        ("Routes", text::number(stats.routes)),
        (
            "Forms accepted",
            format!("{} of {}", text::number(stats.forms_accepted), text::number(stats.forms)),
        ),
        ("Steps", text::number(stats.steps)),
        ("Requests", text::number(stats.requests)),
        ("Time", format!("{:.1} s", stats.seconds)),
    ];
    if let Some(lines) = lines {
        figures.insert(1, ("Lines run", lines.percent()));
    }
    html! {
        section.card.run {
            h2 {
                code { (text::clipped(&run.target, 200)) }
                small {
                    (text::ago(run.time)) " · seed " (run.seed)
                    @if let Some(release) = &run.release { " · release " (release) }
                }
            }
            @if let Some(promotion) = promotion {
                @let is_held = matches!(promotion, Promotion::Held { .. });
                p {
                    @if is_held { strong { (text::clipped(&promotion.to_string(), 600)) } }
                    @else { span.badge.resolved { (promotion) } }
                }
            }
            dl.figures { @for (label, figure) in figures { div { dt { (label) } dd { (figure) } } } }
            @if !run.gaps.is_empty() {
                details {
                    summary { "Left out: " (run.gaps.len()) }
                    dl.pairs {
                        @for gap in run.gaps.iter().take(MAX_GAPS) {
                            dt { code { (text::clipped(&gap.subject, 200)) } }
                            dd { (text::clipped(&gap.reason, 400)) }
                        }
                    }
                }
            }
        }
    }
}
