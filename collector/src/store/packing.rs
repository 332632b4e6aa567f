//! An event as it is stored: a few short columns, and all of it as compressed JSON.
//!
//! Packing is most of the work of storing, so each sender's task does its own and the one writer is spared.

use std::cell::RefCell;

use serde::Serialize;
use serde::de::DeserializeOwned;
use zstd::bulk::Compressor;

use super::error::{Result, StoreError};
use super::time;
use crate::{Event, Level, Source};

/// In characters. PostgreSQL cannot index long text.
pub(super) const MAX_KEY_CHARS: usize = 200;
const MAX_LINE_CHARS: usize = 300;
const MAX_TRACE_IDS: usize = 100;

pub(super) struct Packed {
    pub id: String,
    pub time: i64,
    pub level: Level,
    pub source: Source,
    pub check: String,
    pub title: String,
    pub location: String,
    pub message: String,
    pub fingerprint: String,
    pub grouping: Vec<String>,
    pub release: Option<String>,
    pub trace_ids: Vec<String>,
    pub has_steps: bool,
    pub has_trace: bool,
    pub blame: Option<stumble_report::Blame>,
    pub body: Vec<u8>,
}

impl Packed {
    pub(super) fn new(event: Event) -> Result<Self> {
        require_key("an event's id", &event.id)?;
        require_key("an event's fingerprint", &event.fingerprint)?;
        let trace_ids = event.trace_ids.iter().filter(|id| !id.is_empty()).take(MAX_TRACE_IDS);
        Ok(Self {
            body: compress(&serde_json::to_vec(&event)?)
                .map_err(|error| StoreError::Failed(error.to_string()))?,
            time: time::nanoseconds(event.time),
            level: event.level,
            source: event.source,
            check: shorten(&event.check, MAX_KEY_CHARS),
            title: shorten(&event.title, MAX_LINE_CHARS),
            location: shorten(&event.location, MAX_LINE_CHARS),
            message: shorten(&event.message, MAX_LINE_CHARS),
            release: release_name(event.release.as_deref()),
            trace_ids: trace_ids.map(|id| shorten(id, MAX_KEY_CHARS)).collect(),
            has_steps: event.replay.is_some(),
            has_trace: event.trace.is_some(),
            blame: event.replay.and_then(|saved| saved.finding.blame),
            id: event.id,
            fingerprint: event.fingerprint,
            grouping: event.grouping,
        })
    }

    /// Whether a walk saw only the symptom, which a server's report may explain.
    pub(super) fn is_symptom(&self) -> bool {
        self.source == Source::Walk && !self.has_trace
    }
}

fn compress(json: &[u8]) -> std::io::Result<Vec<u8>> {
    thread_local! {
        // Setting a compressor up costs as much as using it on a small event.
        static COMPRESSOR: RefCell<Option<Compressor<'static>>> = const { RefCell::new(None) };
    }
    COMPRESSOR.with_borrow_mut(|slot| {
        let compressor = match slot {
            Some(compressor) => compressor,
            None => slot.insert(Compressor::new(1)?),
        };
        let mut body = compressor.compress(json)?;
        body.shrink_to_fit();
        Ok(body)
    })
}

pub(super) fn unpack(body: &[u8]) -> Result<Event> {
    let json = zstd::decode_all(body)
        .map_err(|error| StoreError::Failed(format!("an event is damaged: {error}")))?;
    Ok(serde_json::from_slice(&json)?)
}

pub(super) fn require_key(what: &str, key: &str) -> Result<()> {
    if key.is_empty() || key.chars().count() > MAX_KEY_CHARS {
        return Err(StoreError::Invalid(format!("{what} must have 1 to {MAX_KEY_CHARS} characters")));
    }
    Ok(())
}

pub(super) fn release_name(release: Option<&str>) -> Option<String> {
    release.filter(|name| !name.is_empty()).map(|name| shorten(name, MAX_KEY_CHARS))
}

/// At most `limit` characters, the last an ellipsis if any were cut.
pub(super) fn shorten(text: &str, limit: usize) -> String {
    let mut starts = text.char_indices().skip(limit - 1);
    match (starts.next(), starts.next()) {
        (Some((end, _)), Some(_)) => format!("{}…", &text[..end]),
        _ => text.to_owned(),
    }
}

/// The word by which a plain enum is stored, which is its name in JSON.
pub(super) fn word(variant: impl Serialize) -> String {
    match serde_json::to_value(variant) {
        Ok(serde_json::Value::String(word)) => word,
        _ => unreachable!("only enums without fields are stored as words"),
    }
}

pub(super) fn from_word<T: DeserializeOwned>(word: String) -> Result<T> {
    Ok(serde_json::from_value(word.into())?)
}
