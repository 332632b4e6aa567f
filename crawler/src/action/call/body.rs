//! The fields of a call's body. Those of JSON are named by their path, such as `lines.0.quantity`.

use std::convert::Infallible;

use futures_util::{FutureExt, stream};
use percent_encoding::percent_decode_str;
use serde_json::Value as Json;
use stumble_report::compiled;
use stumble_report::{Value, Values};
use url::{Url, form_urlencoded};

use crate::base::Body;
use crate::page::{Control, Enctype, Form, Kind};

const MAX_FIELDS: usize = 60;
/// It stands in for what `serde_json` would refuse or round, until the body is text.
const PLACEHOLDER: &str = "\u{e000}stumble";

pub enum Fields {
    Json(Json),
    Pairs(Vec<(String, String)>),
}

impl Fields {
    /// The fields of a body as it was sent. Files are left out.
    pub fn read(content_type: &str, bytes: &[u8]) -> Option<Self> {
        match multer::parse_boundary(content_type) {
            // The whole body is at hand, so the parser never waits.
            Ok(boundary) => text_parts(bytes.to_vec(), boundary).now_or_never()?.ok().map(Self::Pairs),
            Err(_) => Self::stored(content_type, &String::from_utf8_lossy(bytes)),
        }
    }

    /// The fields of what [`Self::written`] gave.
    pub fn stored(content_type: &str, text: &str) -> Option<Self> {
        if content_type.contains("form") {
            return Some(Self::Pairs(form_urlencoded::parse(text.as_bytes()).into_owned().collect()));
        }
        serde_json::from_str(text).ok().map(Self::Json)
    }

    pub fn written(&self) -> String {
        match self {
            Self::Json(json) => json.to_string(),
            Self::Pairs(pairs) => {
                form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
            }
        }
    }

    /// Each field's name and value. Of a list, the first item stands for all.
    pub fn samples(&self) -> Vec<(String, String)> {
        let json = match self {
            Self::Json(json) => json,
            Self::Pairs(pairs) => return pairs.iter().take(MAX_FIELDS).cloned().collect(),
        };
        let (mut samples, mut open) = (Vec::new(), std::collections::VecDeque::from([(String::new(), json)]));
        while let Some((path, value)) = open.pop_front().filter(|_| samples.len() < MAX_FIELDS) {
            let below = |key: &str| if path.is_empty() { key.to_owned() } else { format!("{path}.{key}") };
            let sample = match value {
                Json::Object(fields) => {
                    open.extend(fields.iter().map(|(key, field)| (below(key), field)));
                    String::new()
                }
                Json::Array(items) => {
                    open.extend(items.first().map(|item| (below("0"), item)));
                    String::new()
                }
                Json::String(text) => text.clone(),
                other => other.to_string(),
            };
            samples.extend((!path.is_empty()).then_some((path, sample)));
        }
        samples
    }

    pub fn blank(&mut self, name: &str) {
        match self {
            Self::Json(json) => json.pointer_mut(&pointer(name)).into_iter().for_each(|it| *it = "".into()),
            Self::Pairs(pairs) => {
                pairs.iter_mut().filter(|(it, _)| it == name).for_each(|(_, it)| it.clear());
            }
        }
    }

    pub fn holds_number(&self, name: &str) -> bool {
        matches!(self, Self::Json(json) if json.pointer(&pointer(name)).is_some_and(Json::is_number))
    }

    /// Gives a field another value. In JSON, a number stays one where `text` allows.
    pub fn set(&mut self, name: &str, text: &str) {
        match self {
            Self::Json(json) => {
                if let Some(field) = json.pointer_mut(&pointer(name)) {
                    let number = text.parse().ok().filter(|_| !field.is_string());
                    *field = number.map_or_else(|| text.into(), Json::Number);
                }
            }
            Self::Pairs(pairs) => {
                if let Some((_, value)) = pairs.iter_mut().find(|(it, _)| it == name) {
                    text.clone_into(value);
                }
            }
        }
    }

