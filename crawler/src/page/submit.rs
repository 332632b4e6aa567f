//! The request that submits a form, in each of its encodings.

use std::borrow::Cow;

use encoding_rs::Encoding;
use http::Method;
use percent_encoding::percent_decode_str;
use stumble_report::{Value, Values};
use url::Url;
use url::form_urlencoded::byte_serialize;

use super::entries::{Content, UNKNOWN_TYPE};
use super::scripted::value_of;
use super::{Enctype, Form, Overrides, Scripted};
use crate::base::{Body, LinkKind, Request};

const JSON: &str = "application/json";

type Entry<'a> = (&'a str, &'a Content<'a>);

impl Form {
    /// The places of its submit buttons among its controls.
    pub fn buttons(&self) -> impl Iterator<Item = usize> {
        self.controls
            .iter()
            .enumerate()
            .filter(|(_, control)| control.kind.is_button())
            .map(|(index, _)| index)
    }

    /// Its buttons, or the one `None` that stands for the Enter key.
    pub(crate) fn submitters(&self) -> Vec<Option<usize>> {
        let buttons: Vec<_> = self.buttons().map(Some).collect();
        if buttons.is_empty() { vec![None] } else { buttons }
    }

    /// What a person reads on `button`.
    pub(crate) fn label(&self, button: Option<usize>) -> &str {
        let Some(control) = button.map(|index| &self.controls[index]) else { return "" };
        [&control.label, &control.value, &control.name]
            .into_iter()
            .find(|text| !text.is_empty())
            .map_or("", |text| text)
    }

    /// How and where it is sent, when `button` submits it.
    pub fn target(&self, button: Option<usize>) -> (Method, &Url) {
        let overrides = self.overrides(button);
        let method = overrides.and_then(|it| it.method.as_ref()).unwrap_or(&self.method);
        (method.clone(), overrides.and_then(|it| it.action.as_ref()).unwrap_or(&self.action))
    }

    /// What a browser on the page `from` sends when `button` is pressed, with `values` in place of the page's.
    ///
    /// Values are not sanitised, and a name that the form lacks is added at the end.
    pub fn request(&self, from: &Url, button: Option<usize>, values: &Values) -> Request {
        let Scripted { mut headers, fields } = Scripted::of(self, button);
        let mut values = Cow::Borrowed(values);
        for (name, value) in fields {
            values.to_mut().entry(name).or_insert(Value::Text(value));
        }
        let slots = self.entries(button, &values);
        let entries: Vec<Entry<'_>> = slots
            .iter()
            .flat_map(|slot| slot.contents.iter().map(|content| (slot.name.as_str(), content)))
            .collect();
        let (method, action) = self.target(button);
        let mut url = action.clone();
        url.set_fragment(None);
        let is_scripted = !headers.is_empty();
        let is_json = value_of(&headers, "content-type") == Some(JSON);
        headers.retain(|(name, _)| name != "content-type");
        let body = if method == Method::GET {
            let query = url_encoded(&entries, self.encoding);
            url.set_query((!is_scripted || !query.is_empty()).then_some(query.as_str()));
            None
        } else if method == Method::DELETE {
            let query = url_encoded(&entries, self.encoding);
            let parts: Vec<_> =
                action.query().into_iter().chain([&*query]).filter(|it| !it.is_empty()).collect();
            url.set_query((!parts.is_empty()).then_some(parts.join("&").as_str()));
            None
        } else if is_json {
            Some(json(&entries))
        } else {
            Some(match self.overrides(button).and_then(|it| it.enctype).unwrap_or(self.enctype) {
                Enctype::UrlEncoded => Body {
                    content_type: "application/x-www-form-urlencoded".to_owned(),
                    bytes: url_encoded(&entries, self.encoding).into_bytes(),
                },
                Enctype::Multipart => multipart(&entries, self.encoding),
                Enctype::Plain => plain(&entries, self.encoding),
            })
        };
        let kind = if is_scripted { LinkKind::Other } else { LinkKind::Anchor };
        Request { method, url, body, referrer: Some(from.clone()), kind, headers }
    }

    fn overrides(&self, button: Option<usize>) -> Option<&Overrides> {
        Some(&self.controls.get(button?)?.overrides)
    }
}

