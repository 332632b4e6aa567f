//! Findings and runs as a person reads them in a terminal.
//!
//! The text always has colour codes, which the writer strips where they are unwanted. Those are its
//! only control characters besides line ends: whatever a server said goes through [`printable`].

use std::collections::BTreeMap;

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use crate::lines::LineCoverage;
use crate::{Coverage, Excerpt, Finding, Gap, GapKind, Run, Severity, Stats};

const ERROR: Style = AnsiColor::Red.on_default().bold();
const WARNING: Style = AnsiColor::Yellow.on_default().bold();
const CLEAN: Style = AnsiColor::Green.on_default().bold();
pub(super) const BOLD: Style = Style::new().bold();
const DIM: Style = Style::new().dimmed();

const TRACE_LINES: usize = 6;
const STEPS_SHOWN: usize = 20;
const GAPS_OF_A_KIND: usize = 4;
const MAX_LINE_CHARS: usize = 240;
/// Longer, because any of a step's values may be the one that matters.
const MAX_STEP_CHARS: usize = 1000;

/// Every new finding, the most severe last so that it stays on the screen, and then the summary.
/// `again` gives the command that replays a finding.
pub fn run(run: &Run, again: impl Fn(&Finding) -> Option<String>) -> String {
    with_lines(run, None, again)
}

/// The same, with the lines that ran.
#[doc(hidden)]
pub fn with_lines(
    run: &Run,
    lines: Option<&LineCoverage>,
    again: impl Fn(&Finding) -> Option<String>,
) -> String {
    // Places in files read best from the top down.
    let (in_files, walked): (Vec<_>, Vec<_>) =
        run.findings.iter().filter(|found| found.new).partition(|it| it.file.is_some());
    let mut findings: Vec<_> = in_files.into_iter().chain(walked.into_iter().rev()).collect();
    findings.sort_by_key(|found| (found.severity, found.reproduced != Some(false), is_crash(found)));
    let mut blocks: Vec<_> = findings.iter().map(|found| finding(found, again(found).as_deref())).collect();
    if let Some(reason) = run.why_inconclusive() {
        blocks.insert(0, format!("{WARNING}Inconclusive:{WARNING:#} {}\n", line(&reason)));
    }
    blocks.extend(coverage(&run.coverage));
    blocks.extend(gaps(&run.gaps));
    blocks.extend(lines.map(super::lines::terminal));
    blocks.push(summary(run));
    blocks.join("\n")
}

/// One finding: what is wrong, where, the steps there, and the commands that repeat it.
pub fn finding(finding: &Finding, again: Option<&str>) -> String {
    let style = if finding.severity == Severity::Error { ERROR } else { WARNING };
    let (severity, check, message) = (finding.severity, line(&finding.check), line(&finding.message));
    let mut head = vec![place(finding)];
    if !finding.also.is_empty() {
        head.push(format!("also {}", line(&finding.also.join(", "))));
    }
    head.extend(
        finding.blame.as_ref().map(|blame| format!("first bad commit: {}", line(&blame.to_string()))),
    );
    if finding.reproduced == Some(false) {
        head.push(format!("{WARNING}not reproduced:{WARNING:#} these steps did not bring it back"));
    } else if finding.reproduced.is_none() && !finding.steps.is_empty() {
        head.push(format!("{DIM}not confirmed: the run did not try these steps alone{DIM:#}"));
    }
    let picture = finding.screenshot.as_deref().filter(|path| !path.starts_with(Finding::JPEG_URL));
    let commands = [("see:  ", picture), ("curl: ", finding.curl.as_deref()), ("again:", again)]
        .into_iter()
        .filter_map(|(label, command)| Some(format!("{DIM}{label}{DIM:#} {}", printable(command?))));

    let paragraphs = [
        head,
        finding.excerpt.as_ref().map(|found| excerpt(found, style)).unwrap_or_default(),
        finding.trace.as_deref().map(trace).unwrap_or_default(),
        steps(finding),
        commands.collect(),
    ];
    let paragraphs: Vec<_> =
        paragraphs.iter().filter(|lines| !lines.is_empty()).map(|lines| lines.join("\n  ")).collect();
    format!("{style}{severity}[{check}]{style:#}: {BOLD}{message}{BOLD:#}\n  {}\n", paragraphs.join("\n\n  "))
}

/// One finding on one line.
pub fn headline(finding: &Finding) -> String {
    format!("{}: {}", place(finding), line(&finding.message))
}

/// One finding without colour.
pub(super) fn plain(found: &Finding) -> String {
    anstream::adapter::strip_str(&finding(found, None)).to_string()
}

