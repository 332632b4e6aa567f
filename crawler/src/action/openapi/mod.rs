//! An OpenAPI document (Swagger 2.0, OpenAPI 3.0 or 3.1), as one model.
//!
//! `document` parses the text, `operations` reads the paths, and `schemas` rewrites each schema as JSON Schema
//! 2020-12. A schema's `$ref` is always `#/$defs/NAME`, with a name of letters, digits, `_`, `-` and `.` that
//! [`Api::definitions`] has. `readOnly`, `writeOnly`, `discriminator`, `format`, `default` and `examples` stay as
//! annotations. What is broken is left out, and listed in [`Api::skipped`].
//!
//! The executor has the run's document as `Site::api`, and the explorer as `Model::api`. Each operation is a class of
//! calls, which `explore/strategy/call_operation.rs` sends with requests from `values/schema/`.

mod document;
mod guard;
mod operations;
mod schemas;
mod servers;
mod template;
#[cfg(test)]
pub mod tests;

use http::{Method, StatusCode};
use indexmap::IndexMap;
use serde_json::{Map, Value as Json};
use url::Url;

pub use document::Documents;
pub use guard::Risk;
pub use template::Template;

/// What every `$ref` starts with.
pub const DEFINITIONS: &str = "#/$defs/";
/// How many `$ref`s in a row are followed.
const MAX_REFERENCE_CHAIN: usize = 32;

#[derive(Debug, Default)]
pub struct Api {
    /// The file or the URL of the document.
    pub source: String,
    pub operations: Vec<Operation>,
    /// The schemas that `$ref`s name.
    pub definitions: Map<String, Json>,
    /// Each part of the document that was left out, and why.
    pub skipped: Vec<(String, String)>,
}

#[derive(Debug)]
pub struct Operation {
    /// Its position in [`Api::operations`].
    pub index: usize,
    pub method: Method,
    /// One of the application's further origins, or nothing for the start's.
    pub origin: String,
    /// From the host on, so with the server's path: `/api/v1/orders/{orderId}`.
    pub path: Template,
    /// Its `operationId`, or nothing.
    pub id: String,
    pub summary: String,
    pub tags: Vec<String>,
    /// Each variable of the path has one.
    pub parameters: Vec<Parameter>,
    pub body: Option<RequestBody>,
    /// By `200`, `4XX` or `default`.
    pub responses: IndexMap<String, DocumentedResponse>,
}

#[derive(Debug, Clone)]
pub struct Parameter {
    pub name: String,
    pub location: Location,
    pub is_required: bool,
    pub schema: Json,
    /// What joins the items of an array. Without it, the name is repeated.
    pub separator: Option<char>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Location {
    Path,
    Query,
    Header,
    Cookie,
}

/// The one kind of body that the walk sends: JSON if the operation takes it, else a form.
#[derive(Debug, Clone)]
pub struct RequestBody {
    pub media_type: String,
    pub schema: Json,
}

#[derive(Debug, Clone, Default)]
pub struct DocumentedResponse {
    /// The schema, if there is one, by media type in lower case and without parameters. It may be `*/*`.
    pub content: IndexMap<String, Option<Json>>,
}

impl Api {
    /// The operation that serves a request. A fixed segment goes before a variable one.
    pub fn operation_for(&self, method: &Method, url: &Url) -> Option<&Operation> {
        let fitting = self.operations.iter().filter(|it| it.method == *method && it.path.matches(url.path()));
        fitting.min_by(|one, other| one.path.vagueness().cmp(other.path.vagueness()))
    }

    /// What `schema` refers to, or `schema` if it has no `$ref`. Keywords beside a `$ref` are not merged.
    pub fn resolve<'a>(&'a self, mut schema: &'a Json) -> &'a Json {
        for _ in 0..MAX_REFERENCE_CHAIN {
            let Some(target) = self.referenced(schema) else { break };
            schema = target;
        }
        schema
    }

    /// The definition that the `$ref` of `schema` names.
    pub fn referenced(&self, schema: &Json) -> Option<&Json> {
        self.definitions.get(schema.get("$ref")?.as_str()?.strip_prefix(DEFINITIONS)?)
    }
}

impl Operation {
    /// Such as `GET /orders/{orderId}`.
    pub fn name(&self) -> String {
        format!("{} {}", self.method, self.path.as_str())
    }

    /// What the document says of `status`: by its number, by its class, or by default.
    pub fn response(&self, status: StatusCode) -> Option<&DocumentedResponse> {
        let class = format!("{}XX", status.as_u16() / 100);
        [status.as_str(), &class, "default"].into_iter().find_map(|key| self.responses.get(key))
    }
}
