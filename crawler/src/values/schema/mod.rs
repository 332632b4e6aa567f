//! Requests for the operations of an OpenAPI document: valid ones, and the edge cases of each of their inputs.
//!
//! `flat` reduces a schema to one set of keywords, `generator` makes a value for it, and a [`Drafter`] puts the
//! values together as a `Call`. So a step that sends one needs no document.

mod edge_cases;
mod flat;
mod generator;
mod scalar;
#[cfg(test)]
mod tests;

use jiff::civil::Date;
use serde_json::Value as Json;
use stumble_report::{Call, Value, Values};
use url::{Url, form_urlencoded};

use super::upload;
use crate::action::call::WHOLE_BODY;
use crate::action::openapi::{Api, Location, Operation, Parameter, RequestBody, Risk};
use crate::action::{Param, Place};
use crate::base::{Random, at_site, path_and_query, set_param};
use crate::lexicon::Concept;
use crate::page::Control;
use flat::{Flat, Type};
use generator::{Generator, Position};

/// Headers that the client sets, or that would make the request another one.
const RESERVED_HEADERS: [&str; 12] = [
    "accept",
    "content-",
    "host",
    "connection",
    "transfer-encoding",
    "cookie",
    "x-http-method",
    "x-method-override",
    "x-original-url",
    "x-rewrite-url",
    "x-forwarded-",
    "forwarded",
];

/// One way to make a valid request.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Recipe {
    pub detail: Detail,
    /// Which branch of each `oneOf` and `anyOf` it takes.
    pub branch: usize,
    /// Whether names are those of the examples, which may be of things that exist, and not new ones.
    pub keeps_names: bool,
}

/// Which optional inputs a request has.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Detail {
    #[default]
    Minimal,
    AsInExample,
    Full,
}

/// A parameter, or a value anywhere in a body.
#[derive(Debug, Clone)]
pub struct Input {
    /// As a step names it. It is empty for the whole body.
    pub path: String,
    name: String,
    /// A header or a cookie counts as a query parameter.
    pub place: Place,
    pub depth: usize,
    is_required: bool,
    kind: Type,
    schema: Flat,
    sample: Json,
}

impl Input {
    /// How many branches its schema has.
    pub fn branches(&self) -> usize {
        self.schema.branches
    }

    pub fn param(&self) -> Param {
        let name = if self.path.is_empty() { WHOLE_BODY } else { &self.path };
        Param::new(name, self.place, if self.has_parts() { String::new() } else { plain(&self.sample) })
    }

    /// Whether it has few values that matter: a flag, an object or a list.
    pub fn is_simple(&self) -> bool {
        self.has_parts() || self.kind == Type::Boolean
    }

    /// Whether it says which object the request is about.
    pub fn may_name_object(&self) -> bool {
        self.place == Place::Path || generator::names_ids(&self.name) || Concept::LoginName.is_in(&self.name)
    }

    fn has_parts(&self) -> bool {
        matches!(self.kind, Type::Array | Type::Object)
    }

    fn as_control(&self) -> Control {
        let mut control = Control { name: self.name.clone(), ..Control::default() };
        control.constraints.accept = self.schema.get("contentMediaType").as_str().map(str::to_owned);
        control.constraints.accept.take_if(|accept| accept.ends_with("octet-stream"));
        control
    }
}

/// A valid request.
#[derive(Debug)]
pub struct Draft {
    pub call: Call,
    /// A call cannot hold these, so its step sets them.
    pub files: Values,
    /// Those that a step can change.
    pub inputs: Vec<Input>,
}

/// Makes the requests of one operation.
#[derive(Debug)]
pub struct Drafter<'a> {
    pub api: &'a Api,
    pub operation: &'a Operation,
    pub risk: Risk,
    /// Whether its ids must name nothing, since it would delete that.
    pub spares_seed_data: bool,
    /// The name of the signed-in user, which no request holds.
    pub user: &'a str,
    pub configured: &'a Values,
    pub today: Date,
    pub site: &'a Url,
}

impl Drafter<'_> {
    /// A request by `recipe`, which also has the input `focus`.
    pub fn draft(&self, recipe: Recipe, focus: Option<&str>, random: &mut Random) -> Draft {
        let generator = &mut Generator { drafter: self, recipe, focus, random, inputs: Vec::new() };
        let call = Call { method: self.operation.method.to_string(), ..Call::default() };
        let mut draft = Draft { call, files: Values::new(), inputs: Vec::new() };
        draft.call.headers.insert("accept".to_owned(), "application/json, */*;q=0.8".to_owned());
        let mut url = self.path(generator, &mut draft);
        for parameter in &self.operation.parameters {
            match parameter.location {
                Location::Path => {}
                Location::Query => add_query(parameter, generator, &mut url, &mut draft),
                Location::Header | Location::Cookie => add_header(parameter, generator, &mut draft),
            }
        }
        draft.call.url = format!("{}{}", self.operation.origin, path_and_query(&url));
        // A body means nothing in a read, and some servers hang up on one.
        if let Some(body) = self.operation.body.as_ref().filter(|_| !self.operation.method.is_safe()) {
            add_body(body, generator, &mut draft);
        }
        draft
    }

    fn path(&self, generator: &mut Generator<'_>, draft: &mut Draft) -> Url {
        let Operation { path, parameters, .. } = self.operation;
        let mut positions = path.variables().map(|(position, _)| position);
        let segments = path.filled(|name| {
            let at = Position::new(format!("/{}", positions.next().unwrap_or(0)), name, Place::Path, true);
            let parameter = parameters.iter().find(|it| it.location == Location::Path && it.name == name);
            let value = parameter.and_then(|it| generator.value(&it.schema, &at)).map(|it| joined(&it, ','));
            draft.inputs.extend(generator.inputs.drain(..).take(1));
            value.filter(|text| !text.is_empty()).unwrap_or_else(|| "0".to_owned())
        });
        let mut url = at_site(self.site, "/");
        if let Ok(mut own) = url.path_segments_mut() {
            own.clear().extend(segments);
        }
        url
    }
}

