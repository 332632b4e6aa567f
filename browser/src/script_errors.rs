//! The browser's accounts of exceptions and of `console.error`, in the crawler's words.

use serde_json::Value as Json;
use stumble_crawler::browser::{ScriptError, ScriptErrorKind, ScriptFrame, Trouble};

use crate::agent::SOURCE_URL;
use crate::connection::text;

const MAX_FRAMES: usize = 20;
const MAX_MESSAGE_CHARS: usize = 500;

pub fn thrown(details: &Json) -> ScriptError {
    let is_rejection = text(&details["text"]).contains("(in promise)");
    let exception = &details["exception"];
    // An error that a framework catches and throws again still knows where it was made.
    let mut frames = written_frames(text(&exception["description"]));
    if frames.is_empty() {
        frames = listed_frames(&details["stackTrace"]);
    }
    if frames.is_empty() && details["url"].is_string() {
        frames.push(frame(details));
    }
    let message = if exception.is_null() { text(&details["text"]).to_owned() } else { shown(exception) };
    error(if is_rejection { ScriptErrorKind::Rejected } else { ScriptErrorKind::Thrown }, &message, frames)
}

pub fn logged(event: &Json) -> Option<ScriptError> {
    matches!(text(&event["type"]), "error" | "assert").then_some(())?;
    let mut arguments = event["args"].as_array()?.iter().map(shown);
    let format = arguments.next().unwrap_or_default();
    let mut pieces = format.split('%');
    let mut message = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece
            .strip_prefix(['s', 'd', 'i', 'f', 'o', 'O', 'c'])
            .and_then(|rest| Some((arguments.next()?, rest)))
        {
            Some((_, rest)) if piece.starts_with('c') => message.push_str(rest),
            Some((value, rest)) => message.extend([&value, rest]),
            None => message.extend(["%", piece]),
        }
    }
    message.extend(arguments.map(|argument| format!(" {argument}")));
    Some(error(ScriptErrorKind::Logged, &message, listed_frames(&event["stackTrace"])))
}

fn error(kind: ScriptErrorKind, message: &str, mut frames: Vec<ScriptFrame>) -> ScriptError {
    frames.retain(|frame| !frame.url.is_empty() && frame.url != SOURCE_URL);
    frames.truncate(MAX_FRAMES);
    let message = message.split_whitespace().collect::<Vec<_>>().join(" ");
    ScriptError {
        kind,
        message: message.chars().take(MAX_MESSAGE_CHARS).collect(),
        frames,
        after: Trouble::None,
    }
}

/// A value as the console shows it, without an error's stack.
fn shown(value: &Json) -> String {
    let properties = value["preview"]["properties"].as_array().filter(|_| value["className"] == "Object");
    match (&value["value"], properties) {
        (Json::String(text), _) => text.split("\n    at ").next().unwrap_or_default().to_owned(),
        (_, Some(properties)) => {
            let pairs = properties.iter().map(|it| format!("{}: {}", text(&it["name"]), text(&it["value"])));
            format!("{{{}}}", pairs.collect::<Vec<_>>().join(", "))
        }
        _ if value["description"].is_string() => {
            text(&value["description"]).split("\n    at ").next().unwrap_or_default().to_owned()
        }
        _ if value["type"] == "undefined" => "undefined".to_owned(),
        (other, _) => other.to_string(),
    }
}

fn listed_frames(stack: &Json) -> Vec<ScriptFrame> {
    stack["callFrames"].as_array().into_iter().flatten().map(frame).collect()
}

fn frame(place: &Json) -> ScriptFrame {
    let from_one = |name| place[name].as_u64().unwrap_or(0) + 1;
    ScriptFrame {
        function: text(&place["functionName"]).to_owned(),
        url: text(&place["url"]).to_owned(),
        line: from_one("lineNumber"),
        column: from_one("columnNumber"),
    }
}

/// The lines `at name (url:line:column)` and `at url:line:column`.
fn written_frames(description: &str) -> Vec<ScriptFrame> {
    let frame = |line: &str| {
        let line = line.strip_prefix("    at ")?.trim_start_matches("async ");
        let (function, place) =
            line.strip_suffix(')').and_then(|it| it.split_once(" (")).unwrap_or(("", line));
        let mut parts = place.rsplitn(3, ':');
        let (column, line) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        Some(ScriptFrame { function: function.to_owned(), url: parts.next()?.to_owned(), line, column })
    };
    description.lines().filter_map(frame).collect()
}
