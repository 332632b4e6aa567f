//! `stumble.toml`: the keys that are also flags, and the tables that only the file has.

use std::path::Path;

use anyhow::Result;
use stumble_crawler::{Contract, ContractSource, Rule, checks};
use stumble_report::{Value, Values};

use super::document::{Document, Field, Node, items};
use super::given::{Entry, Given, Source};
use super::keys::{self, Key, Shape};
use super::parse;
use crate::files;
use crate::nearest::nearest;

const TABLES: [&str; 3] = ["values", "check", "contract"];

/// What only the file can say.
#[derive(Default)]
pub struct Sections {
    pub values: Values,
    pub rules: Vec<Rule>,
    pub contracts: Vec<Contract>,
}

pub fn read(path: &Path) -> Result<(Given, Sections)> {
    let text = files::read_text(path)?;
    let document = Document { path, text: &text };
    let root = document.parse()?;
    let (mut given, mut sections) = (Given::default(), Sections::default());
    for field in document.fields("the file", &root)? {
        let each = items(field.value).iter();
        match field.name {
            "values" => sections.values = values(&document, field.value)?,
            "check" => sections.rules = each.map(|node| rule(&document, node)).collect::<Result<_>>()?,
            "contract" => {
                sections.contracts = each.map(|node| contract(&document, node)).collect::<Result<_>>()?;
            }
            name => {
                let Some(key) = key_named(name) else {
                    return Err(document.unknown(&field, keys::all().map(|key| key.name).chain(TABLES)));
                };
                if given.source(key).is_some() {
                    return Err(document.error(&field.span, format!("`{}` is set twice", key.name)));
                }
                given.set(key, entries(&document, key, field.value)?);
            }
        }
    }
    Ok((given, sections))
}

fn key_named(name: &str) -> Option<&'static Key> {
    let name = name.replace('_', "-");
    keys::all().find(|key| key.name == name)
}

fn entries<'a>(document: &Document<'a>, key: &Key, node: &'a Node<'a>) -> Result<Vec<Entry>> {
    let nodes = if key.shape == Shape::Many { items(node) } else { std::slice::from_ref(node) };
    let entry = |node: &Node<'_>| {
        let text = match (key.shape, node.get_ref().as_bool()) {
            (Shape::Switch, Some(is_on)) => is_on.to_string(),
            (Shape::Switch, None) => return Err(document.wrong_type(key.name, node, "true or false")),
            _ => document.scalar(key.name, node)?,
        };
        Ok(Entry {
            text,
            source: Source::File { path: document.path.into(), line: document.line(&node.span()) },
        })
    };
    nodes.iter().map(entry).collect()
}

fn values<'a>(document: &Document<'a>, node: &'a Node<'a>) -> Result<Values> {
    let value = |Field { name, span, value }: Field<'a>| {
        if value.get_ref().is_table() {
            return Err(
                document.error(&span, format!("`{name}` is a table; quote a field name that has a dot"))
            );
        }
        let value = match value.get_ref().as_array() {
            Some(list) => {
                Value::List(list.iter().map(|item| document.scalar(name, item)).collect::<Result<_>>()?)
            }
            None => Value::Text(document.scalar(name, value)?),
        };
        Ok((name.to_owned(), value))
    };
    document.fields("values", node)?.into_iter().map(value).collect()
}

fn rule<'a>(document: &Document<'a>, node: &'a Node<'a>) -> Result<Rule> {
    let table = Table::new(document, "check", node, &["name", "on", "severity"])?;
    let name = table.required("name")?;
    let names = || checks::all().map(|check| check.name);
    if !name.contains(['*', '?', '[', '{']) && !names().any(|known| known == name) {
        let nearest = nearest(&name, names()).unwrap_or_default();
        return Err(table.error("name", &format!("no check is called `{name}`; the nearest is `{nearest}`")));
    }
    let severity = parse::severity(&table.required("severity")?, "off")
        .map_err(|error| table.error("severity", &error.to_string()))?;
    // The name is tried alone first, so that an error lands on the line at fault.
    Rule::new(&name, None, severity).map_err(|error| table.error("name", &error.to_string()))?;
    Rule::new(&name, table.optional("on")?.as_deref(), severity)
        .map_err(|error| table.error("on", &error.to_string()))
}

fn contract<'a>(document: &Document<'a>, node: &'a Node<'a>) -> Result<Contract> {
    let table = Table::new(document, "contract", node, &["name", "on", "values", "when", "ensure"])?;
    let selectors =
        table.get("values").map(|node| document.fields("values", node)).transpose()?.unwrap_or_default();
    let selector = |field: &Field<'_>| Ok((field.name.to_owned(), document.scalar(field.name, field.value)?));
    let source = ContractSource {
        name: table.required("name")?,
        on: table.optional("on")?,
        values: selectors.iter().map(selector).collect::<Result<_>>()?,
        when: table.optional("when")?,
        ensure: table.required("ensure")?,
    };
    Contract::compile(source).map_err(|error| {
        match selectors.iter().find(|field| error.key.strip_prefix("values.") == Some(field.name)) {
            Some(field) => document.error(&field.span, format!("bad `{}`: {}", error.key, error.message)),
            None => table.error(&error.key, &error.message),
        }
    })
}

/// One `[[check]]` or `[[contract]]`, whose keys are all known.
struct Table<'d, 'a> {
    document: &'d Document<'a>,
    kind: &'static str,
    node: &'a Node<'a>,
}

impl<'d, 'a> Table<'d, 'a> {
    fn new(
        document: &'d Document<'a>,
        kind: &'static str,
        node: &'a Node<'a>,
        known: &[&'static str],
    ) -> Result<Self> {
        match document.fields(kind, node)?.iter().find(|field| !known.contains(&field.name)) {
            None => Ok(Self { document, kind, node }),
            Some(field) if key_named(field.name).is_some() => {
                let message =
                    format!("`{}` is no key of [[{kind}]]; move it above the first table", field.name);
                Err(document.error(&field.span, message))
            }
            Some(field) => Err(document.unknown(field, known.iter().copied())),
        }
    }

    fn get(&self, key: &str) -> Option<&'a Node<'a>> {
        self.node.get_ref().get(key)
    }

    fn optional(&self, key: &str) -> Result<Option<String>> {
        self.get(key).map(|node| self.document.scalar(key, node)).transpose()
    }

    fn required(&self, key: &str) -> Result<String> {
        let missing =
            || self.document.error(&self.node.span(), format!("this [[{}]] has no `{key}`", self.kind));
        self.optional(key)?.ok_or_else(missing)
    }

    fn error(&self, key: &str, message: &str) -> anyhow::Error {
        self.document.error(&self.get(key).unwrap_or(self.node).span(), format!("bad `{key}`: {message}"))
    }
}