fn add_query(parameter: &Parameter, generator: &mut Generator<'_>, url: &mut Url, draft: &mut Draft) {
    let Parameter { name, schema, is_required, separator, .. } = parameter;
    generator.value(schema, &Position::new(format!("?{name}"), name, Place::Query, *is_required));
    for input in flat_inputs(generator) {
        let value = separator.map_or_else(|| repeated(&input.sample), |it| vec![joined(&input.sample, it)]);
        set_param(url, &input.path, &Value::List(value));
        draft.inputs.push(input);
    }
}

fn add_header(parameter: &Parameter, generator: &mut Generator<'_>, draft: &mut Draft) {
    let Parameter { name, schema, is_required, location, .. } = parameter;
    let (header, is_cookie) = (name.to_ascii_lowercase(), *location == Location::Cookie);
    // The session and the user's `--header` give these.
    let secrets = [Concept::Token, Concept::Authentication, Concept::Credential];
    if secrets.iter().any(|it| it.is_in(name))
        || (!is_cookie && RESERVED_HEADERS.iter().any(|it| header.starts_with(it)))
    {
        return;
    }
    let path = if is_cookie { format!("cookie:{name}:") } else { format!("{header}:") };
    let value = generator.value(schema, &Position::new(path, name, Place::Query, *is_required));
    draft.inputs.extend(generator.inputs.drain(..).take(1));
    let Some(text) = value.map(|value| joined(&value, ',')) else { return };
    if is_cookie {
        let cookies = draft.call.headers.entry("cookie".to_owned()).or_default();
        *cookies = format!("{cookies}{}{name}={text}", if cookies.is_empty() { "" } else { "; " });
    } else {
        draft.call.headers.insert(header, text);
    }
}

fn add_body(body: &RequestBody, generator: &mut Generator<'_>, draft: &mut Draft) {
    let place = if body.media_type.ends_with("json") { Place::Json } else { Place::Field };
    let Some(value) = generator.value(&body.schema, &Position::new(String::new(), "", place, true)) else {
        return;
    };
    draft.call.headers.insert("content-type".to_owned(), body.media_type.clone());
    if place == Place::Json {
        draft.call.body = value.to_string();
        // A step names a field by its path, with dots.
        draft.inputs.extend(
            generator.inputs.drain(..).filter(|input| value.pointer(&pointer(&input.path)).is_some()),
        );
        return;
    }
    let mut fields = form_urlencoded::Serializer::new(String::new());
    for mut input in flat_inputs(generator) {
        let items = Flat::new(input.schema.get("items"), 0, generator.drafter.api);
        if items.is_file() {
            input.schema = items;
        }
        if input.schema.is_file() {
            let file = upload::valid(&input.as_control(), generator.recipe.branch, generator.random);
            draft.files.insert(input.path.clone(), Value::File(file));
        } else {
            fields.extend_pairs(repeated(&input.sample).iter().map(|text| (&input.path, text)));
        }
        draft.inputs.push(input);
    }
    draft.call.body = fields.finish();
}

/// The inputs that are pairs of a query or a form: an object is its fields, and an array is one input.
fn flat_inputs(generator: &mut Generator<'_>) -> Vec<Input> {
    let mut flat: Vec<Input> = Vec::new();
    for input in generator.inputs.drain(..).filter(|input| input.kind != Type::Object) {
        let is_item =
            |array: &Input| input.path.strip_prefix(&array.path).is_some_and(|it| it.starts_with('['));
        if !flat.last().is_some_and(is_item) {
            flat.push(input);
        }
    }
    flat
}

fn pointer(path: &str) -> String {
    if path.is_empty() { String::new() } else { format!("/{}", path.replace('.', "/")) }
}

/// A value as a URL, a header or a form has it.
fn plain(value: &Json) -> String {
    match value {
        Json::String(text) => text.clone(),
        Json::Null => String::new(),
        other => other.to_string(),
    }
}

fn repeated(value: &Json) -> Vec<String> {
    value.as_array().map_or_else(|| vec![plain(value)], |items| items.iter().map(plain).collect())
}

fn joined(value: &Json, separator: char) -> String {
    repeated(value).join(&separator.to_string())
}
