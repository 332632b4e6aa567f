//! One table of `stumble.toml`, such as a `[[check]]`, whose keys are all known.

use anyhow::Result;

use super::document::{Document, Node, items};
use super::keys;

pub struct Table<'d, 'a> {
    document: &'d Document<'a>,
    kind: &'static str,
    node: &'a Node<'a>,
}

impl<'d, 'a> Table<'d, 'a> {
    pub fn new(
        document: &'d Document<'a>,
        kind: &'static str,
        node: &'a Node<'a>,
        known: &[&'static str],
    ) -> Result<Self> {
        match document.fields(kind, node)?.iter().find(|field| !known.contains(&field.name)) {
            None => Ok(Self { document, kind, node }),
            Some(field) if keys::named(field.name).is_some() => {
                let message =
                    format!("`{}` is no key of [[{kind}]]; move it above the first table", field.name);
                Err(document.error(&field.span, message))
            }
            Some(field) => Err(document.unknown(field, known.iter().copied())),
        }
    }

    pub fn get(&self, key: &str) -> Option<&'a Node<'a>> {
        self.node.get_ref().get(key)
    }

    pub fn optional(&self, key: &str) -> Result<Option<String>> {
        self.get(key).map(|node| self.document.scalar(key, node)).transpose()
    }

    /// One value or several.
    pub fn list(&self, key: &str) -> Result<Vec<String>> {
        self.get(key)
            .map(items)
            .unwrap_or_default()
            .iter()
            .map(|node| self.document.scalar(key, node))
            .collect()
    }

    pub fn required(&self, key: &str) -> Result<String> {
        let missing =
            || self.document.error(&self.node.span(), format!("this [[{}]] has no `{key}`", self.kind));
        self.optional(key)?.ok_or_else(missing)
    }

    pub fn error(&self, key: &str, message: &str) -> anyhow::Error {
        self.document.error(&self.get(key).unwrap_or(self.node).span(), format!("bad `{key}`: {message}"))
    }
}
