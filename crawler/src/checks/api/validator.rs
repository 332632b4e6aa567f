//! The schemas of all operations, compiled.

use std::collections::HashMap;
use std::fmt;

use boon::{Compiler, Draft, SchemaIndex, Schemas, SchemeUrlLoader};
use regex::Regex;
use serde_json::{Map, Value as Json, json};

use super::request::text_fields;
use super::rewrite::{Direction, Place, Rewriter, Rewritten, reference};
use super::violation::{self, Violation};
use crate::action::openapi::{Api, Operation};

/// A name for the schemas, from which nothing is loaded.
const BASE_URL: &str = "http://schemas.invalid/api";

/// The part of an operation that a schema describes.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Part {
    Body,
    /// A query parameter or a form's field, by its position in [`text_fields`].
    Field(usize),
    /// By its key in the document, and its media type.
    Response(String, String),
}

#[derive(Debug)]
pub struct Validator {
    requests: Compiled,
    responses: Compiled,
    pub skipped: Vec<(String, String)>,
}

/// The schemas of one direction.
struct Compiled {
    schemas: Schemas,
    definitions: Vec<Rewritten>,
    /// The definition of each operation's parts.
    roots: HashMap<(usize, Part), (usize, SchemaIndex)>,
}

impl fmt::Debug for Compiled {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Compiled").field("roots", &self.roots.len()).finish_non_exhaustive()
    }
}

impl Validator {
    pub fn new(api: &Api) -> Self {
        let mut requests = Rewriter::new(api, Direction::Request);
        let mut responses = Rewriter::new(api, Direction::Response);
        let (mut sent, mut received) = (Vec::new(), Vec::new());
        for operation in &api.operations {
            let name = operation.name();
            if let Some(body) = &operation.body {
                let root = requests.add(&body.schema, &Place::inline("body", &name), None);
                sent.push(((operation.index, Part::Body), root));
            }
            for (position, field) in text_fields(api, operation).iter().enumerate() {
                let root = requests.add(field.schema, &Place::inline(field.name, &name), Some(field.name));
                sent.push(((operation.index, Part::Field(position)), root));
            }
            for (status, response) in &operation.responses {
                // One handler writes the errors of all operations.
                let shared_as = (!status.starts_with('2')).then_some("error");
                for (media_type, schema) in &response.content {
                    let Some(schema) = schema else { continue };
                    let place = Place::inline("body", format!("{name} ({status})"));
                    let part = Part::Response(status.clone(), media_type.clone());
                    received.push(((operation.index, part), responses.add(schema, &place, shared_as)));
                }
            }
        }
        let mut skipped = Vec::new();
        let requests = Compiled::new(requests, sent, &mut skipped);
        let responses = Compiled::new(responses, received, &mut skipped);
        skipped.sort();
        skipped.dedup();
        Self { requests, responses, skipped }
    }

    /// How `value` breaks the schema of `part`.
    pub fn violations<'v>(&self, operation: &Operation, part: Part, value: &'v Json) -> Vec<Violation<'v>> {
        let (compiled, direction) = match part {
            Part::Body | Part::Field(_) => (&self.requests, Direction::Request),
            Part::Response(..) => (&self.responses, Direction::Response),
        };
        let Some((root, schema)) = compiled.roots.get(&(operation.index, part)) else { return Vec::new() };
        match compiled.schemas.validate(value, *schema) {
            Ok(()) => Vec::new(),
            Err(error) => violation::read(&error, value, &compiled.definitions, *root, direction),
        }
    }

    /// Where the document describes `part` of a request.
    pub fn place(&self, operation: &Operation, part: Part) -> Option<&Place> {
        let (root, _) = self.requests.roots.get(&(operation.index, part))?;
        Some(&self.requests.definitions[*root].place)
    }
}

impl Compiled {
    fn new(
        rewriter: Rewriter<'_>,
        wanted: Vec<((usize, Part), usize)>,
        skipped: &mut Vec<(String, String)>,
    ) -> Self {
        let Rewriter { definitions, skipped: left_out, .. } = rewriter;
        skipped.extend(left_out);
        let numbered: Map<_, _> = definitions
            .iter()
            .enumerate()
            .map(|(index, it)| (index.to_string(), it.schema.clone()))
            .collect();
        let mut compiler = compiler_of(json!({"$defs": numbered}));
        let (mut schemas, mut roots) = (Schemas::new(), HashMap::new());
        for (part, root) in wanted {
            match compiler.compile(&format!("{BASE_URL}{}", reference(root)), &mut schemas) {
                Ok(schema) => drop(roots.insert(part, (root, schema))),
                Err(error) => {
                    skipped
                        .push((definitions[root].place.to_string(), format!("it does not compile: {error}")));
                }
            }
        }
        Self { schemas, definitions, roots }
    }
}

/// A compiler that can read no file and no URL.
fn compiler_of(schema: Json) -> Compiler {
    let mut compiler = Compiler::new();
    compiler.set_default_draft(Draft::V2020_12);
    compiler.use_loader(Box::new(SchemeUrlLoader::new()));
    compiler.add_resource(BASE_URL, schema).expect("a valid URL");
    compiler
}

/// Whether boon takes the pattern. It has no look-around and no back references.
pub fn is_usable_pattern(pattern: &str) -> bool {
    // A debug build of boon panics on a pattern that parses but does not build. Its `\w` is the small ASCII class.
    Regex::new(&pattern.replace(r"\w", r"\s")).is_ok()
        && compiler_of(json!({"pattern": pattern})).compile(BASE_URL, &mut Schemas::new()).is_ok()
}
