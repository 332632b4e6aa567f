//! A TOML file whose every error names its line.
//!
//! No error quotes the line or a value: the file may hold a password anywhere.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;

use anyhow::{Error, Result, anyhow};
use stumble_report::spelling::nearest;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// A value and its place in the text.
pub type Node<'a> = Spanned<DeValue<'a>>;

/// A key and its value.
pub struct Field<'a> {
    pub name: &'a str,
    pub span: Range<usize>,
    pub value: &'a Node<'a>,
}

pub struct Document<'a> {
    pub path: &'a Path,
    pub text: &'a str,
}

impl<'a> Document<'a> {
    pub fn parse(&self) -> Result<Node<'a>> {
        let table = DeTable::parse(self.text).map_err(|error| {
            let message = format!("not valid TOML: {}", error.message());
            self.error(&error.span().unwrap_or_default(), message)
        })?;
        Ok(Spanned::new(table.span(), DeValue::Table(table.into_inner())))
    }

    pub fn line(&self, span: &Range<usize>) -> usize {
        self.text[..self.text.floor_char_boundary(span.start)].matches('\n').count() + 1
    }

    pub fn error(&self, span: &Range<usize>, message: impl Display) -> Error {
        anyhow!("{}, line {}: {message}", self.path.display(), self.line(span))
    }

    /// The fields of the table `name`, in the file's order.
    pub fn fields(&self, name: &str, node: &'a Node<'a>) -> Result<Vec<Field<'a>>> {
        let table = node.get_ref().as_table().ok_or_else(|| self.wrong_type(name, node, "a table"))?;
        let mut fields: Vec<_> =
            table.iter().map(|(key, value)| Field { name: key.get_ref(), span: key.span(), value }).collect();
        fields.sort_by_key(|field| field.span.start);
        Ok(fields)
    }

    /// The error for a field that is none of the `known` ones.
    pub fn unknown(&self, field: &Field<'_>, known: impl IntoIterator<Item = &'static str>) -> Error {
        let nearest = nearest(field.name, known).unwrap_or_default();
        self.error(&field.span, format!("unknown key `{}`; the nearest valid key is `{nearest}`", field.name))
    }

    /// A string, a number or a date, as a flag would spell it.
    pub fn scalar(&self, name: &str, node: &Node<'_>) -> Result<String> {
        match node.get_ref() {
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
                .map(|number| number.to_string())
                .map_err(|_| self.error(&node.span(), format!("`{name}` is too large"))),
            DeValue::Float(number) => Ok(number.as_str().to_owned()),
            DeValue::Datetime(moment) => Ok(moment.to_string()),
            _ => Err(self.wrong_type(name, node, "a string or a number")),
        }
    }

    pub fn wrong_type(&self, name: &str, node: &Node<'_>, expected: &str) -> Error {
        let found = node.get_ref().type_str();
        self.error(&node.span(), format!("`{name}` must be {expected}, but its type is {found}"))
    }
}

/// The items of a list; anything else is a list of one.
pub fn items<'a>(node: &'a Node<'a>) -> &'a [Node<'a>] {
    node.get_ref().as_array().map_or(std::slice::from_ref(node), |array| array)
}
