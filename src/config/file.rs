//! `stumble.toml`: the keys that are also flags, and the tables that only the file has.

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use stumble_crawler::{Contract, ContractSource, Rule, RuleError, checks};
use stumble_lint::{Files, Ranking};
use stumble_report::files;
use stumble_report::spelling::nearest;
use stumble_report::{Value, Values};

use super::document::{Document, Field, Node, items};
use super::given::{Entry, Given, Source};
use super::keys::{self, Key, Shape};
use super::parse;
use super::table::Table;

const TABLES: [&str; 5] = ["values", "words", "check", "contract", "lint"];

/// What only the file can say.
#[derive(Default)]
pub struct Sections {
    pub values: Values,
    pub words: BTreeMap<String, Vec<String>>,
    pub rules: Vec<Rule>,
    pub contracts: Vec<Contract>,
    pub lint: stumble_lint::Settings,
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
            "words" => sections.words = words(&document, field.value)?,
            "check" => each.into_iter().try_for_each(|node| rule(&document, node, &mut sections))?,
            "lint" => super::linting::read(&document, field.value, &mut sections.lint)?,
            "contract" => {
                sections.contracts = each.map(|node| contract(&document, node)).collect::<Result<_>>()?;
            }
            name => {
                let Some(key) = keys::named(name) else {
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

fn words<'a>(document: &Document<'a>, node: &'a Node<'a>) -> Result<BTreeMap<String, Vec<String>>> {
    let mut words = BTreeMap::new();
    for field in document.fields("words", node)? {
        let phrases = items(field.value).iter().map(|item| document.scalar(field.name, item));
        let phrases = phrases.collect::<Result<Vec<_>>>()?;
        let checked = stumble_crawler::OwnWords::default().add(field.name, &phrases);
        checked.map_err(|error| document.error(&field.value.span(), error))?;
        words.insert(field.name.to_owned(), phrases);
    }
    Ok(words)
}

/// A `[[check]]`. For a check of `lint`, `on` names files and not routes.
fn rule<'a>(document: &Document<'a>, node: &'a Node<'a>, sections: &mut Sections) -> Result<()> {
    let table = Table::new(document, "check", node, &["name", "on", "severity"])?;
    let (name, on) = (table.required("name")?, table.optional("on")?);
    let of_lint = || stumble_lint::checks::ALL.iter().map(|check| check.name);
    let names = || checks::all().map(|check| check.name).chain(of_lint());
    if !name.contains(['*', '?', '[', '{']) && !names().any(|known| known == name) {
        let nearest = nearest(&name, names()).unwrap_or_default();
        return Err(table.error("name", &format!("no check is called `{name}`; the nearest is `{nearest}`")));
    }
    let severity = parse::severity(&table.required("severity")?, "off")
        .map_err(|error| table.error("severity", &error.to_string()))?;
    let glob = stumble_crawler::wildcard(&name).map_err(|error| table.error("name", &error.to_string()))?;
    let ranked: Vec<_> = of_lint().filter(|check| glob.is_match(check)).collect();
    match Rule::new(&name, on.as_deref(), severity) {
        Ok(rule) => sections.rules.push(rule),
        Err(RuleError::UnknownCheck(_)) if !ranked.is_empty() => {}
        Err(error @ RuleError::UnknownCheck(_)) => return Err(table.error("name", &error.to_string())),
        Err(error) => return Err(table.error("on", &error.to_string())),
    }
    // A route need not read as a glob of files, and then it matches none.
    let files = on.map(|on| Files::new([on.as_str()]).unwrap_or_default());
    sections.lint.rankings.extend(ranked.into_iter().map(|check| Ranking {
        check,
        files: files.clone(),
        severity,
    }));
    Ok(())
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
