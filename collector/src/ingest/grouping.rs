//! Which issue an event belongs to, and what it is called.
//!
//! A crash is grouped by its site, as a walk's findings are. Where senders know different details of one
//! site, the store joins them. A message is grouped as an exception without frames would be.

use serde_json::Value;
use stumble_report::trace::{CrashSite, Exception, Frame, TraceKind};
use stumble_report::{StackTrace, stable_id};

use super::identity::label;
use super::{json, stack};
use crate::{Event, Level};

const MAX_MESSAGE_BYTES: usize = 8 * 1024;

/// Something that was logged, not thrown.
#[derive(Default)]
pub(super) struct Message<'a> {
    pub(super) text: &'a str,
    /// The text before its values were put in.
    pub(super) template: Option<&'a str>,
    /// Where it was logged.
    pub(super) frames: Vec<Frame>,
    pub(super) platform: &'a str,
}

/// An event with all that follows from its trace.
pub(super) fn crash(trace: StackTrace, level: Option<Level>) -> Event {
    let (check, usual_level) = match trace.kind {
        TraceKind::Exception => ("server/exception", Level::Error),
        TraceKind::Assertion => ("server/assertion", Level::Error),
        TraceKind::Warning => ("server/warning", Level::Warning),
        TraceKind::Deprecation => ("server/warning", Level::Info),
    };
    let parts = trace.grouping();
    Event {
        level: level.unwrap_or(usual_level),
        check: check.to_owned(),
        title: label(&trace.title()),
        location: label(&trace.location().unwrap_or_default()),
        message: shortened(trace.exceptions.first().map_or("", |root| &root.message)),
        fingerprint: stable_id(parts.iter().map(String::as_str)),
        grouping: parts.iter().map(|part| label(part)).filter(|part| !part.is_empty()).collect(),
        trace: Some(trace),
        ..Event::default()
    }
}

/// Groups a crash by its site, unless the sender has chosen a fingerprint. `sent` is an SDK's event, or null.
pub(super) fn refine(event: &mut Event, sent: &Value) {
    let is_by_trace =
        |trace: &&StackTrace| trace.site().is_some() && trace.fingerprint() == event.fingerprint;
    if let Some(site) = event.trace.as_ref().filter(is_by_trace).map(|trace| site_as_sent(trace, sent)) {
        (event.fingerprint, event.grouping) = (site.id(), words_of(&site));
    }
}

pub(super) fn words_of(site: &CrashSite) -> Vec<String> {
    site.grouping().iter().map(|part| label(part)).filter(|part| !part.is_empty()).collect()
}

/// The site of an event that is grouped by its stack.
pub(crate) fn crash_site(event: &Event) -> Option<CrashSite> {
    let trace = event.trace.as_ref().filter(|trace| trace.site().is_some())?;
    if let Some(saved) = &event.replay {
        return CrashSite::of_finding(&saved.finding);
    }
    let sent = event.original.as_deref().and_then(|text| serde_json::from_str(text).ok());
    let is_by_trace = CrashSite::family(&event.fingerprint) == CrashSite::family(&trace.fingerprint());
    is_by_trace.then(|| site_as_sent(trace, &sent.unwrap_or_default()))
}

fn site_as_sent(trace: &StackTrace, sent: &Value) -> CrashSite {
    let line = CrashSite::failing_frame(trace).and_then(|frame| stack::context_line(sent, &frame));
    let request = |field: &str| json::text(&sent["request"][field]);
    CrashSite::of(trace).with_line(None, line.unwrap_or("")).with_request(&request("method"), &request("url"))
}

/// An event with all that follows from a message. Only a warning or worse has a trace.
pub(super) fn message(message: Message<'_>, level: Level) -> Event {
    let (kind, type_name) =
        if level >= Level::Error { (TraceKind::Exception, "Error") } else { (TraceKind::Warning, "Warning") };
    let text = message.text.trim();
    let mut trace = StackTrace {
        kind,
        platform: message.platform.to_owned(),
        exceptions: vec![Exception::new(type_name, message.template.map_or(text, str::trim))],
        text: text.to_owned(),
    };
    // One function logs many things, so the frames are shown but do not group.
    stack::render_frames(&message.frames, &mut trace.text);
    let logged_at = stack::of_chain(vec![Exception { frames: message.frames, ..Exception::default() }], "");
    let words = trace.grouping().pop().unwrap_or_default();
    let basis = if message.template.is_some() { "the message's template" } else { "the message" };
    let event = crash(trace, Some(level));
    Event {
        title: if text.is_empty() { "An event without a message".to_owned() } else { label(text) },
        message: shortened(text),
        location: label(&logged_at.location().unwrap_or_default()),
        grouping: vec![label(&format!("{basis}, without values: {words}"))],
        trace: event.trace.filter(|_| level >= Level::Warning),
        ..event
    }
}

/// Groups by the sender's own fingerprint. `variable` gives the value of a `{{ name }}`.
pub(super) fn customize(event: &mut Event, parts: &[String], variable: impl Fn(&str) -> Option<String>) {
    if parts.iter().all(|part| variable_name(part) == Some("default")) {
        return;
    }
    let (mut values, mut words) = (Vec::new(), Vec::new());
    for part in parts {
        if variable_name(part) == Some("default") {
            values.push(event.fingerprint.clone());
            words.append(&mut event.grouping);
        } else {
            let value = variable_name(part).and_then(&variable).unwrap_or_else(|| part.clone());
            words.push(label(&format!("the sender's fingerprint: {value}")));
            values.push(value);
        }
    }
    event.fingerprint = stable_id(["custom"].into_iter().chain(values.iter().map(String::as_str)));
    event.grouping = words;
}

fn variable_name(part: &str) -> Option<&str> {
    part.strip_prefix("{{")?.strip_suffix("}}").map(str::trim)
}

/// A message for lists and searches; the trace has it whole. PostgreSQL's text cannot hold NUL.
pub(super) fn shortened(message: &str) -> String {
    message[..message.floor_char_boundary(MAX_MESSAGE_BYTES)].replace('\0', "\u{fffd}")
}
