//! The exceptions and frames of an SDK's event, named as the same runtime's log would name them.
//!
//! What an SDK says is `in_app` is ignored: a log cannot say it, and both must blame the same frame.

use std::fmt::Write;

use serde_json::Value;
use stumble_report::StackTrace;
use stumble_report::trace::{Exception, Frame, TraceKind};

use super::json;

/// Of an endless recursion, the innermost calls tell all.
const MAX_FRAMES: usize = 500;

patterns! {
    COMPILER_SUFFIX = r"(?:\.(?:cold|part|isra|constprop|[0-9]+))+$";
    OBJECTIVE_C = r"[-+]\[(\w+)\S* (\w+).*";
}

/// Whether the exception is one that the SDK made up, only to give a message a stack.
pub(super) fn is_made_up(event: &Value) -> bool {
    json::list(&event["exception"])
        .all(|value| value["mechanism"]["synthetic"] == true && value["type"].is_null())
}

/// The chain of causes, if something was thrown.
pub(super) fn thrown(event: &Value, platform: &str) -> Option<StackTrace> {
    let listed = event.get("exception").or_else(|| event.get("sentry.interfaces.Exception"))?;
    let mut exceptions: Vec<_> = json::list(listed).filter_map(|value| exception(value, platform)).collect();
    if exceptions.iter().all(|exception| exception.frames.is_empty()) {
        exceptions.last_mut()?.frames = of_thread(event, platform);
    }
    Some(of_chain(exceptions, platform))
}

pub(super) fn of_chain(exceptions: Vec<Exception>, platform: &str) -> StackTrace {
    let kind = TraceKind::of_thrown(&exceptions);
    StackTrace { kind, platform: platform.to_owned(), text: rendered(&exceptions), exceptions }
}

/// The stack that stands apart from any exception.
pub(super) fn of_thread(event: &Value, platform: &str) -> Vec<Frame> {
    let threads = json::list(&event["threads"]);
    let wanted = json::list(&event["exception"]).next_back().and_then(|thrown| thrown.get("thread_id"));
    let named =
        threads.clone().filter(|thread| wanted.is_some_and(|id| json::text(id) == json::text(&thread["id"])));
    let marked = |mark: &'static str| threads.clone().filter(move |thread| thread[mark] == true);
    let only = threads.clone().filter(|_| threads.clone().nth(1).is_none());
    let holders = json::list(&event["exception"])
        .chain([event])
        .chain(named)
        .chain(marked("crashed"))
        .chain(marked("current"))
        .chain(only);
    holders.map(|holder| frames(holder, platform)).find(|frames| !frames.is_empty()).unwrap_or_default()
}

/// The source line that the SDK sent with `frame`.
pub(super) fn context_line<'a>(event: &'a Value, frame: &Frame) -> Option<&'a str> {
    let holders = json::list(&event["exception"]).chain(json::list(&event["threads"])).chain([event]);
    let mut listed = holders.flat_map(|holder| json::list(&holder["stacktrace"]["frames"]));
    let line = frame.line?;
    let is_in_file = |value| {
        json::first(value, &["abs_path", "filename"]).is_some_and(|file| file.starts_with(&frame.file))
    };
    listed.find(|value| value["lineno"] == line && is_in_file(value))?["context_line"].as_str()
}

fn exception(value: &Value, platform: &str) -> Option<Exception> {
    let (type_name, message) = (json::first(value, &["type"]), json::first(value, &["value"]));
    let frames = frames(value, platform);
    if type_name.is_none() && message.is_none() && frames.is_empty() {
        return None;
    }
    Some(Exception {
        frames,
        ..Exception::new(type_name.unwrap_or("Error".into()), message.unwrap_or_default())
    })
}

fn frames(holder: &Value, platform: &str) -> Vec<Frame> {
    let listed = json::list(&holder["stacktrace"]["frames"]);
    let mut frames: Vec<_> =
        listed.rev().filter_map(|value| frame(value, platform)).take(MAX_FRAMES).collect();
    frames.reverse();
    frames
}

fn frame(value: &Value, platform: &str) -> Option<Frame> {
    let mut function = json::first(value, &["function", "symbol"]).unwrap_or_default();
    if matches!(platform, "java" | "dotnet" | "go")
        && let Some(module) = json::first(value, &["module"])
        && !function.starts_with(&*module)
    {
        function = format!("{module}.{function}").into();
    }
    if matches!(platform, "native" | "cocoa") {
        let plain = COMPILER_SUFFIX.replace(&function, "");
        function = OBJECTIVE_C.replace(&plain, "$1.$2").into_owned().into();
    }
    let file = json::first(value, &["abs_path", "filename"]).unwrap_or_default();
    // A script's URL may carry a version.
    let file = if file.contains("://") { stumble_report::urls::without_query(&file) } else { &file };
    let line = value["lineno"].as_u64().and_then(|line| line.try_into().ok()).filter(|line| *line > 0);
    (!function.is_empty() || !file.is_empty()).then(|| Frame::new(function, file, line))
}

/// The chain as most runtimes print it: what escaped first, and the innermost call first.
fn rendered(exceptions: &[Exception]) -> String {
    let mut text = String::new();
    for exception in exceptions.iter().rev() {
        let lead = if text.is_empty() { "" } else { "\nCaused by: " };
        let colon = if exception.message.is_empty() { "" } else { ": " };
        text.extend([lead, &exception.type_name, colon, &exception.message]);
        render_frames(&exception.frames, &mut text);
    }
    text
}

pub(super) fn render_frames(frames: &[Frame], text: &mut String) {
    for Frame { function, file, line, .. } in frames.iter().rev() {
        let function = if function.is_empty() { "?" } else { function };
        let _ = match line {
            _ if file.is_empty() => write!(text, "\n    at {function}"),
            Some(line) => write!(text, "\n    at {function} ({file}:{line})"),
            None => write!(text, "\n    at {function} ({file})"),
        };
    }
}