/// How much a run has done, such as `500 steps, 12 routes, 3 of 4 forms accepted`.
pub fn progress(stats: &Stats) -> String {
    let (mut steps, routes) = (counted(stats.steps, "step"), counted(stats.routes, "route"));
    steps.extend((stats.browser_steps > 0).then(|| format!(" ({} in the browser)", stats.browser_steps)));
    format!("{steps}, {routes}, {} of {} accepted", stats.forms_accepted, counted(stats.forms, "form"))
}

/// A number with its noun, such as `1 step` or `2 steps`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `text` on one line, with whatever could steer a terminal written as an escape.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if steers_terminal(character) {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

/// Control characters, and those that break or reorder a line.
pub(super) fn steers_terminal(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

pub(super) fn line(text: &str) -> String {
    cut(text, MAX_LINE_CHARS)
}

fn cut(text: &str, max_chars: usize) -> String {
    match text.char_indices().nth(max_chars) {
        Some((end, _)) => printable(&text[..end]) + "…",
        None => printable(text),
    }
}

fn is_crash(finding: &Finding) -> bool {
    finding.trace.is_some() || finding.status.is_some_and(|status| status >= 500)
}

pub(super) fn place(finding: &Finding) -> String {
    let in_file = finding.file.as_deref().map(|file| {
        let number = finding.line.map(|number| format!(":{number}")).unwrap_or_default();
        let time = finding.time.as_ref().map(|time| format!(", at {}", line(time))).unwrap_or_default();
        format!("{}{number}{time}", line(file))
    });
    let route = match (in_file, line(&finding.route)) {
        (None, route) if route.is_empty() => "tied to no request".into(),
        (None, route) => route,
        (Some(in_file), route) if route.is_empty() => in_file,
        (Some(in_file), route) => format!("{in_file}; {route}"),
    };
    let status = finding.status.map(|status| format!(" answered {status}")).unwrap_or_default();
    let times = if finding.count > 1 { format!(", {} times", finding.count) } else { String::new() };
    format!("{route}{status}{times}")
}

fn excerpt(excerpt: &Excerpt, style: Style) -> Vec<String> {
    let part = |skip, take| printable(&excerpt.text.chars().skip(skip).take(take).collect::<String>());
    let gutter = format!("line {}:{}", excerpt.line, excerpt.column);
    let indent = " ".repeat(part(0, excerpt.mark_start).width());
    let carets = "^".repeat(part(excerpt.mark_start, excerpt.mark_length).width().max(1));
    vec![
        format!("{DIM}{gutter} |{DIM:#} {}", printable(&excerpt.text)),
        format!("{DIM}{} |{DIM:#} {indent}{style}{carets}{style:#}", " ".repeat(gutter.len())),
    ]
}

/// The end of the trace that is nearest to the crash. Python writes that last, the others first.
fn trace(text: &str) -> Vec<String> {
    let mut lines: Vec<_> = text
        .lines()
        .filter(|text| !text.trim().is_empty())
        .map(|text| line(&text.trim_end().replace('\t', "    ")))
        .collect();
    if lines.len() > TRACE_LINES + 1 {
        let dropped = lines.len() - TRACE_LINES;
        let range =
            if text.contains("most recent call last") { 0..dropped } else { TRACE_LINES..lines.len() };
        lines.splice(range, [format!("… {dropped} more lines")]);
    }
    lines.iter().map(|text| format!("{DIM}| {text}{DIM:#}")).collect()
}

fn steps(finding: &Finding) -> Vec<String> {
    let width = finding.steps.len().to_string().len();
    let dropped = finding.steps.len().saturating_sub(STEPS_SHOWN);
    let mut lines = Vec::new();
    lines.extend(manner(finding).map(|manner| format!("{DIM}{manner}:{DIM:#}")));
    if dropped > 0 {
        lines.push(format!("{DIM}… {}{DIM:#}", counted(dropped as u64, "earlier step")));
    }
    let shown = (1..).zip(&finding.steps).skip(dropped);
    lines.extend(
        shown.map(|(number, step)| format!("{number:width$}. {}", cut(&step.to_string(), MAX_STEP_CHARS))),
    );
    lines
}

/// How the steps are taken, where that needs saying.
pub fn manner(finding: &Finding) -> Option<&'static str> {
    match (finding.signed_in, finding.browser) {
        _ if finding.steps.is_empty() => None,
        (true, true) => Some("signed in, in a browser"),
        (true, false) => Some("signed in"),
        (false, true) => Some("in a browser"),
        (false, false) => None,
    }
}

