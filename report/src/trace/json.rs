//! Traces inside JSON: structured log records, and the bodies of an API's errors.

use serde_json::Value;

use super::{CrashSite, Exception, Frame, StackTrace, TraceKind, find_all};

/// Every trace in the strings of `value`, each once.
pub fn find_in_json(value: &Value) -> Vec<StackTrace> {
    let mut traces = Vec::new();
    collect(value, &mut traces);
    // A mapper's error holds the driver's, whose stack says nothing.
    if traces.iter().any(|trace| trace.failed_query().is_none()) {
        traces.retain(|trace| trace.failed_query().is_none());
    }
    let mut seen = std::collections::HashSet::new();
    traces.retain(|trace| seen.insert(CrashSite::of(trace).id()));
    traces
}

pub(super) fn object_in(record: &str) -> Option<Value> {
    let is_object = record.starts_with('{') && record.trim_end().ends_with('}');
    is_object.then(|| serde_json::from_str(record).ok()).flatten()
}

/// The line of a program's output that a record carries, as Docker writes one record a line.
pub(super) fn wrapped_line(record: &Value) -> Option<&str> {
    let line = ["log", "message", "msg"].iter().find_map(|key| record.get(key)?.as_str())?;
    Some(line.trim_end()).filter(|line| !line.contains('\n'))
}

fn collect(value: &Value, traces: &mut Vec<StackTrace>) {
    match value {
        Value::String(text) if text.trim_end().contains('\n') => traces.extend(find_all(text)),
        Value::Array(items) => match items.iter().map(Value::as_str).collect::<Option<Vec<_>>>() {
            Some(lines) => traces.extend(find_all(&lines.join("\n"))),
            None => items.iter().for_each(|item| collect(item, traces)),
        },
        Value::Object(fields) => match php_exception(value) {
            Some(root) => traces.push(php_trace(value, root)),
            None => {
                for field in fields.values() {
                    match field.as_str().and_then(|stack| with_header(value, stack)) {
                        Some(text) => traces.extend(find_all(&text)),
                        None => collect(field, traces),
                    }
                }
            }
        },
        _ => {}
    }
}

/// A stack whose header is in other fields of its record, with that header.
fn with_header(record: &Value, stack: &str) -> Option<String> {
    let first = |keys: &[&str]| keys.iter().find_map(|key| record.get(key)?.as_str());
    if stack.starts_with("goroutine ") && stack.contains("\npanic(") {
        let value = first(&["panic", "recover", "error", "err", "message", "msg"]).unwrap_or("unknown");
        return Some(format!("panic: {value}\n{stack}"));
    }
    stack.trim_start().starts_with("at ").then_some(())?;
    let type_name = first(&["type", "class", "ClassName", "name"])?;
    Some(format!("{type_name}: {}\n{stack}", first(&["message", "Message"])?))
}

fn php_trace(value: &Value, escaped: Exception) -> StackTrace {
    let causes = std::iter::successors(value.get("previous"), |cause| cause.get("previous"));
    let mut exceptions: Vec<_> = [escaped].into_iter().chain(causes.filter_map(php_exception)).collect();
    exceptions.reverse();
    let kind = TraceKind::of_thrown(&exceptions);
    StackTrace { kind, platform: "php".to_owned(), exceptions, text: format!("{value:#}") }
}

/// An exception as Monolog and Laravel spell it out in fields.
fn php_exception(value: &Value) -> Option<Exception> {
    let type_name = value.get("class").or_else(|| value.get("exception"))?.as_str()?;
    let place = value.get("file")?.as_str().filter(|file| file.contains(".php"))?;
    let (file, line) = match place.rsplit_once(':').and_then(|(file, line)| Some((file, line.parse().ok()?)))
    {
        Some((file, line)) => (file, Some(line)),
        None => (place, value["line"].as_u64().and_then(|line| line.try_into().ok())),
    };
    let mut exception = Exception::new(type_name, value.get("message")?.as_str()?);
    let mut place = (file, line);
    for call in value["trace"].as_array().into_iter().flatten().filter(|call| call.is_object()) {
        exception.frames.push(Frame::new(call["function"].as_str().unwrap_or(""), place.0, place.1));
        let line = call["line"].as_u64().and_then(|line| line.try_into().ok());
        place = (call["file"].as_str().unwrap_or(""), line);
    }
    exception.frames.push(Frame::new("", place.0, place.1));
    exception.frames.reverse();
    Some(exception)
}
