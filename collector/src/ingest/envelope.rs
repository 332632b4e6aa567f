//! Sentry's envelope: a header line, then items, each a header line and a payload.

use std::io::{self, BufRead, Read};

use serde_json::Value;

use super::refusal::Refusal;
use super::{Batch, MAX_EVENT_BYTES, body, json, sentry};

/// SDKs send one event an envelope. Others are let be, as far as memory allows.
const MAX_EVENTS: usize = 100;
const MAX_TOTAL_EVENT_BYTES: usize = 2 * MAX_EVENT_BYTES;
const MAX_ITEMS: usize = 10_000;
/// The kinds that are counted by name. A sender must not be able to invent counters.
const KINDS: &[&str] = &[
    "attachment",
    "check_in",
    "client_report",
    "feedback",
    "log",
    "profile",
    "profile_chunk",
    "replay_event",
    "replay_recording",
    "session",
    "sessions",
    "span",
    "trace_metric",
    "transaction",
    "user_report",
];

/// Reads the events, and counts the other items. Damage after a whole event does not lose that event.
pub(super) fn read(input: &mut dyn BufRead) -> Result<Batch, Refusal> {
    let header = next_header(input, "the envelope's header")?;
    let header = header.ok_or_else(|| Refusal::Malformed("the envelope is empty".into()))?;
    let dsn = header["dsn"].as_str().and_then(|dsn| url::Url::parse(dsn).ok());
    let mut batch = Batch { key: dsn.map(|dsn| dsn.username().to_owned()), ..Batch::default() };
    match read_items(input, header["event_id"].as_str(), &mut batch) {
        Err(refusal) if batch.events.is_empty() => return Err(refusal),
        Err(_) => *batch.dropped.entry("unreadable").or_default() += 1,
        Ok(()) => {}
    }
    Ok(batch)
}

fn read_items(input: &mut dyn BufRead, mut id: Option<&str>, batch: &mut Batch) -> Result<(), Refusal> {
    let mut event_bytes = 0;
    for _ in 0..=MAX_ITEMS {
        let Some(header) = next_header(input, "an item's header")? else { return Ok(()) };
        let length = match &header["length"] {
            Value::Null => None,
            length => Some(length.as_u64().ok_or_else(|| malformed("an item's `length` is not a count"))?),
        };
        let kind = header["type"].as_str().ok_or_else(|| malformed("an item's header has no `type`"))?;
        if kind == "event" && batch.events.len() < MAX_EVENTS && event_bytes < MAX_TOTAL_EVENT_BYTES {
            let payload = payload(input, length)?;
            event_bytes += payload.len();
            batch.events.push(sentry::event(json::object(&payload, "the event")?, id.take()));
        } else {
            skip(input, length)?;
            let kind = KINDS.iter().chain(&["event"]).find(|known| **known == kind).unwrap_or(&"other");
            *batch.dropped.entry(kind).or_default() += 1;
        }
    }
    Err(Refusal::TooLarge(format!("the envelope has more than {MAX_ITEMS} items")))
}

/// The next line that is not blank. This also takes the line end after a payload of stated length.
fn next_header(input: &mut dyn BufRead, what: &str) -> Result<Option<Value>, Refusal> {
    loop {
        let buffered = input.fill_buf()?;
        match buffered.len() - buffered.trim_ascii_start().len() {
            _ if buffered.is_empty() => return Ok(None),
            0 => return json::object(&line(input, what)?, what).map(Some),
            blank => input.consume(blank),
        }
    }
}

fn line(input: &mut dyn BufRead, what: &str) -> Result<Vec<u8>, Refusal> {
    let mut line = Vec::new();
    input.take(MAX_EVENT_BYTES as u64 + 1).read_until(b'\n', &mut line)?;
    line.pop_if(|last| *last == b'\n');
    if line.len() > MAX_EVENT_BYTES { Err(Refusal::too_large(what, MAX_EVENT_BYTES)) } else { Ok(line) }
}

fn payload(input: &mut dyn BufRead, length: Option<u64>) -> Result<Vec<u8>, Refusal> {
    let Some(length) = length else { return line(input, "the event") };
    let payload = body::whole(input.take(length), "the event", MAX_EVENT_BYTES)?;
    check_length(payload.len() as u64, length).map(|()| payload)
}

fn skip(input: &mut dyn BufRead, length: Option<u64>) -> Result<(), Refusal> {
    match length {
        Some(length) => check_length(io::copy(&mut input.take(length), &mut io::sink())?, length),
        None => Ok(input.skip_until(b'\n').map(drop)?),
    }
}

fn check_length(found: u64, stated: u64) -> Result<(), Refusal> {
    if found == stated {
        return Ok(());
    }
    Err(Refusal::Malformed(format!("an item's `length` is {stated}, but only {found} bytes follow")))
}

fn malformed(cause: &str) -> Refusal {
    Refusal::Malformed(cause.to_owned())
}
