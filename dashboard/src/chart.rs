//! Charts as inline SVG. They stretch to their box, and classes colour them.

use maud::{Markup, html};
use stumble_collector::Tally;
use stumble_report::lines::LineCount;

use crate::text::{counted, number};

const HEIGHT: u64 = 100;
/// The least height of a bar that stands for more than nothing.
const VISIBLE: u64 = 10;
const SLOT: usize = 10;
/// Fewer runs than this would make bars as wide as the page.
const MIN_RUN_SLOTS: usize = 20;

/// Events by day, the last being today.
pub fn sparkline(days: &[u64]) -> Markup {
    let most = days.iter().copied().max().unwrap_or_default();
    let label = format!("{} in the last {} days", counted(days.iter().sum(), "event"), days.len());
    let bars = html! {
        @for (day, &count) in days.iter().enumerate() {
            @let height = scaled(count, most).max(4);
            rect.none[count == 0] x=(day * SLOT + 1) y=(HEIGHT - height) width="7" height=(height) {}
        }
    };
    drawing("sparkline", days.len() * SLOT, &label, &bars)
}

/// New and fixed issues side by side, for each tally.
pub fn columns(tallies: &[Tally]) -> Markup {
    let most = tallies.iter().map(|tally| tally.new.max(tally.fixed)).max().unwrap_or_default();
    let bars = html! {
        @for (place, tally) in tallies.iter().enumerate() {
            @for (class, count, offset) in [("new", tally.new, 1), ("fixed", tally.fixed, 5)] {
                @let height = scaled(count, most);
                rect class=(class) x=(place * SLOT + offset) y=(HEIGHT - height) width="3.6" height=(height) {
                    title { (tally.label) ": " (number(count)) " " (class) }
                }
            }
        }
    };
    html! {
        p.axis { span { (number(most)) } }
        (drawing("columns", tallies.len() * SLOT, "New and fixed issues by day", &bars))
        p.axis {
            @for tally in [tallies.first(), tallies.last()].into_iter().flatten() { span { (tally.label) } }
        }
    }
}

/// The share of lines for each named run, from 0% to 100%. The latest is the last, at the right edge.
pub fn line_shares(runs: &[(String, LineCount)]) -> Markup {
    let slots = runs.len().max(MIN_RUN_SLOTS);
    let bars = html! {
        @for (place, (name, lines)) in (slots - runs.len()..).zip(runs) {
            @let height = (lines.permille() * HEIGHT).div_ceil(1000);
            rect x=(place * SLOT + 1) y=(HEIGHT - height) width="8" height=(height) { title { (name) ": " (lines) } }
        }
    };
    html! {
        p.axis { span { "100%" } }
        (drawing("columns", slots * SLOT, "The share of lines that each run has run", &bars))
        p.axis { span { "0%" } span { (counted(runs.len() as u64, "run")) ", the latest last" } }
    }
}

/// One horizontal bar. It repeats a number beside it, so screen readers pass over it.
pub fn share(class: &str, part: u64, whole: u64) -> Markup {
    html! {
        svg.share viewBox="0 0 100 1" preserveAspectRatio="none" aria-hidden="true" {
            rect class=(class) width=(part.saturating_mul(100).div_ceil(whole.max(1))) height="1" {}
        }
    }
}

fn drawing(class: &str, width: usize, label: &str, bars: &Markup) -> Markup {
    html! {
        svg class=(class) viewBox={ "0 0 " (width) " " (HEIGHT) } preserveAspectRatio="none" role="img"
            aria-label=(label) { (bars) }
    }
}

fn scaled(count: u64, most: u64) -> u64 {
    if count == 0 { 0 } else { (count.saturating_mul(HEIGHT) / most).max(VISIBLE) }
}