fn coverage(rows: &[Coverage]) -> Option<String> {
    let mut lines = vec![format!("{BOLD}passed  failed  undecided  cancelled{BOLD:#}")];
    for row in rows {
        let Coverage { passed, failed, undecided, cancelled, .. } = row;
        let idle = if passed + failed + undecided + cancelled == 0 {
            format!(": {WARNING}never started{WARNING:#}")
        } else {
            String::new()
        };
        lines.push(format!(
            "{passed:6}  {failed:6}  {undecided:9}  {cancelled:9}  {}, row {}{idle}",
            line(&row.rule),
            row.row
        ));
    }
    (!rows.is_empty()).then(|| lines.join("\n") + "\n")
}

fn gaps(gaps: &[Gap]) -> Option<String> {
    let mut by_kind = BTreeMap::<GapKind, Vec<&Gap>>::new();
    for gap in gaps {
        by_kind.entry(gap.kind).or_default().push(gap);
    }
    let mut lines = Vec::new();
    for (kind, mut gaps) in by_kind {
        gaps.sort_by_key(|gap| std::cmp::Reverse(gap.count));
        lines.push(format!("{BOLD}{}{BOLD:#} ({})", heading(kind), gaps.len()));
        for gap in gaps.iter().take(GAPS_OF_A_KIND) {
            let parts = [gap.subject.as_str(), gap.reason.as_str()];
            let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_empty()).map(line).collect();
            lines.push(format!("  {}", parts.join(": ")));
        }
        if gaps.len() > GAPS_OF_A_KIND {
            lines.push(format!("  {DIM}… {} more; --json lists all{DIM:#}", gaps.len() - GAPS_OF_A_KIND));
        }
    }
    (!lines.is_empty()).then(|| lines.join("\n") + "\n")
}

pub(super) fn heading(kind: GapKind) -> &'static str {
    match kind {
        GapKind::EndedEarly => "Ended early",
        GapKind::NeedsBrowser => "Pages that need --browser",
        GapKind::Blocked => "Blocked in the browser",
        GapKind::Login => "Trouble signing in",
        GapKind::FormNeverAccepted => "Forms never accepted",
        GapKind::ContractNeverApplied => "Contracts never applied",
        GapKind::VariableNeverMatched => "Variables never matched",
        GapKind::RouteNeverReached => "Routes never reached",
        GapKind::Unchecked => "Unchecked",
        GapKind::Limit => "Limits reached",
        GapKind::Skipped => "Skipped",
        GapKind::KnownNotSeen => "Known, but not seen",
    }
}

/// Such as `2 errors and 1 warning`, or `No new findings, 3 known`.
pub(super) fn verdict(run: &Run) -> String {
    let count =
        |severity| run.findings.iter().filter(|found| found.new && found.severity == severity).count() as u64;
    let known = run.findings.iter().filter(|found| !found.new).count();
    let (new, rest) = if known > 0 { ("new ", format!(", {known} known")) } else { ("", String::new()) };
    let [errors, warnings] =
        [Severity::Error, Severity::Warning].map(|it| counted(count(it), &format!("{new}{it}")));
    match (count(Severity::Error), count(Severity::Warning)) {
        (0, 0) if run.why_inconclusive().is_some() => format!("Inconclusive{rest}"),
        (0, 0) => format!("No {new}findings{rest}"),
        (0, _) => warnings + &rest,
        (_, 0) => errors + &rest,
        _ => format!("{errors} and {warnings}{rest}"),
    }
}

fn summary(run: &Run) -> String {
    let style = match run.findings.iter().filter(|found| found.new).map(|found| found.severity).max() {
        None if run.why_inconclusive().is_none() => CLEAN,
        None | Some(Severity::Warning) => WARNING,
        Some(Severity::Error) => ERROR,
    };
    let joint = match run.stats {
        Stats { lines: Some(_), .. } => "against",
        Stats { lint: Some(_), requests: 0, .. } => "in",
        _ => "at",
    };
    format!("{style}{}{style:#} {joint} {}\n{}\n", verdict(run), line(&run.target), extent(run))
}

/// How much a whole run did, and in what time.
pub(super) fn extent(run: &Run) -> String {
    let stats = &run.stats;
    let linted = stats.lint.map(|lint| {
        format!(
            "{}, {} checked, {} unchecked",
            counted(lint.files, "file"),
            counted(lint.references, "reference"),
            lint.unchecked
        )
    });
    match (stats.lines, linted) {
        (Some(lines), _) => format!("{} in {:.1} s", counted(lines, "line"), stats.seconds),
        (_, Some(linted)) if stats.requests == 0 => format!("{linted} in {:.1} s", stats.seconds),
        (_, linted) => format!(
            "{}{}, {} in {:.1} s, seed {}",
            linted.map(|linted| linted + "; ").unwrap_or_default(),
            progress(stats),
            counted(stats.requests, "request"),
            stats.seconds,
            run.seed
        ),
    }
}