/// Line breaks become CRLF, and characters that the encoding lacks become numeric references.
fn encode<'a>(text: &'a str, encoding: &'static Encoding) -> Cow<'a, [u8]> {
    if !text.contains(['\r', '\n']) {
        return encoding.encode(text).0;
    }
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\n', "\r\n");
    encoding.encode(&text).0.into_owned().into()
}

/// An entry's value where no file can be sent, only its name.
fn flat<'a>(content: &'a Content<'_>, encoding: &'static Encoding) -> Cow<'a, [u8]> {
    match content {
        Content::Text(text) => encode(text, encoding),
        Content::Bytes(bytes) => bytes.into(),
        Content::File(upload) => encode(&upload.file, encoding),
        Content::NoFile => Cow::default(),
    }
}

fn url_encoded(entries: &[Entry<'_>], encoding: &'static Encoding) -> String {
    let mut query = String::new();
    for (name, content) in entries {
        if !query.is_empty() {
            query.push('&');
        }
        query.extend(byte_serialize(&encode(name, encoding)));
        query.push('=');
        query.extend(byte_serialize(&flat(content, encoding)));
    }
    query
}

fn plain(entries: &[Entry<'_>], encoding: &'static Encoding) -> Body {
    let line = |(name, content): &Entry<'_>| {
        [&*encode(name, encoding), b"=", &flat(content, encoding), b"\r\n"].concat()
    };
    Body { content_type: "text/plain".to_owned(), bytes: entries.iter().flat_map(line).collect() }
}

/// As the `json-enc` extension of htmx writes it: every value is text, and those of one name make a list.
fn json(entries: &[Entry<'_>]) -> Body {
    use serde_json::Value as Json;
    let mut object = serde_json::Map::new();
    for (name, content) in entries {
        let text = match content {
            Content::Text(text) => Json::from(*text),
            other => String::from_utf8_lossy(&flat(other, encoding_rs::UTF_8)).into(),
        };
        match object.entry(*name).or_insert(Json::Null) {
            Json::Array(items) => items.push(text),
            first @ Json::String(_) => *first = Json::Array(vec![first.take(), text]),
            vacant => *vacant = text,
        }
    }
    Body { content_type: JSON.to_owned(), bytes: Json::Object(object).to_string().into_bytes() }
}

fn multipart(entries: &[Entry<'_>], encoding: &'static Encoding) -> Body {
    let parts: Vec<_> = entries.iter().map(|entry| part(entry, encoding)).collect();
    // As long as Chromium's, so that the body's length is a browser's too.
    let boundary = (0..=u64::MAX)
        .map(|attempt| format!("----StumbleFormBoundary{attempt:015}"))
        .find(|boundary| parts.iter().all(|part| memchr::memmem::find(part, boundary.as_bytes()).is_none()))
        .expect("no body holds every boundary");
    let mut bytes = Vec::new();
    for part in parts {
        bytes.extend([b"--", boundary.as_bytes(), b"\r\n", &part, b"\r\n"].concat());
    }
    bytes.extend(format!("--{boundary}--\r\n").bytes());
    Body { content_type: format!("multipart/form-data; boundary={boundary}"), bytes }
}

fn part((name, content): &Entry<'_>, encoding: &'static Encoding) -> Vec<u8> {
    let mut part = b"Content-Disposition: form-data; name=".to_vec();
    push_quoted(&mut part, &encode(name, encoding));
    let (file, media_type, bytes) = match content {
        Content::File(upload) => (upload.file.as_str(), upload.media_type.as_str(), upload.content.as_str()),
        Content::NoFile => ("", "", ""),
        Content::Text(_) | Content::Bytes(_) => {
            return [&part, &b"\r\n\r\n"[..], &flat(content, encoding)].concat();
        }
    };
    part.extend(b"; filename=");
    push_quoted(&mut part, &encoding.encode(file).0);
    let is_sendable = !media_type.is_empty() && media_type.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    part.extend(
        format!("\r\nContent-Type: {}\r\n\r\n", if is_sendable { media_type } else { UNKNOWN_TYPE }).bytes(),
    );
    part.extend(percent_decode_str(bytes));
    part
}

fn push_quoted(header: &mut Vec<u8>, name: &[u8]) {
    header.push(b'"');
    for &byte in name {
        match byte {
            b'"' | b'\r' | b'\n' => header.extend(format!("%{byte:02X}").bytes()),
            _ => header.push(byte),
        }
    }
    header.push(b'"');
}
