//! The text of a document and of those that it refers to, parsed.

use indexmap::{IndexMap, IndexSet};
use percent_encoding::percent_decode_str;
use serde_json::Value as Json;
use serde_saphyr::options::DuplicateKeyPolicy;
use url::Url;

/// The most files or URLs that one description is read from.
const MAX_DOCUMENTS: usize = 500;
/// With its aliases written out.
const MAX_YAML_NODES: usize = 4_000_000;
const MAX_YAML_DEPTH: usize = 64;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum DocumentError {
    #[error("it is not valid JSON: {0}")]
    Json(String),
    #[error("it is not valid YAML: {0}")]
    Yaml(String),
    #[error("it is no OpenAPI document: it has neither `openapi` nor `swagger`")]
    NotOpenApi,
    #[error("its version is {0}, and not 2 or 3")]
    Version(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Version {
    Swagger2,
    OpenApi30,
    /// Also later ones, whose schemas are JSON Schema too.
    OpenApi31,
}

/// A document, and the others that its `$ref`s name. Each `$ref` in them is absolute.
#[derive(Debug)]
pub struct Documents {
    pub(super) location: Url,
    pub(super) version: Version,
    /// The root first. An error says why the document is missing.
    loaded: IndexMap<String, Result<Json, String>>,
    wanted: IndexSet<Url>,
}

impl Documents {
    /// Parses the root, which is at `location`.
    pub fn new(location: &Url, text: &str) -> Result<Self, DocumentError> {
        Self::of_json(location, parse(text)?)
    }

    pub fn of_json(location: &Url, root: Json) -> Result<Self, DocumentError> {
        let version = root.get("openapi").or(root.get("swagger")).ok_or(DocumentError::NotOpenApi)?;
        // YAML reads `2.0` as a number.
        let version = match version {
            Json::String(text) => text.clone(),
            Json::Number(number) => number.to_string(),
            _ => return Err(DocumentError::NotOpenApi),
        };
        let version = match version.split('.').collect::<Vec<_>>()[..] {
            ["2", ..] => Version::Swagger2,
            ["3"] | ["3", "0", ..] => Version::OpenApi30,
            ["3", ..] => Version::OpenApi31,
            _ => return Err(DocumentError::Version(version)),
        };
        let mut location = location.clone();
        location.set_fragment(None);
        let mut documents =
            Self { location: location.clone(), version, loaded: IndexMap::new(), wanted: IndexSet::new() };
        documents.insert(&location, Ok(root));
        Ok(documents)
    }

    /// The next document that a `$ref` names. It is a file only if a file names it by a relative path.
    pub fn next_wanted(&mut self) -> Option<Url> {
        while let Some(url) = self.wanted.pop() {
            if self.loaded.contains_key(url.as_str()) {
                continue;
            }
            if self.loaded.len() < MAX_DOCUMENTS {
                return Some(url);
            }
            self.insert(&url, Err(format!("only {MAX_DOCUMENTS} documents are read")));
        }
        None
    }

    /// Adds the text of a wanted document, or why there is none.
    pub fn add(&mut self, url: &Url, text: Result<String, String>) {
        self.insert(url, text.and_then(|text| parse(&text).map_err(|error| error.to_string())));
    }

    fn insert(&mut self, url: &Url, mut json: Result<Json, String>) {
        let mut open: Vec<_> = json.iter_mut().collect();
        while let Some(value) = open.pop() {
            match value {
                Json::Array(items) => open.extend(items),
                Json::Object(fields) => {
                    if let Some(Json::String(reference)) = fields.get_mut("$ref") {
                        *reference = self.absolute(url, reference);
                    }
                    open.extend(fields.values_mut());
                }
                _ => {}
            }
        }
        self.loaded.insert(url.to_string(), json);
    }

    fn absolute(&mut self, base: &Url, reference: &str) -> String {
        let (path, pointer) = reference.split_once('#').unwrap_or((reference, ""));
        if path.is_empty() {
            return format!("{base}#{pointer}");
        }
        let is_relative = Url::parse(path).is_err() && !path.trim_start().starts_with(['/', '\\']);
        let is_allowed = |url: &Url| match url.scheme() {
            "file" => is_relative,
            scheme => matches!(scheme, "http" | "https"),
        };
        let Some(url) = base.join(path).ok().filter(is_allowed) else { return reference.to_owned() };
        let absolute = format!("{url}#{pointer}");
        self.wanted.insert(url);
        absolute
    }

    pub(super) fn root(&self) -> &Json {
        self.loaded[0].as_ref().unwrap_or(&Json::Null)
    }

    /// What `value` stands for, at the end of any `$ref`s.
    pub(super) fn follow<'a>(&'a self, mut value: &'a Json) -> Result<&'a Json, String> {
        for _ in 0..super::MAX_REFERENCE_CHAIN {
            let Some(reference) = value.get("$ref").and_then(Json::as_str) else { return Ok(value) };
            value = self.target(reference)?;
        }
        Err("a $ref leads in a circle".to_owned())
    }

    /// What one `$ref` names.
    pub(super) fn target(&self, reference: &str) -> Result<&Json, String> {
        let (document, pointer) = reference.split_once('#').unwrap_or((reference, ""));
        let reason = match self.loaded.get(document) {
            Some(Ok(json)) => match json.pointer(&percent_decode_str(pointer).decode_utf8_lossy()) {
                Some(target) => return Ok(target),
                None => "nothing is there",
            },
            Some(Err(reason)) => reason,
            None => "it is outside the application",
        };
        let folder = self.location.join(".").map(String::from).unwrap_or_default();
        let shown = reference.strip_prefix(self.location.as_str()).or(reference.strip_prefix(&folder));
        Err(format!("cannot follow the $ref {}: {reason}", shown.unwrap_or(reference).trim_end_matches('#')))
    }
}

fn parse(text: &str) -> Result<Json, DocumentError> {
    let text = text.trim_start_matches('\u{feff}');
    if !text.trim_start().starts_with('{') {
        return parse_yaml(text);
    }
    // YAML's flow style begins with a brace too.
    serde_json::from_str(text)
        .or_else(|error| parse_yaml(text).map_err(|_| DocumentError::Json(error.to_string())))
}

fn parse_yaml(text: &str) -> Result<Json, DocumentError> {
    let options = serde_saphyr::options! {
        budget: serde_saphyr::budget! {
            max_events: 2 * MAX_YAML_NODES,
            max_nodes: MAX_YAML_NODES,
            max_depth: MAX_YAML_DEPTH,
            enforce_alias_anchor_ratio: false,
        },
        duplicate_keys: DuplicateKeyPolicy::LastWins,
        // OpenAPI asks for YAML 1.2, in which `no` and `on` are text.
        strict_booleans: true,
        non_finite_float_policy: serde_saphyr::options::NonFiniteFloatPolicy::AsString,
        with_snippet: false,
    };
    serde_saphyr::from_str_with_options(text, options).map_err(|error| DocumentError::Yaml(error.to_string()))
}
