//! How a request breaks its operation's schemas.

use serde_json::{Number, Value as Json};
use url::form_urlencoded;

use super::rewrite::Place;
use super::validator::Part;
use super::violation::{Kind, Violation};
use super::{Called, is_json};
use crate::action::openapi::{Api, Location, Operation};

const URL_ENCODED: &str = "application/x-www-form-urlencoded";

/// One forbidden value of a request.
#[derive(Debug)]
pub struct Breach {
    /// None where the value is unreadable or open to conversion, so that nothing can be held against the server.
    pub place: Option<Place>,
    pub kind: Kind,
    pub problem: String,
    pub name: String,
    /// `null` if it is missing.
    pub value: Json,
}

impl Breach {
    fn of(violation: Violation<'_>) -> Self {
        let Violation { place, kind, problem, name, value, .. } = violation;
        Self { place: Some(place), kind, problem, name, value: value.clone() }
    }

    fn unjudged(name: &str, value: Json) -> Self {
        Self { place: None, kind: Kind::Type, problem: String::new(), name: name.to_owned(), value }
    }
}

/// A query parameter, or a field of a form body. Its value is text, whatever its schema's type.
pub struct TextField<'a> {
    pub name: &'a str,
    pub schema: &'a Json,
    is_required: bool,
    is_in_body: bool,
}

pub fn text_fields<'a>(api: &'a Api, operation: &'a Operation) -> Vec<TextField<'a>> {
    let query = operation.parameters.iter().filter(|parameter| parameter.location == Location::Query);
    let mut fields: Vec<_> = query
        .map(|it| TextField {
            name: &it.name,
            schema: &it.schema,
            is_required: it.is_required,
            is_in_body: false,
        })
        .collect();
    if let Some(body) = operation.body.as_ref().filter(|body| body.media_type == URL_ENCODED) {
        let form = api.resolve(&body.schema);
        let properties = form["properties"].as_object().into_iter().flatten();
        for (name, schema) in properties.filter(|(_, schema)| schema["readOnly"] != true) {
            let is_required =
                form["required"].as_array().is_some_and(|names| names.iter().any(|it| it == name));
            fields.push(TextField { name, schema, is_required, is_in_body: true });
        }
    }
    fields
}

pub fn breaches(called: Called<'_>) -> Vec<Breach> {
    let Called { api, validator, operation, exchange, .. } = called;
    let sent_as = |wanted: fn(&str) -> bool| {
        let body = exchange.request.body.as_ref()?;
        wanted(body.content_type.split(';').next()?.trim()).then_some(&body.bytes)
    };
    let mut breaches = Vec::new();
    if let Some(bytes) = sent_as(is_json) {
        match serde_json::from_slice::<Json>(bytes) {
            // In a merge patch, the document's schema is often that of the whole object.
            Ok(body) if operation.body.as_ref().is_some_and(|it| is_json(&it.media_type)) => {
                let is_patch = sent_as(|media_type| media_type.contains("merge-patch")).is_some();
                let violations = validator.violations(operation, Part::Body, &body).into_iter();
                breaches.extend(violations.filter(|it| !(is_patch && it.value.is_null())).map(Breach::of));
            }
            Ok(_) => {}
            Err(_) => breaches.push(Breach::unjudged("", Json::Null)),
        }
    }
    let (query, form) =
        (exchange.url.query().unwrap_or_default().as_bytes(), sent_as(|it| it == URL_ENCODED));
    for (position, field) in text_fields(api, operation).iter().enumerate() {
        let encoded = if field.is_in_body { form.map(Vec::as_slice) } else { Some(query) };
        breaches.extend(encoded.and_then(|encoded| breach_of_field(called, field, position, encoded)));
    }
    breaches
}

fn breach_of_field(
    called: Called<'_>,
    field: &TextField<'_>,
    position: usize,
    encoded: &[u8],
) -> Option<Breach> {
    let Called { api, validator, operation, .. } = called;
    let (part, schema) = (Part::Field(position), api.resolve(field.schema));
    let allows = |name: &str| {
        schema["type"] == name || schema["type"].as_array().is_some_and(|it| it.contains(&name.into()))
    };
    // Their parts can be written in many ways.
    if allows("array") || allows("object") {
        return None;
    }
    let is_own =
        |name: &str| name.strip_prefix(field.name).is_some_and(|it| it.is_empty() || it.starts_with('['));
    let pairs: Vec<_> = form_urlencoded::parse(encoded).filter(|(name, _)| is_own(name)).collect();
    let text = match pairs.as_slice() {
        [] if field.is_required && schema["default"].is_null() => {
            return Some(Breach {
                place: validator.place(operation, part).cloned(),
                kind: Kind::Missing,
                problem: "is missing, though it is required".to_owned(),
                ..Breach::unjudged(field.name, Json::Null)
            });
        }
        [] => return None,
        [(name, text)] if name == field.name => text,
        _ => return Some(Breach::unjudged(field.name, Json::Null)),
    };
    // The text is right if any way to read it is.
    let (number, flag) =
        (text.parse::<Number>().ok().map(Json::from), text.parse::<bool>().ok().map(Json::from));
    let readings: Vec<Json> = number.into_iter().chain(flag).chain([Json::from(&**text)]).collect();
    let of_reading = |reading| validator.violations(operation, part.clone(), reading).into_iter().next();
    let violations: Vec<_> = readings.iter().map(of_reading).collect::<Option<_>>()?;
    let sure = violations.into_iter().find(|violation| violation.kind != Kind::Type && !text.is_empty());
    Some(match sure {
        Some(violation) => Breach { name: field.name.to_owned(), ..Breach::of(violation) },
        None => Breach::unjudged(field.name, Json::from(&**text)),
    })
}
