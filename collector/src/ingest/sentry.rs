//! An SDK's event.

use std::borrow::Cow;
use std::io::BufRead;

use base64::Engine;
use regex::Captures;
use serde_json::Value;
use stumble_report::trace::{Exception, TraceKind, find_all};

use super::grouping::{self, Message};
use super::identity::{self, label, optional_label};
use super::refusal::Refusal;
use super::{Batch, MAX_EVENT_BYTES, body, json, stack};
use crate::{Event, Level, Request, Source, scrub};

patterns! {
    PLACEHOLDER = r"%(?:\((?<name>\w+)\))?[sdrf]|\{(?<braced>\w*)\}";
}

/// Reads the body of `/store/`: JSON, which old SDKs compress and encode in base64 without saying so.
pub(super) fn read(input: &mut dyn BufRead) -> Result<Batch, Refusal> {
    let mut bytes = body::whole(input, "the event", MAX_EVENT_BYTES)?;
    if !bytes.contains(&b'{') {
        let digits: Vec<_> = bytes.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
        bytes = base64::prelude::BASE64_STANDARD.decode(digits).unwrap_or(bytes);
    }
    if body::has_zlib_header(&bytes) {
        let packed = bytes;
        bytes =
            body::whole(body::decompress(&packed, body::Encoding::Deflate)?, "the event", MAX_EVENT_BYTES)?;
    }
    let value = json::object(&bytes, "the event")?;
    if value["type"] == "transaction" {
        return Ok(Batch { dropped: [("transaction", 1)].into(), ..Batch::default() });
    }
    Ok(Batch { events: vec![event(value, None)], ..Batch::default() })
}

/// The event that `value` tells of. An envelope's id wins over its event's.
pub(super) fn event(mut value: Value, envelope_id: Option<&str>) -> Event {
    scrub::event(&mut value);
    let mut event = grouped(&value);
    if let Some(parts) = value["fingerprint"].as_array() {
        let parts: Vec<_> =
            parts.iter().filter(|part| !part.is_null()).map(|part| json::text(part).into()).collect();
        let site = event.trace.as_ref().and_then(|trace| trace.site()).cloned().unwrap_or_default();
        let (message, tags) = (event.message.clone(), json::pairs(&value["tags"]));
        grouping::customize(&mut event, &parts, |name| match name {
            "transaction" | "level" | "logger" => Some(json::text(&value[name]).into()),
            "type" | "error.type" => {
                json::first(json::list(&value["exception"]).next_back()?, &["type"]).map(Into::into)
            }
            "function" | "stack.function" => Some(site.function.clone()),
            "message" | "error.value" => Some(message.clone()),
            _ => {
                tags.iter().find(|(tag, _)| name.strip_prefix("tags.") == Some(tag)).map(|tag| tag.1.clone())
            }
        });
    }
    grouping::refine(&mut event, &value);
    if event.location.is_empty() {
        event.location =
            label(&json::first(&value, &["transaction", "culprit", "logger"]).unwrap_or_default());
    }
    let request = request(&value["request"]);
    Event {
        id: identity::event_id(envelope_id.or(json::first(&value, &["event_id"]).as_deref())),
        time: identity::time(&value["timestamp"]),
        source: Source::Sdk,
        release: optional_label(json::first(&value, &["release"]).as_deref()),
        environment: optional_label(json::first(&value, &["environment"]).as_deref()),
        trace_ids: trace_ids(&value, request.as_ref()),
        request,
        tags: tags(&value),
        original: serde_json::to_string(&value).ok(),
        ..event
    }
}

fn grouped(value: &Value) -> Event {
    let platform = match value["platform"].as_str().unwrap_or("") {
        "csharp" => "dotnet".to_owned(),
        "native" if value["sdk"]["name"] == "sentry.rust" => "rust".to_owned(),
        "other" => String::new(),
        platform => label(platform).to_lowercase(),
    };
    let level = identity::level(&json::text(&value["level"])).unwrap_or_default();
    let (text, template) = message(value);
    // Some programs log a trace as text.
    let logged = || text.contains('\n').then(|| find_all(&text).into_iter().next()).flatten();
    let is_message = !text.is_empty() && stack::is_made_up(value);
    let thrown = if is_message { None } else { stack::thrown(value, &platform) };
    if let Some(mut trace) = thrown.or_else(logged) {
        if level <= Level::Warning && trace.kind == TraceKind::Exception {
            trace.kind = TraceKind::Warning;
        }
        return grouping::crash(trace, Some(level));
    }
    let frames = stack::of_thread(value, &platform);
    if text.trim().is_empty() && !frames.is_empty() {
        let exceptions = vec![Exception { frames, ..Exception::new("Error", "") }];
        return grouping::crash(stack::of_chain(exceptions, &platform), Some(level));
    }
    grouping::message(
        Message { text: &text, template: template.as_deref(), frames, platform: &platform },
        level,
    )
}