    /// The body with `values` in place of its own.
    pub fn sent(self, content_type: &str, values: &Values, site: &Url) -> Body {
        let pairs = match self {
            Self::Json(json) => {
                return Body { content_type: content_type.to_owned(), bytes: changed(json, values) };
            }
            Self::Pairs(pairs) => pairs,
        };
        let hidden = |(name, value)| Control { name, value, kind: Kind::Hidden, ..Control::default() };
        let form = Form {
            action: site.clone(),
            method: http::Method::POST,
            enctype: if content_type.starts_with("multipart") {
                Enctype::Multipart
            } else {
                Enctype::UrlEncoded
            },
            encoding: encoding_rs::UTF_8,
            no_validate: true,
            controls: pairs.into_iter().map(hidden).collect(),
            widget: None,
        };
        form.request(site, None, values).body.expect("a POST has a body")
    }
}

async fn text_parts(body: Vec<u8>, boundary: String) -> multer::Result<Vec<(String, String)>> {
    let mut parts = multer::Multipart::new(stream::iter([Ok::<_, Infallible>(body)]), boundary);
    let mut pairs = Vec::new();
    while let Some(part) = parts.next_field().await? {
        if let Some(name) = part.name().filter(|_| part.file_name().is_none()).map(str::to_owned) {
            pairs.push((name, part.text().await?));
        }
    }
    Ok(pairs)
}

fn pointer(name: &str) -> String {
    if name == super::WHOLE_BODY {
        return String::new();
    }
    format!("/{}", name.replace('~', "~0").replace('/', "~1").replace('.', "/"))
}

fn changed(mut json: Json, values: &Values) -> Vec<u8> {
    let mut raw: Vec<Vec<u8>> = Vec::new();
    for (name, value) in values {
        let pointer = pointer(name);
        if *value == Value::MISSING {
            let (parent, key) = pointer.rsplit_once('/').unwrap_or_default();
            match json.pointer_mut(parent) {
                Some(Json::Object(fields)) => {
                    drop(fields.shift_remove(&key.replace("~1", "/").replace("~0", "~")));
                }
                Some(Json::Array(items)) => items.clear(),
                _ => {}
            }
        } else if let Some(field) = json.pointer_mut(&pointer) {
            raw.push(written(value, field.is_number()));
            *field = format!("{PLACEHOLDER}{}", raw.len() - 1).into();
        }
    }
    let mut bytes = json.to_string().into_bytes();
    for (index, replacement) in raw.into_iter().enumerate() {
        let placeholder = format!("\"{PLACEHOLDER}{index}\"");
        if let Some(start) = memchr::memmem::find(&bytes, placeholder.as_bytes()) {
            bytes.splice(start..start + placeholder.len(), replacement);
        }
    }
    bytes
}

/// `value` as JSON. In place of a number, text that is one stays one, however large.
fn written(value: &Value, is_number: bool) -> Vec<u8> {
    let one = |text: &str| {
        let is_bare = is_number && compiled!(r"^-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[0-9]+)?$").is_match(text);
        if is_bare { text.to_owned() } else { Json::from(text).to_string() }
    };
    let list =
        |items: &[String]| format!("[{}]", items.iter().map(|item| one(item)).collect::<Vec<_>>().join(","));
    match value {
        Value::Text(text) | Value::Shown { shown: text, .. } => one(text).into_bytes(),
        Value::File(upload) => one(&upload.file).into_bytes(),
        Value::List(items) => list(items).into_bytes(),
        Value::Array { array } => list(std::slice::from_ref(array)).into_bytes(),
        Value::Bytes { bytes } => [b'"'].into_iter().chain(percent_decode_str(bytes)).chain([b'"']).collect(),
        Value::Json { json } => json.clone().into_bytes(),
    }
}
