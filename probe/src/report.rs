//! One failure, as a line of a log and as an event in Sentry's protocol. Both give the same issue.

use std::backtrace::Backtrace;

use serde_json::{Value, json};

const MAX_TEXT_BYTES: usize = 2000;
const MAX_FRAMES: usize = 100;

#[derive(Debug)]
pub struct Report {
    pub kind: &'static str,
    /// The condition, or a panic's message.
    pub value: String,
    pub function: Option<&'static str>,
    pub file: String,
    pub line: u32,
    pub detail: String,
    pub held_back: u64,
    pub trace_id: Option<u128>,
}

impl Report {
    /// In the words of the C library's `assert`, which log readers know.
    pub fn log_line(&self) -> String {
        let Self { file, line, value, held_back, .. } = self;
        let detail = shortened(&self.detail).replace('\n', "\\n").replace('\r', "\\r");
        let held_back =
            if *held_back > 0 { format!(" ({held_back} more were held back)") } else { String::new() };
        let function = self.function.unwrap_or("?");
        format!("{file}:{line}: {function}: Assertion `{value}' failed. {detail}").trim_end().to_owned()
            + &held_back
            + "\n"
    }

    pub fn event(&self, stack: &Backtrace) -> Value {
        let mut frames = frames(&stack.to_string());
        if let Some(function) = self.function {
            let name =
                |path: &str| path.trim_end_matches("::{{closure}}").rsplit("::").next().map(str::to_owned);
            let is_there =
                frames.first().and_then(|frame| name(frame["function"].as_str()?)) == name(function);
            frames.splice(
                ..usize::from(is_there),
                [json!({"function": function, "filename": self.file, "lineno": self.line})],
            );
        } else if let Some(frame) = frames.first_mut().filter(|frame| frame["filename"].is_null()) {
            (frame["filename"], frame["lineno"]) = (self.file.clone().into(), self.line.into());
        }
        frames.reverse();
        let detail = Some(shortened(&self.detail))
            .filter(|detail| !detail.is_empty())
            .map(|it| ("detail", it.to_owned()));
        let held_back = (self.held_back > 0).then(|| ("held back", self.held_back.to_string()));
        json!({
            "platform": "rust",
            "release": std::env::var("SENTRY_RELEASE").ok(),
            "exception": {"values": [{"type": self.kind, "value": shortened(&self.value), "stacktrace": {"frames": frames}}]},
            "contexts": {"trace": {"trace_id": self.trace_id.map(|id| format!("{id:032x}"))}},
            "tags": detail.into_iter().chain(held_back).collect::<Vec<_>>(),
        })
    }
}

fn shortened(text: &str) -> &str {
    &text[..text.floor_char_boundary(MAX_TEXT_BYTES)]
}

/// The program's own frames, the innermost first. The standard library gives them only as text.
fn frames(text: &str) -> Vec<Value> {
    let mut frames: Vec<Value> = Vec::new();
    for line in text.lines().map(str::trim) {
        if let (Some(place), Some(frame)) = (line.strip_prefix("at "), frames.last_mut()) {
            let mut parts = place.rsplitn(3, ':').skip(1);
            (frame["lineno"], frame["filename"]) =
                (json!(parts.next().and_then(|it| it.parse::<u32>().ok())), json!(parts.next()));
        } else if let Some((_, function)) = line.split_once(": ") {
            frames.push(json!({"function": function}));
        }
    }
    let is_machinery = |frame: &Value| {
        let function = frame["function"].as_str().unwrap_or_default().trim_start_matches('<');
        ["stumble_probe::", "std::", "core::", "alloc::", "__rust", "rust_begin"]
            .iter()
            .any(|start| function.starts_with(start))
    };
    frames.into_iter().skip_while(is_machinery).take(MAX_FRAMES).collect()
}
