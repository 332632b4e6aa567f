//! A report without an SDK: a stack trace as text, or a small JSON object.

use std::io::BufRead;

use serde::Deserialize;
use serde_json::Value;
use stumble_report::StackTrace;
use stumble_report::log::Lines;
use stumble_report::trace::{find_all, find_in_json};

use super::grouping::{self, Message};
use super::identity::{self, optional_label};
use super::refusal::Refusal;
use super::{Batch, MAX_EVENT_BYTES, body, json};
use crate::{Event, Level, Source, scrub};

/// Reads a report. `query` holds the fields that the body does not give.
pub(super) fn read(input: &mut dyn BufRead, query: &Value, claims_json: bool) -> Result<Batch, Refusal> {
    let text = decoded(&body::whole(input, "the report", MAX_EVENT_BYTES)?);
    let is_object =
        text.trim_start().strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with(['"', '}']));
    let fields = match (is_object || claims_json).then(|| json::object(text.as_bytes(), "the report")) {
        Some(Ok(fields)) => fields,
        // A log of JSON lines is no one object.
        Some(Err(refusal)) if find_all(&text).is_empty() => return Err(refusal),
        _ => serde_json::json!({"stacktrace": text}),
    };
    let field = |name| json::first(&fields, &[name]).or_else(|| json::first(query, &[name]));
    let level = field("level").map(|name| {
        let cause = "`level` must be debug, info, warning, error or fatal";
        identity::level(&name).ok_or_else(|| Refusal::Malformed(cause.into()))
    });
    let id = identity::event_id(field("event_id").as_deref());
    let events = events(&fields, level.transpose()?)?.into_iter().enumerate().map(|(index, event)| Event {
        id: if index == 0 { id.clone() } else { identity::derived_id(&id, &index.to_string()) },
        time: identity::time(&fields["timestamp"]),
        source: Source::Text,
        release: optional_label(field("release").as_deref()),
        environment: optional_label(field("environment").as_deref()),
        trace_ids: field("trace_id").and_then(|id| identity::hex_id(&id)).into_iter().collect(),
        ..event
    });
    Ok(Batch { events: events.collect(), ..Batch::default() })
}

fn decoded(bytes: &[u8]) -> String {
    let mut decoder = Lines::new();
    let mut lines = decoder.push(bytes);
    lines.extend(decoder.finish());
    lines.join("\n")
}

fn events(fields: &Value, level: Option<Level>) -> Result<Vec<Event>, Refusal> {
    let mut message = json::text(&fields["message"]).trim().to_owned();
    let stack = match &fields["stacktrace"] {
        Value::Array(lines) => lines.iter().map(json::text).collect::<Vec<_>>().join("\n"),
        stack => json::text(stack).into_owned(),
    };
    let mut whole = format!("{message}\n{stack}").trim().to_owned();
    let traces = traces(fields, &stack, &whole)?;
    if traces.is_empty() {
        if whole.is_empty() {
            let cause =
                "the report is empty: send a stack trace as text, or JSON with `message` or `stacktrace`";
            return Err(Refusal::Malformed(cause.into()));
        }
        scrub::texts([&mut whole]);
        let message = Message { text: &whole, ..Message::default() };
        return Ok(vec![grouping::message(message, level.unwrap_or_default())]);
    }
    let is_alone = traces.len() == 1;
    let event = |mut trace: StackTrace| {
        scrub::trace(&mut trace, is_alone.then_some(&mut message));
        let mut event = grouping::crash(trace, level);
        grouping::refine(&mut event, &Value::Null);
        // The sender's own words are kept beside the exception's.
        if is_alone && !message.contains('\n') && !event.message.contains(&message) {
            let is_fuller = message.contains(&event.message);
            let both = if is_fuller { message.clone() } else { format!("{message}: {}", event.message) };
            event.message = grouping::shortened(&both);
        }
        event
    };
    Ok(traces.into_iter().map(event).collect())
}

fn traces(fields: &Value, stack: &str, whole: &str) -> Result<Vec<StackTrace>, Refusal> {
    // `stumble send` has parsed its trace in the context of the whole log.
    if let Some(parsed) = fields.get("parsed") {
        let trace = StackTrace::deserialize(parsed).ok().filter(|trace| !trace.exceptions.is_empty());
        return Ok(vec![trace.ok_or_else(|| Refusal::Malformed("`parsed` is not a stack trace".into()))?]);
    }
    let mut traces = find_all(stack);
    if traces.is_empty() {
        // The message may be the header of the frames.
        traces = find_all(whole);
    }
    Ok(if traces.is_empty() { find_in_json(fields) } else { traces })
}