/// The message, and its template if it has one.
fn message(event: &Value) -> (Cow<'_, str>, Option<Cow<'_, str>>) {
    let entries = ["logentry", "sentry.interfaces.Message", "message"].map(|name| &event[name]);
    let read = |entry| {
        if !Value::is_object(entry) {
            return Some((json::text(entry), None));
        }
        let template = json::first(entry, &["message"]);
        let text = json::first(entry, &["formatted"])
            .or_else(|| Some(formatted(template.as_ref()?, &entry["params"]).into()))?;
        // A template such as `%s` says nothing.
        let has_words = |template: &str| PLACEHOLDER.replace_all(template, "").contains(char::is_alphabetic);
        let template = template.filter(|template| *template != text && has_words(template));
        Some((text, template))
    };
    entries.into_iter().filter_map(read).find(|(text, _)| !text.is_empty()).unwrap_or_default()
}

fn formatted(template: &str, parameters: &Value) -> String {
    let (mut next, mut room) = (0, MAX_EVENT_BYTES);
    let filled = PLACEHOLDER.replace_all(template, |found: &Captures<'_>| {
        let name = found.name("name").or(found.name("braced")).map_or("", |name| name.as_str());
        let value = parameters.get(name).or_else(|| parameters.get(name.parse().unwrap_or(next)));
        next += 1;
        // One long value may be named many times.
        let text = value.filter(|_| room > 0).map_or(found[0].into(), json::text);
        room = room.saturating_sub(text.len());
        text.into_owned()
    });
    filled.into_owned()
}

fn request(value: &Value) -> Option<Request> {
    let mut url = json::text(&value["url"]).into_owned();
    let query = match &value["query_string"] {
        Value::String(query) => query.trim_start_matches('?').to_owned(),
        pairs => {
            url::form_urlencoded::Serializer::new(String::new()).extend_pairs(json::pairs(pairs)).finish()
        }
    };
    if !query.is_empty() && !url.contains('?') {
        url.extend(["?", &query]);
    }
    let request = Request {
        method: label(&json::text(&value["method"])),
        url,
        headers: json::pairs(&value["headers"]),
        body: json::first(value, &["data"]).map(Cow::into_owned),
    };
    (request != Request::default()).then_some(request)
}

/// The SDK's own trace id, and the request's in case the SDK did not take that up.
fn trace_ids(event: &Value, request: Option<&Request>) -> Vec<String> {
    let headers = request.into_iter().flat_map(|request| &request.headers);
    let sent = headers
        .filter(|(name, _)| {
            name.eq_ignore_ascii_case("sentry-trace") || name.eq_ignore_ascii_case("traceparent")
        })
        .filter_map(|(_, value)| value.split('-').find_map(identity::hex_id));
    let own = event["contexts"]["trace"]["trace_id"].as_str().and_then(identity::hex_id);
    let mut ids: Vec<_> = own.into_iter().chain(sent.take(2)).collect();
    ids.dedup();
    ids
}

fn tags(event: &Value) -> Vec<(String, String)> {
    let mut tags = json::pairs(&event["tags"]);
    let versioned =
        |value: &Value| format!("{} {}", json::text(&value["name"]), json::text(&value["version"]));
    let plain =
        ["server_name", "transaction", "logger"].map(|name| (name, json::text(&event[name]).into_owned()));
    let named = ["runtime", "os", "browser"].map(|name| (name, versioned(&event["contexts"][name])));
    for (name, value) in named.into_iter().chain([("sdk", versioned(&event["sdk"]))]).chain(plain) {
        if !value.trim().is_empty() && tags.iter().all(|(known, _)| known != name) {
            tags.push((name.to_owned(), label(&value)));
        }
    }
    tags
}
