//! A schema with its `$ref`s followed, its `allOf` merged, and one branch of each `oneOf` and `anyOf` taken.

use serde_json::{Map, Value as Json, json};

use crate::action::openapi::{Api, DEFINITIONS};

/// How many schemas are merged into one. Those that include each other would never end.
const MAX_MERGED: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Type {
    String,
    Integer,
    Number,
    Boolean,
    Array,
    Object,
    Null,
}

#[derive(Debug, Clone, Default)]
pub struct Flat {
    keywords: Map<String, Json>,
    /// How many branches its widest choice has.
    pub branches: usize,
    has_null_branch: bool,
    /// The name of the definition that it is, which a discriminator tells.
    definition: Option<String>,
    merged: usize,
}

impl Flat {
    /// Of each choice it takes the branch with this number, counting round.
    pub fn new(schema: &Json, branch: usize, api: &Api) -> Self {
        let mut flat = Self::default();
        flat.merge(schema, branch, api);
        flat.discriminate(branch, api);
        flat
    }

    fn merge(&mut self, schema: &Json, branch: usize, api: &Api) {
        let Some(keywords) = schema.as_object().filter(|_| self.merged < MAX_MERGED) else { return };
        self.merged += 1;
        for (keyword, value) in keywords {
            if !matches!(keyword.as_str(), "$ref" | "allOf" | "anyOf" | "oneOf") {
                self.add(keyword, value);
            }
        }
        if let Some(target) = api.referenced(schema) {
            self.definition = self.definition.take().or_else(|| definition(schema));
            self.merge(target, branch, api);
        }
        for part in list(&schema["allOf"]) {
            self.merge(part, branch, api);
        }
        for choice in [&schema["oneOf"], &schema["anyOf"]] {
            let (nulls, others): (Vec<_>, Vec<_>) = list(choice).iter().partition(|it| it["type"] == "null");
            self.has_null_branch |= !nulls.is_empty();
            self.branches = self.branches.max(others.len());
            if let Some(taken) = others.get(branch % others.len().max(1)) {
                self.definition = definition(taken).or(self.definition.take());
                // A choice inside a choice goes on to its next branch each time the outer one comes round.
                self.merge(taken, branch / others.len(), api);
            }
        }
    }

    fn add(&mut self, keyword: &str, value: &Json) {
        let Some(known) = self.keywords.get_mut(keyword) else {
            self.keywords.insert(keyword.to_owned(), value.clone());
            return;
        };
        let is_lower = keyword.starts_with("min") || keyword == "exclusiveMinimum";
        let is_upper = keyword.starts_with("max") || keyword == "exclusiveMaximum";
        match (keyword, known) {
            ("properties", Json::Object(known)) => {
                for (name, field) in value.as_object().into_iter().flatten() {
                    let both = known.get(name).map(|other| json!({ "allOf": [other, field] }));
                    known.insert(name.clone(), both.unwrap_or_else(|| field.clone()));
                }
            }
            ("required", Json::Array(known)) => known.extend_from_slice(list(value)),
            ("enum", Json::Array(known)) => known.retain(|member| list(value).contains(member)),
            ("items", known) => *known = json!({ "allOf": [known.take(), value] }),
            ("type", known) if known.is_array() || *value == "integer" => known.clone_from(value),
            (_, known)
                if (is_lower && value.as_f64() > known.as_f64())
                    || (is_upper && value.as_f64() < known.as_f64()) =>
            {
                known.clone_from(value);
            }
            _ => {}
        }
    }

    /// Gives a discriminator's property the value that names this schema.
    fn discriminate(&mut self, branch: usize, api: &Api) {
        let discriminator = self.get("discriminator");
        let (Some(property), Some(own)) = (discriminator["propertyName"].as_str(), &self.definition) else {
            return;
        };
        let mapping: Vec<_> = discriminator["mapping"].as_object().into_iter().flatten().collect();
        let is_own = |target: &Json| target.as_str().is_some_and(|it| it.rsplit('/').next() == Some(own));
        let mapped =
            mapping.iter().find(|(_, target)| is_own(target)).or(mapping.get(branch % mapping.len().max(1)));
        let (property, name) = (property.to_owned(), json!(mapped.map_or(own, |(name, _)| *name)));
        let mut field = Self::default();
        field.merge(&self.get("properties")[&property], branch, api);
        if field.members().is_empty() || field.members().contains(&name) {
            self.add("properties", &json!({ &property: { "const": name } }));
        }
        self.add("required", &json!([property]));
    }

    /// A keyword's value, or null.
    pub fn get(&self, keyword: &str) -> &Json {
        self.keywords.get(keyword).unwrap_or(&Json::Null)
    }

    pub fn count(&self, keyword: &str) -> Option<usize> {
        self.get(keyword).as_u64()?.try_into().ok()
    }

    pub fn format(&self) -> &str {
        self.get("format").as_str().unwrap_or_default()
    }

    /// The only values that it allows, if it lists them.
    pub fn members(&self) -> &[Json] {
        self.keywords.get("const").map_or_else(|| list(self.get("enum")), std::slice::from_ref)
    }

    pub fn example(&self) -> Option<&Json> {
        list(self.get("examples")).iter().chain([self.get("default")]).find(|example| !example.is_null())
    }

    pub fn requires(&self, name: &str) -> bool {
        list(self.get("required")).iter().any(|required| required == name)
    }

    pub fn is_nullable(&self) -> bool {
        self.has_null_branch || list(self.get("type")).contains(&json!("null"))
    }

    pub fn is_file(&self) -> bool {
        self.format() == "binary"
            || (self.get("contentMediaType").is_string() && self.get("contentEncoding").is_null())
    }

    /// Its type, or else what its keywords or an `example` suggest.
    pub fn kind(&self, example: Option<&Json>) -> Type {
        let named = self.get("type");
        let has = |keywords: &[&str]| keywords.iter().any(|keyword| self.keywords.contains_key(*keyword));
        match named.as_str().or_else(|| list(named).iter().filter_map(Json::as_str).find(|it| *it != "null"))
        {
            Some("integer") => Type::Integer,
            Some("number") => Type::Number,
            Some("boolean") => Type::Boolean,
            Some("array") => Type::Array,
            Some("object") => Type::Object,
            Some("null") => Type::Null,
            Some(_) => Type::String,
            None if has(&["properties", "additionalProperties", "required"]) => Type::Object,
            None if has(&["items", "prefixItems"]) => Type::Array,
            None if has(&["minimum", "maximum"]) => Type::Number,
            None => match self.members().first().or(example) {
                Some(Json::Number(_)) => Type::Number,
                Some(Json::Bool(_)) => Type::Boolean,
                Some(Json::Array(_)) => Type::Array,
                Some(Json::Object(_)) => Type::Object,
                _ => Type::String,
            },
        }
    }
}

fn definition(schema: &Json) -> Option<String> {
    Some(schema["$ref"].as_str()?.strip_prefix(DEFINITIONS)?.to_owned())
}

pub fn list(value: &Json) -> &[Json] {
    value.as_array().map_or(&[], Vec::as_slice)
}
