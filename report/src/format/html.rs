//! One HTML file with everything in it, to attach to a build or a mail. It has no script.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::terminal::{extent, heading, manner, place, printable, verdict};
use crate::lines::LineCoverage;
use crate::{Finding, Run};

const STYLE: &str = "\
:root{color-scheme:light dark;--line:light-dark(#d8dbe0,#3a3f47);--soft:light-dark(#f4f5f7,#22262c)}\
body{font:16px/1.5 system-ui,sans-serif;max-width:60rem;margin:2rem auto;padding:0 1rem;overflow-wrap:anywhere}\
article{border:1px solid var(--line);border-left:4px solid var(--tone);border-radius:6px;padding:0 1rem;margin:1rem 0}\
.error{--tone:light-dark(#b3261e,#ff8a80)}.warning{--tone:light-dark(#8a5a00,#ffcc66)}\
h3{font-size:1.05rem;margin:.8rem 0 0}h3 span{color:var(--tone)}p,ol,details{margin:.6rem 0}\
pre{background:var(--soft);padding:.6rem;overflow:auto;font-size:.85rem}li{margin:.2rem 0}\
th,td{padding:.2rem 1rem .2rem 0;text-align:left}img{max-width:100%;max-height:32rem;border:1px solid var(--line)}";

/// The report that `--html` writes.
pub fn run(run: &Run) -> String {
    with_lines(run, None)
}

/// The same, with the lines that ran.
#[doc(hidden)]
pub fn with_lines(run: &Run, lines: Option<&LineCoverage>) -> String {
    let (new, known): (Vec<_>, Vec<_>) = run.findings.iter().partition(|finding| finding.new);
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:";
                title { "Stumble: " (verdict(run)) }
                style { (PreEscaped(STYLE)) @if lines.is_some() { (PreEscaped(super::lines::STYLE)) } }
            }
            body {
                h1 { (verdict(run)) }
                p { code { (printable(&run.target)) } br; (extent(run)) }
                @for (title, findings) in [("New", new), ("Known", known)] {
                    @if !findings.is_empty() {
                        h2 { (title) }
                        @for found in findings { (finding(found)) }
                    }
                }
                @if !run.coverage.is_empty() {
                    h2 { "Decision tables" }
                    table {
                        tr { @for name in ["rule", "row", "passed", "failed", "undecided", "cancelled"] { th { (name) } } }
                        @for row in &run.coverage {
                            tr {
                                td { (printable(&row.rule)) } td { (row.row) }
                                @for count in [row.passed, row.failed, row.undecided, row.cancelled] { td { (count) } }
                            }
                        }
                    }
                }
                @if !run.gaps.is_empty() { h2 { "What the run could not do" } }
                @for gaps in run.gaps.chunk_by(|a, b| a.kind == b.kind) {
                    details {
                        summary { (heading(gaps[0].kind)) " (" (gaps.len()) ")" }
                        ul { @for gap in gaps { li { code { (printable(&gap.subject)) } ": " (printable(&gap.reason)) } } }
                    }
                }
                @if let Some(lines) = lines { (super::lines::section(lines)) }
            }
        }
    }
    .into_string()
}

fn finding(finding: &Finding) -> Markup {
    html! {
        article class=(finding.severity) id=(printable(&finding.id)) {
            h3 { span { (finding.severity) "[" (printable(&finding.check)) "]" } " " (printable(&finding.message)) }
            p { code { (place(finding)) } @if finding.reproduced == Some(false) { " (these steps did not bring it back)" } }
            @if let Some(excerpt) = &finding.excerpt {
                pre { "line " (excerpt.line) ": " (printable(&excerpt.text)) }
            }
            @if !finding.steps.is_empty() {
                @if let Some(manner) = manner(finding) { p { "Steps, " (manner) ":" } }
                ol { @for step in &finding.steps { li { b { (step.verb()) } " " code { (printable(&step.object())) } } } }
            }
            @if let Some(picture) = finding.screenshot.as_ref().filter(|it| it.starts_with(Finding::JPEG_URL)) {
                p { img src=(picture) alt="The page, with the elements at fault outlined"; }
            }
            @if let Some(curl) = &finding.curl { pre { (printable(curl)) } }
            @if let Some(trace) = &finding.trace {
                details { summary { "Stack trace" } pre { @for line in trace.lines() { (printable(&line.replace('\t', "    "))) "\n" } } }
            }
        }
    }
}
