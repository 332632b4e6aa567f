//! Line coverage in the terminal and in the HTML report.

use std::cmp::Reverse;

use maud::{Markup, html};

use super::terminal::{BOLD, counted, line, printable};
use crate::lines::{ChangeCoverage, FileCoverage, LineCoverage};

const FUNCTIONS_IN_TERMINAL: usize = 5;
const MISSED_LINES_IN_TERMINAL: usize = 30;
const FUNCTIONS_IN_HTML: usize = 10;

pub(super) const STYLE: &str = "\
.lines{width:100%;border-collapse:collapse;font-size:.9rem}.lines td{border-top:1px solid var(--line);vertical-align:top}\
.lines .number{text-align:right;white-space:nowrap;width:1%;font-variant-numeric:tabular-nums}\
.lines details{margin:0}.lines summary{cursor:pointer}.lines meter{width:min(8rem,12vw)}";

pub(super) fn terminal(coverage: &LineCoverage) -> String {
    let mut lines = vec![format!("{BOLD}Lines run:{BOLD:#} {}", share(coverage))];
    lines.extend(coverage.problems.iter().map(|problem| format!("  {}", line(problem))));
    for (path, function) in coverage.largest_never_entered(FUNCTIONS_IN_TERMINAL) {
        let (name, size) = (line(&function.name), counted(function.lines, "line"));
        lines.push(format!("  never entered: {name} ({}:{}), {size}", line(path), function.line));
    }
    if let Some(change) = &coverage.change {
        lines.push(format!("\n{BOLD}{}{BOLD:#}", change_headline(change)));
        let missed = change.never_ran.iter().take(MISSED_LINES_IN_TERMINAL);
        lines.extend(missed.map(|missed| format!("  {}", line(&missed.to_string()))));
        if change.never_ran.len() > MISSED_LINES_IN_TERMINAL {
            let more = change.never_ran.len() - MISSED_LINES_IN_TERMINAL;
            lines.push(format!("  and {more} more, which --json lists"));
        }
        lines.extend(unmeasured(change).map(|files| format!("  {}", line(&files))));
    }
    lines.join("\n") + "\n"
}

fn change_headline(change: &ChangeCoverage) -> String {
    let (all, run) = (counted(change.lines.total, "line"), change.lines.run);
    match (change.lines.total, change.never_ran.len()) {
        (0, _) if change.unmeasured.is_empty() => "Your change adds no line that can run.".to_owned(),
        (0, _) => "It is unknown which lines of your change ran.".to_owned(),
        (1, 0) => format!("Your change has {all}; it ran."),
        (_, 0) => format!("Your change has {all}; all ran."),
        (_, 1) => format!("Your change has {all}; {run} ran; this one never ran:"),
        (_, missed) => format!("Your change has {all}; {run} ran; these {missed} never ran:"),
    }
}

fn unmeasured(change: &ChangeCoverage) -> Option<String> {
    Some(match &change.unmeasured[..] {
        [] => return None,
        [only] => format!("not measured: {only}"),
        [first, rest @ ..] => {
            format!("not measured: {first} and {}", counted(rest.len() as u64, "other file"))
        }
    })
}

pub(super) fn section(coverage: &LineCoverage) -> Markup {
    let functions = coverage.largest_never_entered(FUNCTIONS_IN_HTML);
    let mut files: Vec<_> = coverage.files.iter().collect();
    files.sort_by_key(|file| Reverse(file.lines.total.saturating_sub(file.lines.run)));
    html! {
        h2 { "Lines run: " (share(coverage)) }
        @for problem in &coverage.problems { p { (printable(problem)) } }
        @if let Some(change) = &coverage.change {
            h3 { (change_headline(change)) }
            @if !change.never_ran.is_empty() {
                ul { @for missed in &change.never_ran { li { code { (printable(&missed.to_string())) } } } }
            }
            @if let Some(files) = unmeasured(change) { p { (printable(&files)) } }
        }
        @if !functions.is_empty() {
            h3 { "The largest functions never entered" }
            table.lines {
                tr { th { "function" } th { "place" } th.number { "lines" } }
                @for (path, function) in functions {
                    tr {
                        td { code { (printable(&function.name)) } }
                        td { code { (printable(path)) ":" (function.line) } }
                        td.number { (function.lines) }
                    }
                }
            }
        }
        @if !files.is_empty() {
            h3 { "By file, most lines missed first" }
            table.lines {
                tr { th { "file" } th.number { "run" } th.number { "lines" } th.number colspan="2" { "share" } }
                @for file in files { (row(file)) }
            }
        }
    }
}

fn row(file: &FileCoverage) -> Markup {
    let stretch = |[first, last]: &[u32; 2]| {
        if first == last { first.to_string() } else { format!("{first}–{last}") }
    };
    let missed: Vec<_> = file.missed.iter().map(stretch).collect();
    let functions: Vec<_> = file.never_entered.iter().map(|function| printable(&function.name)).collect();
    html! {
        tr {
            td {
                details {
                    summary { code { (printable(&file.path)) } }
                    @if missed.is_empty() { p { "Every line ran." } } @else { p { "Never ran: " (missed.join(", ")) } }
                    @if !functions.is_empty() { p { "Never entered: " code { (functions.join(", ")) } } }
                }
            }
            td.number { (file.lines.run) }
            td.number { (file.lines.total) }
            td.number { meter value=(file.lines.run) max=(file.lines.total) aria-hidden="true" {} }
            td.number { (file.lines.percent()) }
        }
    }
}

fn share(coverage: &LineCoverage) -> String {
    coverage.lines.map_or_else(|| "unknown".to_owned(), |lines| lines.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lines::{LineCount, MissedFunction};

    #[test]
    fn names_stay_text_and_unknown_is_no_number() {
        let lines = LineCount { run: 1, total: 4 };
        let never_entered = vec![MissedFunction { name: "<b>\x1b[2J".into(), line: 2, lines: 3 }];
        let file = FileCoverage { path: "<i>.py".into(), lines, missed: vec![[2, 4]], never_entered };
        let known = LineCoverage { lines: Some(lines), files: vec![file], ..LineCoverage::default() };
        assert!(
            terminal(&known).contains("25.0% (1 of 4)\n  never entered: <b>\\u{1b}[2J (<i>.py:2), 3 lines")
        );
        let page = section(&known).into_string();
        assert!(page.contains("&lt;i&gt;.py") && page.contains("2–4") && !page.contains("<b>"), "{page}");

        let unknown = LineCoverage { problems: vec!["no pcov".into()], ..LineCoverage::default() };
        for text in [terminal(&unknown), section(&unknown).into_string()] {
            assert!(text.contains("unknown") && text.contains("no pcov") && !text.contains('%'), "{text}");
        }
    }
}
