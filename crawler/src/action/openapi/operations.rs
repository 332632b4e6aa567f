//! Reads the operations of a document, whatever its version.

use http::Method;
use indexmap::IndexMap;
use serde_json::{Map, Value as Json, json};
use url::Url;

use super::document::{Documents, Version};
use super::schemas::Schemas;
use super::servers::Server;
use super::{Api, DocumentedResponse, Location, Operation, Parameter, RequestBody, Template};

const MAX_OPERATIONS: usize = 3_000;
const METHODS: [Method; 7] =
    [Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE, Method::HEAD, Method::OPTIONS];
const JSON: &str = "application/json";
const FORM: &str = "application/x-www-form-urlencoded";
const MULTIPART: &str = "multipart/form-data";

impl Api {
    /// `origins` are the application's, the start's first.
    pub fn read(source: String, documents: &Documents, origins: &[Url]) -> Self {
        let mut reader =
            Reader { documents, origins, schemas: Schemas::new(documents), api: Self::default() };
        for (path, item) in entries(&documents.root()["paths"]).filter(|(path, _)| !path.starts_with("x-")) {
            if let Err(reason) = reader.path(path, item) {
                reader.api.skipped.push((path.clone(), reason));
            }
        }
        let (definitions, broken) = reader.schemas.finish();
        reader.api.skipped.extend(broken.into_iter().map(|reason| ("a schema".to_owned(), reason)));
        Self { source, definitions, ..reader.api }
    }
}

struct Reader<'a> {
    documents: &'a Documents,
    origins: &'a [Url],
    schemas: Schemas<'a>,
    api: Api,
}

impl<'a> Reader<'a> {
    fn path(&mut self, path: &str, item: &'a Json) -> Result<(), String> {
        let item = self.documents.follow(item)?;
        if !path.starts_with('/') || !item.is_object() {
            return Err("a path must begin with / and hold operations".to_owned());
        }
        for (key, given) in entries(item) {
            let Some(method) = METHODS.iter().find(|it| it.as_str().eq_ignore_ascii_case(key)) else {
                continue;
            };
            if self.api.operations.len() == MAX_OPERATIONS {
                return Err(format!("only {MAX_OPERATIONS} operations are read"));
            }
            match self.operation(method, path, item, given) {
                Ok(operation) => self.api.operations.push(operation),
                Err(reason) => self.api.skipped.push((format!("{method} {path}"), reason)),
            }
        }
        Ok(())
    }

    fn operation(
        &mut self,
        method: &Method,
        path: &str,
        item: &'a Json,
        given: &'a Json,
    ) -> Result<Operation, String> {
        let given =
            Some(self.documents.follow(given)?).filter(|it| it.is_object()).ok_or("it is no object")?;
        let server = Server::of(self.documents, [given, item], self.origins);
        // Some documents tell operations of one path apart by a fragment or a query.
        let path = Template::new(&(server.path + path.split(['#', '?']).next().unwrap_or_default()));
        let mut listed = IndexMap::new();
        for parameter in items(&item["parameters"]).chain(items(&given["parameters"])) {
            let parameter = self.documents.follow(parameter)?;
            let key = parameter["in"].as_str().zip(parameter["name"].as_str());
            listed.insert(key.ok_or("a parameter lacks its `name` or its `in`")?, parameter);
        }
        let mut parameters: Vec<_> = listed.values().filter_map(|it| self.parameter(it)).collect();
        for (_, name) in path.variables().filter(|(_, name)| !listed.contains_key(&("path", *name))) {
            let (name, schema) = (name.to_owned(), json!({ "type": "string" }));
            parameters.push(Parameter {
                name,
                location: Location::Path,
                is_required: true,
                schema,
                separator: None,
            });
        }
        let body = match self.documents.version {
            Version::Swagger2 => self.body_of_parameters(&listed, given),
            _ => self.body(&given["requestBody"])?,
        };
        let text = |value: &Json| value.as_str().unwrap_or_default().to_owned();
        Ok(Operation {
            index: self.api.operations.len(),
            method: method.clone(),
            origin: server.origin,
            id: text(&given["operationId"]),
            summary: text(&given["summary"]),
            tags: items(&given["tags"]).map(text).collect(),
            responses: self.responses(given, &format!("{method} {}", path.as_str())),
            path,
            parameters,
            body,
        })
    }

    fn parameter(&mut self, given: &'a Json) -> Option<Parameter> {
        let location = match given["in"].as_str()? {
            "path" => Location::Path,
            "query" => Location::Query,
            "header" => Location::Header,
            "cookie" => Location::Cookie,
            _ => return None,
        };
        let is_swagger = self.documents.version == Version::Swagger2;
        let schema = match entries(&given["content"]).next() {
            Some((_, media)) => self.schema_with_example(media),
            None if is_swagger && given.get("schema").is_none() => self.schemas.rewrite(given),
            None => self.schema_with_example(given),
        };
        let style = given["style"].as_str().or(given["collectionFormat"].as_str());
        let separator = match style {
            _ if location != Location::Query => Some(','),
            _ if given["explode"] == true => None,
            Some("multi") => None,
            Some("spaceDelimited" | "ssv") => Some(' '),
            Some("pipeDelimited" | "pipes") => Some('|'),
            Some("tsv") => Some('\t'),
            _ => (is_swagger || given["explode"] == false).then_some(','),
        };
        let is_required = location == Location::Path || given["required"] == true;
        Some(Parameter { name: given["name"].as_str()?.to_owned(), location, is_required, schema, separator })
    }

