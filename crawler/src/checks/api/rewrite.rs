//! The document's schemas, rewritten as what is sure enough to enforce in one direction.
//!
//! Leaving a keyword out only ever allows more, and the result refers to nothing outside itself. Each object's
//! schema becomes a numbered definition, so the location of an error tells which object's property is wrong.

use std::collections::{HashMap, HashSet};
use std::fmt;

use serde_json::{Map, Value as Json, json};

use super::validator::is_usable_pattern;
use crate::action::openapi::{Api, DEFINITIONS};

/// Equal inline objects with this many properties are taken for copies of one component.
const MIN_SHARED_PROPERTIES: usize = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Request,
    Response,
}

/// A place in the document, such as `Order.total`, or `body.total of POST /orders`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Place {
    path: String,
    /// The operation, unless `path` starts at a component.
    owner: Option<String>,
}

impl Place {
    pub fn inline(path: impl Into<String>, owner: impl Into<String>) -> Self {
        Self { path: path.into(), owner: Some(owner.into()) }
    }

    pub fn property(&self, name: &str) -> Self {
        Self { path: format!("{}.{name}", self.path), owner: self.owner.clone() }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.owner {
            Some(owner) => write!(formatter, "{} of {owner}", self.path),
            None => formatter.write_str(&self.path),
        }
    }
}

#[derive(Debug)]
pub struct Rewritten {
    pub place: Place,
    pub schema: Json,
}

pub struct Rewriter<'a> {
    api: &'a Api,
    direction: Direction,
    /// A `$ref` names a position here.
    pub definitions: Vec<Rewritten>,
    pub skipped: Vec<(String, String)>,
    by_reference: HashMap<String, usize>,
    /// The inline schemas that their copies share, by their text.
    by_text: HashMap<String, usize>,
    /// The `$ref`s to components that other schemas add properties to.
    extended: HashSet<&'a str>,
    /// The names of the properties that some schema keeps out of this direction.
    one_way_names: HashSet<&'a str>,
    usable_patterns: HashMap<String, bool>,
}

impl<'a> Rewriter<'a> {
    pub fn new(api: &'a Api, direction: Direction) -> Self {
        let mut rewriter = Self {
            api,
            direction,
            definitions: Vec::new(),
            skipped: Vec::new(),
            by_reference: HashMap::new(),
            by_text: HashMap::new(),
            extended: HashSet::new(),
            one_way_names: HashSet::new(),
            usable_patterns: HashMap::new(),
        };
        let bodies = api.operations.iter().flat_map(|operation| {
            let responses = operation.responses.values().flat_map(|it| it.content.values().flatten());
            responses.chain(operation.body.as_ref().map(|body| &body.schema))
        });
        api.definitions.values().chain(bodies).for_each(|schema| rewriter.survey(schema));
        for name in api.definitions.keys() {
            let index = rewriter.reserve(Place { path: name.clone(), owner: None });
            rewriter.by_reference.insert(format!("{DEFINITIONS}{name}"), index);
        }
        for (index, (name, schema)) in api.definitions.iter().enumerate() {
            let is_part = rewriter.extended.contains(format!("{DEFINITIONS}{name}").as_str());
            rewriter.fill(index, schema, is_part);
        }
        rewriter
    }

    /// Adds the schema of a whole body or parameter. Equal schemas with the same `shared_as` are one.
    pub fn add(&mut self, schema: &Json, place: &Place, shared_as: Option<&str>) -> usize {
        let text = shared_as.map(|name| format!("{name} {schema}"));
        if let Some(known) = text.as_ref().and_then(|text| self.by_text.get(text)) {
            return *known;
        }
        let index = self.reserve(place.clone());
        self.by_text.extend(text.map(|text| (text, index)));
        self.definitions[index].schema = self.nested(schema, place, false);
        index
    }

    fn survey(&mut self, schema: &'a Json) {
        let parts = || schema["allOf"].as_array().into_iter().flatten().chain([schema]);
        if is_composed(schema) {
            let alternatives =
                ["oneOf", "anyOf"].into_iter().filter_map(|it| schema[it].as_array()).flatten();
            self.extended.extend(parts().chain(alternatives).filter_map(|part| part["$ref"].as_str()));
        }
        for (name, property) in schema["properties"].as_object().into_iter().flatten() {
            if self.is_one_way(property) {
                self.one_way_names.insert(name);
            }
        }
        match schema {
            Json::Object(members) => members.values().for_each(|member| self.survey(member)),
            Json::Array(items) => items.iter().for_each(|item| self.survey(item)),
            _ => {}
        }
    }

