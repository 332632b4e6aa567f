//! Traces as error pages show them.
//!
//! A page loses line ends and indentation, and some servers restyle the trace. Where the text can be put
//! back into the form that a log has, it is, and the log's parser reads it.

use super::crash_site::printed_line;
use super::runtime::{group, number};
use super::{CrashSite, Exception, Frame, StackTrace, TraceKind, find_all};

patterns! {
    SIGN = r"(?x-u) Traceback\x20\(most | line\x20\d | \.(?:java|kt|scala|groovy):\d+\) | \.[cm]?[jt]s:\d+:\d
      | \.php[(:]\d | \.e?rb:\d+:in | \.go:\d | panicked\x20at | Assertion | Exception[:\]] | Error: | \.py:\d+:";
    RUN_ON = r"(?x)\x20(
        at\x20[\w$./<>]+\([\w$]+\.\w+:\d+\) | at\x20[\w$./<>]+\((?:Native\x20Method|Unknown\x20Source|<generated>)\)
      | at\x20(?:[\w$.<>]+\x20(?:\[as\x20\w+\]\x20)?\()?(?:/|node:|file:)\S+:\d+:\d+
      | Caused\x20by:\x20 | \.\.\.\x20\d+\x20more | Stack\x20trace: | \#\d+\x20(?:/|[A-Z]:\\|\{main\}|\[internal)
      | Next\x20[\w\\]+:\x20 | thrown\x20in\x20 | File\x20\x22[^\x22]+\x22,\x20line\x20\d )";
    BARE_JAVA_FRAME = r"(?m)^\t([\w$./<>]+\([^()\n]*\))$";
    CAUSE_HEADING = r"(?mi)^(?:Root Cause|Caused by:)\n+";
    DJANGO_SUMMARY = r"(?m)^Exception Type:\s+([\w.]+).*\nException Value:\s*?(.*)\n?(.*)";
    DJANGO_FRAME = r#"(?m)^\s*(?:File ")?(\S[^\n"]*?)"?, line (\d+), in (\S+)$"#;
    RAILS_HEADING = r"(?m)^([A-Z][\w:]*) in [\w:]+#\w+\n(?:Showing .*\n)?(.*)";
    RAILS_FRAME = r"(?m)^(\S.*?):(\d+):in [`'](.*)'$";
    ASP_NET_SECTION = r"(?m)^\[([\w.]+Exception)(?: \(0x\w+\))?: (.*)\]\n((?: +\S.*\n?)+)";
    ASP_NET_FRAME = r"(?m)^ +([^\s(]+)\(.*?\)(?: in (.+):(\d+))?";
    HEADLINE = r"(?x)^(
        (?:Type|Value|Reference|Range|Key|Index|Attribute|Name|ZeroDivision|DivisionByZero|ArgumentCount|NoMethod)Error
      | (?:java|System)\.[\w.]+Exception | (?:PDO|Runtime|Logic|InvalidArgument|Error)Exception ):\x20(.+)";
}

/// The traces in a page's visible text. Whether they are leaks or samples is for the caller to judge.
///
/// A short page that only names a runtime's exception gives a trace without frames.
pub fn shown_on_page(visible_text: &str) -> Vec<StackTrace> {
    if !SIGN.is_match(visible_text) {
        return Vec::new();
    }
    let text = visible_text.replace('\u{a0}', " ").replace('\r', "");
    if let Some(trace) = django(&text).or_else(|| rails(&text)).or_else(|| asp_net(&text)) {
        return vec![trace];
    }
    let mut traces = find_all(&as_logged(&text));
    let mut seen = std::collections::HashSet::new();
    traces.retain(|trace| seen.insert(CrashSite::of(trace).id()));
    if traces.is_empty() {
        traces.extend(headline(&text));
    }
    traces
}

fn as_logged(text: &str) -> String {
    let mut lines = String::new();
    for line in text.lines() {
        let (indentation, rest) = line.split_at(line.len() - line.trim_start().len());
        lines.extend([indentation, &RUN_ON.replace_all(rest, "\n$1"), "\n"]);
    }
    let lines = BARE_JAVA_FRAME.replace_all(&lines, "\tat $1");
    CAUSE_HEADING.replace_all(&lines, "Caused by: ").into_owned()
}

fn django(text: &str) -> Option<StackTrace> {
    let summary = DJANGO_SUMMARY.captures(text)?;
    let message =
        [group(&summary, 2), group(&summary, 3)].into_iter().map(str::trim).find(|line| !line.is_empty());
    let mut exception = Exception::new(&summary[1], message.unwrap_or(""));
    // The page gives no types for the causes, so only the last exception is read.
    let last = text.rsplit("the above exception (").next()?.rsplit("The above exception (").next()?;
    exception.frames = DJANGO_FRAME
        .captures_iter(last)
        .filter(|frame| !frame[1].starts_with("Exception Location"))
        .map(|frame| Frame::new(&frame[3], &frame[1], number(&frame, 2)))
        .collect();
    let mut trace = rebuilt("python", vec![exception])?;
    let site = trace.site()?.clone();
    if let (Some(code), Some(line)) = (printed_line(last, &site), site.line) {
        trace.text = format!("{}\n\n  File \"{}\", line {line}\n{code}", trace.text, site.file);
    }
    Some(trace)
}

fn rails(text: &str) -> Option<StackTrace> {
    let (summary, traces) = text.split_once("Rails.root: ")?;
    let heading = RAILS_HEADING.captures(summary)?;
    let mut exception = Exception::new(&heading[1], &heading[2]);
    exception.frames = RAILS_FRAME
        .captures_iter(traces)
        .map(|frame| Frame::new(&frame[3], &frame[1], number(&frame, 2)))
        .collect();
    exception.frames.reverse();
    rebuilt("ruby", vec![exception])
}

fn asp_net(text: &str) -> Option<StackTrace> {
    let exceptions = ASP_NET_SECTION.captures_iter(text).map(|section| {
        let mut frames: Vec<_> = ASP_NET_FRAME
            .captures_iter(&section[3])
            .map(|frame| Frame::new(&frame[1], group(&frame, 2), number(&frame, 3)))
            .collect();
        frames.reverse();
        Exception { frames, ..Exception::new(&section[1], &section[2]) }
    });
    rebuilt("csharp", exceptions.collect())
}

fn headline(text: &str) -> Option<StackTrace> {
    let found = HEADLINE.captures(text).filter(|_| text.lines().count() <= 5)?;
    let exceptions = vec![Exception::new(&found[1], &found[2])];
    Some(StackTrace { exceptions, text: found[0].to_owned(), ..StackTrace::default() })
}

/// A trace whose text is written anew, because the page mixes it with source code and settings.
fn rebuilt(platform: &str, exceptions: Vec<Exception>) -> Option<StackTrace> {
    exceptions.first()?.frames.first()?;
    let mut lines = Vec::new();
    for exception in &exceptions {
        lines.push(format!("{}: {}", exception.type_name, exception.message));
        lines.extend(exception.frames.iter().rev().map(|frame| match frame.line {
            Some(line) => format!("  at {} ({}:{line})", frame.function, frame.file),
            None => format!("  at {}", frame.function),
        }));
    }
    let kind = TraceKind::of_thrown(&exceptions);
    Some(StackTrace { kind, platform: platform.to_owned(), exceptions, text: lines.join("\n") })
}