    /// The schema of a parameter or a media type, with the example that stands beside it.
    fn schema_with_example(&mut self, holder: &'a Json) -> Json {
        let mut schema = self.schemas.rewrite(&holder["schema"]);
        let mut named = entries(&holder["examples"]).filter_map(|(_, it)| self.documents.follow(it).ok());
        if let Some(example) = holder.get("example").or_else(|| named.find_map(|it| it.get("value"))) {
            if !schema.is_object() {
                schema = json!({});
            }
            schema["examples"] = json!([example]);
        }
        schema
    }

    fn body(&mut self, given: &'a Json) -> Result<Option<RequestBody>, String> {
        let given = self.documents.follow(given)?;
        let is_required = given["required"] == true;
        let offered: Vec<_> = entries(&given["content"]).map(|(name, media)| (bare(name), media)).collect();
        let usable = offered.iter().filter_map(|(name, media)| Some((preference(name)?, name, *media)));
        let Some((_, name, media)) = usable.min_by_key(|(preference, ..)| *preference) else {
            return match offered.first().filter(|_| is_required) {
                Some((name, _)) => Err(format!("its body is {name}, and not JSON or a form")),
                None => Ok(None),
            };
        };
        let media_type = if name.contains('*') { JSON } else { name }.to_owned();
        Ok(Some(RequestBody { media_type, schema: self.schema_with_example(media) }))
    }

    /// Swagger 2.0 has the body, or each field of a form, among the parameters.
    fn body_of_parameters(
        &mut self,
        listed: &IndexMap<(&str, &str), &'a Json>,
        operation: &'a Json,
    ) -> Option<RequestBody> {
        let consumed = self.media_types(operation, "consumes");
        if let Some((_, body)) = listed.iter().find(|((place, _), _)| *place == "body") {
            let named = consumed.into_iter().find(|name| name.ends_with("json") && !name.contains('*'));
            return Some(RequestBody {
                media_type: named.unwrap_or_else(|| JSON.to_owned()),
                schema: self.schemas.rewrite(&body["schema"]),
            });
        }
        let (mut properties, mut required, mut has_file) = (Map::new(), Vec::new(), false);
        for ((_, name), field) in listed.iter().filter(|((place, _), _)| *place == "formData") {
            properties.insert((*name).to_owned(), self.schemas.rewrite(field));
            has_file |= field["type"] == "file";
            if field["required"] == true {
                required.push(*name);
            }
        }
        let takes = |name: &str| consumed.iter().any(|it| it == name);
        (!properties.is_empty()).then(|| RequestBody {
            media_type: if has_file || (takes(MULTIPART) && !takes(FORM)) { MULTIPART } else { FORM }
                .to_owned(),
            schema: json!({ "type": "object", "properties": properties, "required": required }),
        })
    }

    fn media_types(&self, operation: &Json, key: &str) -> Vec<String> {
        let listed = operation.get(key).unwrap_or(&self.documents.root()[key]);
        items(listed).filter_map(Json::as_str).map(bare).collect()
    }

    fn responses(&mut self, operation: &'a Json, name: &str) -> IndexMap<String, DocumentedResponse> {
        let mut responses = IndexMap::new();
        for (status, given) in entries(&operation["responses"]).filter(|(key, _)| !key.starts_with("x-")) {
            let response = match self.documents.follow(given) {
                Ok(given) => self.response(given, operation),
                Err(reason) => {
                    self.api.skipped.push((format!("the response {status} of {name}"), reason));
                    DocumentedResponse::default()
                }
            };
            responses
                .insert(if status == "default" { status.clone() } else { status.to_uppercase() }, response);
        }
        responses
    }

    fn response(&mut self, given: &'a Json, operation: &Json) -> DocumentedResponse {
        let mut content = IndexMap::new();
        for (name, media) in entries(&given["content"]) {
            content.insert(bare(name), media.get("schema").map(|schema| self.schemas.rewrite(schema)));
        }
        if let Some(schema) = given.get("schema").map(|schema| self.schemas.rewrite(schema)) {
            let mut produced = self.media_types(operation, "produces");
            if produced.is_empty() {
                produced.push("*/*".to_owned());
            }
            content.extend(produced.into_iter().map(|name| (name, Some(schema.clone()))));
        }
        DocumentedResponse { content }
    }
}

/// Lower for a kind of body that the walk would rather send, and none for one that it cannot.
fn preference(media_type: &str) -> Option<u8> {
    match media_type {
        JSON => Some(0),
        FORM => Some(2),
        MULTIPART => Some(3),
        "*/*" | "application/*" => Some(4),
        other => (other.ends_with("+json") || other.ends_with("/json")).then_some(1),
    }
}

fn bare(media_type: &str) -> String {
    media_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
}

pub(super) fn entries(object: &Json) -> impl Iterator<Item = (&String, &Json)> {
    object.as_object().into_iter().flatten()
}

pub(super) fn items(array: &Json) -> impl Iterator<Item = &Json> {
    array.as_array().into_iter().flatten()
}