    /// Whether a property travels only in the other direction.
    fn is_one_way(&self, property: &Json) -> bool {
        let mark = if self.direction == Direction::Request { "readOnly" } else { "writeOnly" };
        let parts = ["allOf", "anyOf"].into_iter().filter_map(|it| property[it].as_array()).flatten();
        parts.chain([property]).any(|part| part[mark] == true || self.api.resolve(part)[mark] == true)
    }

    fn reserve(&mut self, place: Place) -> usize {
        self.definitions.push(Rewritten { place, schema: true.into() });
        self.definitions.len() - 1
    }

    fn fill(&mut self, index: usize, schema: &Json, is_part: bool) {
        let place = self.definitions[index].place.clone();
        self.definitions[index].schema = self.rewritten(schema, &place, is_part);
    }

    /// A schema inside another, or a `$ref` to it if it is an object's. `is_part` if it describes only part of one.
    fn nested(&mut self, schema: &Json, place: &Place, is_part: bool) -> Json {
        let properties = schema["properties"].as_object().map_or(0, Map::len);
        if properties == 0 && !schema["required"].is_array() {
            return self.rewritten(schema, place, is_part);
        }
        let text = (properties >= MIN_SHARED_PROPERTIES).then(|| format!("{is_part}{schema}"));
        if let Some(known) = text.as_ref().and_then(|text| self.by_text.get(text)) {
            return json!({"$ref": reference(*known)});
        }
        let index = self.reserve(place.clone());
        self.by_text.extend(text.map(|text| (text, index)));
        self.fill(index, schema, is_part);
        json!({"$ref": reference(index)})
    }

    fn rewritten(&mut self, schema: &Json, place: &Place, is_part: bool) -> Json {
        let Json::Object(keywords) = schema else { return (*schema != false).into() };
        let is_part = is_part || is_composed(schema);
        let mut kept = Map::new();
        for (keyword, value) in keywords {
            let new_value = match keyword.as_str() {
                "$ref" => {
                    value.as_str().and_then(|it| self.by_reference.get(it)).map(|it| reference(*it).into())
                }
                "type" | "const" | "enum" | "minimum" | "maximum" | "exclusiveMinimum"
                | "exclusiveMaximum" | "minLength" | "maxLength" | "minItems" | "maxItems"
                | "minProperties" | "maxProperties" | "uniqueItems" => Some(value.clone()),
                "pattern" => value.as_str().filter(|it| self.can_use(it)).map(Json::from),
                "required" => value.as_array().map(|names| self.required(names, schema)),
                "properties" => value.as_object().map(|it| self.properties(it, place)),
                "patternProperties" => value.as_object().and_then(|it| self.pattern_properties(it, place)),
                // In binary fractions, 0.3 is no multiple of 0.1.
                "multipleOf" if value.as_u64().is_some_and(|it| it > 0) => Some(value.clone()),
                // Read strictly, a closed part forbids what the other parts add, which no author means.
                "additionalProperties" if is_part && *value == false => continue,
                "additionalProperties" | "items" => Some(self.nested(value, place, false)),
                "prefixItems" => self.each(value, place, false).map(Json::from),
                "allOf" => self.each(value, place, is_part).map(Json::from),
                // Branches often overlap by oversight, so one that fits will do.
                "anyOf" | "oneOf" => {
                    let branches = self.each(value, place, is_part);
                    kept.extend(branches.map(|it| ("anyOf".to_owned(), discriminated(it, value, schema))));
                    continue;
                }
                "not" | "if" if is_exact(value) => Some(value.clone()),
                "then" | "else" => Some(self.nested(value, place, true)),
                _ => continue,
            };
            match new_value {
                Some(value) => drop(kept.insert(keyword.clone(), value)),
                None => self.skipped.push((place.to_string(), format!("its {keyword} does not compile"))),
            }
        }
        // These mean "all the others", and so more once the first keyword is gone.
        for (first, rest) in [("patternProperties", "additionalProperties"), ("prefixItems", "items")] {
            if keywords.contains_key(first) && !kept.contains_key(first) {
                kept.shift_remove(rest);
            }
        }
        kept.into()
    }

