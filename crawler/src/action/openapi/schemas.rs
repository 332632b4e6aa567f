//! Rewrites the schemas of any version as JSON Schema 2020-12.
//!
//! Only known keywords with a value of the right type are kept, so that one slip does not spoil a whole schema.

use std::collections::HashMap;

use indexmap::IndexSet;
use serde_json::{Map, Value as Json, json};

use super::DEFINITIONS;
use super::document::{Documents, Version};

const TYPES: [&str; 7] = ["string", "integer", "number", "boolean", "array", "object", "null"];
/// What may stand beside a `$ref` before OpenAPI 3.1, and what stays outside the `anyOf` that allows null.
const ANNOTATIONS: [&str; 4] = ["readOnly", "writeOnly", "default", "examples"];

pub(super) struct Schemas<'a> {
    documents: &'a Documents,
    /// By absolute `$ref`.
    names: HashMap<&'a str, String>,
    unwritten: Vec<(String, &'a Json)>,
    definitions: Map<String, Json>,
    /// Why each `$ref` that stands for any value now could not be followed.
    broken: IndexSet<String>,
}

impl<'a> Schemas<'a> {
    pub fn new(documents: &'a Documents) -> Self {
        let (names, definitions, broken) = Default::default();
        Self { documents, names, unwritten: Vec::new(), definitions, broken }
    }

    /// The definitions of all schemas so far, and what was broken in them.
    pub fn finish(mut self) -> (Map<String, Json>, IndexSet<String>) {
        while let Some((name, schema)) = self.unwritten.pop() {
            let schema = self.rewrite(schema);
            self.definitions.insert(name, schema);
        }
        (self.definitions, self.broken)
    }

    pub fn rewrite(&mut self, schema: &'a Json) -> Json {
        let Json::Object(given) = schema else { return Json::Bool(*schema != Json::Bool(false)) };
        let mut written = Map::new();
        for (keyword, value) in given {
            if let Some((keyword, value)) = self.keyword(keyword, value) {
                written.insert(keyword.to_owned(), value);
            }
        }
        for (flag, bound) in [("exclusiveMinimum", "minimum"), ("exclusiveMaximum", "maximum")] {
            if given.get(flag) == Some(&Json::Bool(true))
                && let Some(limit) = written.shift_remove(bound)
            {
                written.insert(flag.to_owned(), limit);
            }
        }
        if schema["type"] == "file" {
            written.extend([("type".to_owned(), json!("string")), ("format".to_owned(), json!("binary"))]);
        }
        if given.contains_key("$ref") && self.documents.version != Version::OpenApi31 {
            written.retain(|keyword, _| keyword == "$ref" || ANNOTATIONS.contains(&keyword.as_str()));
        }
        if schema["nullable"] == true || schema["x-nullable"] == true {
            written = allowing_null(written);
        }
        written.into()
    }

    fn keyword(&mut self, keyword: &'a str, value: &'a Json) -> Option<(&'a str, Json)> {
        let written = match (keyword, value) {
            ("$ref", Json::String(reference)) => self.define(reference)?.into(),
            ("example" | "x-example", _) => return Some(("examples", json!([value]))),
            ("items", Json::Array(_)) => return Some(("prefixItems", self.keyword("prefixItems", value)?.1)),
            ("allOf" | "anyOf" | "oneOf" | "prefixItems", Json::Array(items)) if !items.is_empty() => {
                items.iter().map(|item| self.rewrite(item)).collect()
            }
            ("properties" | "patternProperties" | "dependentSchemas", Json::Object(fields)) => {
                fields.iter().map(|(name, field)| (name.clone(), self.rewrite(field))).collect()
            }
            (
                "items"
                | "additionalProperties"
                | "unevaluatedProperties"
                | "propertyNames"
                | "contains"
                | "not"
                | "if"
                | "then"
                | "else",
                Json::Object(_) | Json::Bool(_),
            ) => self.rewrite(value),
            ("type", Json::String(name)) if TYPES.contains(&name.as_str()) => value.clone(),
            ("type", Json::Array(names)) => {
                // In YAML, a `null` without quotes is no text.
                let names = names.iter().map(|name| name.as_str().unwrap_or("null"));
                let names: IndexSet<_> = names.filter(|name| TYPES.contains(name)).collect();
                (!names.is_empty()).then(|| json!(names))?
            }
            ("required", Json::Array(names)) => {
                json!(names.iter().filter_map(Json::as_str).collect::<IndexSet<_>>())
            }
            ("enum" | "examples", Json::Array(items)) if !items.is_empty() => value.clone(),
            ("discriminator", Json::String(name)) => json!({ "propertyName": name }),
            ("multipleOf", _) if value.as_f64().is_some_and(|step| step > 0.0) => value.clone(),
            ("minLength" | "maxLength" | "minItems" | "maxItems" | "minProperties" | "maxProperties", _)
                if value.is_u64() =>
            {
                value.clone()
            }
            ("minimum" | "maximum" | "exclusiveMinimum" | "exclusiveMaximum", Json::Number(_))
            | ("pattern" | "format" | "contentMediaType" | "contentEncoding", Json::String(_))
            | ("uniqueItems" | "readOnly" | "writeOnly", Json::Bool(_))
            | ("discriminator", Json::Object(_))
            | ("const" | "default", _) => value.clone(),
            _ => return None,
        };
        Some((keyword, written))
    }

    /// The `$ref` to the definition that stands for `reference`.
    fn define(&mut self, reference: &'a str) -> Option<String> {
        if !self.names.contains_key(reference) {
            let documents = self.documents;
            let target = documents.target(reference).and_then(|it| documents.follow(it).map(|_| it));
            let target = target.map_err(|reason| self.broken.insert(reason)).ok()?;
            let last = reference.trim_end_matches('#').rsplit('/').next().unwrap_or_default();
            let mut name = last.replace(|it: char| !it.is_ascii_alphanumeric() && !"-.".contains(it), "_");
            while name.is_empty() || self.definitions.contains_key(&name) {
                name = format!("{name}_{}", self.names.len());
            }
            self.definitions.insert(name.clone(), Json::Bool(true));
            self.unwritten.push((name.clone(), target));
            self.names.insert(reference, name);
        }
        Some(format!("{DEFINITIONS}{}", self.names[reference]))
    }
}

/// Authors who write `nullable` mean it for the whole schema, also where the standard reads it more narrowly.
fn allowing_null(mut schema: Map<String, Json>) -> Map<String, Json> {
    if ["$ref", "allOf", "anyOf", "oneOf", "const"].iter().any(|keyword| schema.contains_key(*keyword)) {
        let outside = ANNOTATIONS.iter().filter_map(|keyword| schema.shift_remove_entry(*keyword));
        let mut outside: Map<_, _> = outside.collect();
        outside.insert("anyOf".to_owned(), json!([schema, { "type": "null" }]));
        return outside;
    }
    for (keyword, added) in [("type", json!("null")), ("enum", Json::Null)] {
        match schema.get_mut(keyword) {
            Some(Json::Array(items)) if !items.contains(&added) => items.push(added),
            Some(one @ Json::String(_)) if *one != added => *one = json!([one.take(), added]),
            _ => {}
        }
    }
    schema
}