    fn each(&mut self, list: &Json, place: &Place, is_part: bool) -> Option<Vec<Json>> {
        let list = list.as_array().filter(|list| !list.is_empty())?;
        Some(list.iter().map(|schema| self.nested(schema, place, is_part)).collect())
    }

    fn properties(&mut self, properties: &Map<String, Json>, place: &Place) -> Json {
        let mut kept = Map::new();
        for (name, schema) in properties {
            let is_free = self.is_one_way(schema);
            let schema =
                if is_free { true.into() } else { self.nested(schema, &place.property(name), false) };
            kept.insert(name.clone(), schema);
        }
        kept.into()
    }

    fn pattern_properties(&mut self, patterns: &Map<String, Json>, place: &Place) -> Option<Json> {
        let rewrite = |(pattern, schema): (&String, &Json)| {
            self.can_use(pattern).then(|| (pattern.clone(), self.nested(schema, place, false)))
        };
        patterns.iter().map(rewrite).collect::<Option<Map<_, _>>>().map(Json::from)
    }

    fn required(&self, names: &[Json], object: &Json) -> Json {
        let may_be_absent = |name: &str| match object["properties"].get(name) {
            Some(property) => {
                let has_default =
                    [property, self.api.resolve(property)].iter().any(|it| !it["default"].is_null());
                self.is_one_way(property) || (has_default && self.direction == Direction::Request)
            }
            // Another part of an `allOf` describes it.
            None => self.one_way_names.contains(name),
        };
        names.iter().filter_map(Json::as_str).filter(|name| !may_be_absent(name)).collect()
    }

    fn can_use(&mut self, pattern: &str) -> bool {
        *self.usable_patterns.entry(pattern.to_owned()).or_insert_with(|| is_usable_pattern(pattern))
    }
}

pub fn reference(index: usize) -> String {
    format!("{DEFINITIONS}{index}")
}

/// Whether several schemas describe its properties together.
fn is_composed(schema: &Json) -> bool {
    let own = ["properties", "$ref", "oneOf", "anyOf"].iter().filter(|it| schema.get(**it).is_some()).count();
    own + schema["allOf"].as_array().map_or(0, Vec::len) > 1
}

/// Whether a condition can stay as it is. One that lost a keyword would hold for more values, and so forbid more.
fn is_exact(schema: &Json) -> bool {
    let is_kept = |(keyword, value): (&String, &Json)| match keyword.as_str() {
        "const" | "enum" | "type" | "required" => true,
        "properties" => value.as_object().is_some_and(|properties| properties.values().all(is_exact)),
        _ => false,
    };
    schema.as_object().is_some_and(|keywords| !keywords.is_empty() && keywords.iter().all(is_kept))
}

/// Makes each of `branches` refuse the discriminator's values that name only other branches of `given`.
fn discriminated(mut branches: Vec<Json>, given: &Json, schema: &Json) -> Json {
    let Some(property) = schema["discriminator"]["propertyName"].as_str() else { return branches.into() };
    let name_of = |target: &Json| target.as_str().and_then(|it| it.rsplit('/').next()).map(str::to_owned);
    let values_of = |branch: &Json| {
        let name = name_of(&branch["$ref"])?;
        let mapping = schema["discriminator"]["mapping"].as_object().into_iter().flatten();
        let mapped = mapping.filter(|(_, target)| name_of(target).as_ref() == Some(&name));
        let mapped: Vec<_> = mapped.map(|(value, _)| value.clone()).collect();
        Some(if mapped.is_empty() { vec![name] } else { mapped })
    };
    let values: Vec<_> = given.as_array().into_iter().flatten().map(values_of).collect();
    for (branch, own) in branches.iter_mut().zip(&values) {
        let (Some(branch), Some(own)) = (branch.as_object_mut(), own) else { continue };
        let others: Vec<_> = values.iter().flatten().flatten().filter(|it| !own.contains(it)).collect();
        if !others.is_empty() {
            branch.insert("properties".to_owned(), json!({property: {"not": {"enum": others}}}));
        }
    }
    branches.into()
}
