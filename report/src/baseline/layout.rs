//! The baseline as people wrote it, which `toml_edit` keeps through a rewrite.
//!
//! `toml_edit` gives all the comments between two tables to the second. Here only those right above a header go
//! with it. The others stay with what they follow, so that sorting or pruning cannot carry them off.

use jiff::civil::Date;
use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, RawString, Table, TomlError, Value, value};

use crate::Finding;

const KNOWN: &str = "known";

/// What stands before the first entry.
#[derive(Debug, Clone)]
pub struct Head(DocumentMut);

/// One `[[known]]` table with its comments.
#[derive(Debug, Clone)]
pub struct Block {
    table: Table,
    comments_above: String,
    comments_below: String,
}

/// Takes a file apart.
pub fn split(text: &str) -> Result<(Head, Vec<Block>), TomlError> {
    let mut document: DocumentMut = text.parse()?;
    let mut following = text_of(Some(document.trailing())).to_owned();
    let mut blocks = Vec::new();
    match document.remove_entry(KNOWN) {
        Some((_, Item::ArrayOfTables(tables))) => {
            for table in tables.into_iter().collect::<Vec<_>>().into_iter().rev() {
                let (earlier, above) = split_comments(text_of(table.decor().prefix()));
                let comments_above = above.to_owned();
                let comments_below = whole_lines(&std::mem::replace(&mut following, earlier.to_owned()));
                blocks.push(Block { table, comments_above, comments_below });
            }
            blocks.reverse();
        }
        // `known = []` cannot stand beside the tables to come, but the comments above it can.
        Some((key, _)) => following.insert_str(0, text_of(key.leaf_decor().prefix())),
        None => {}
    }
    document.set_trailing(whole_lines(&following));
    Ok((Head(document), blocks))
}

/// Puts a file together, with a blank line before each entry.
pub fn join<'a>(head: &Head, blocks: impl Iterator<Item = &'a Block>) -> String {
    let (mut document, mut tables) = (head.0.clone(), ArrayOfTables::new());
    let mut earlier = text_of(Some(head.0.trailing()));
    for block in blocks {
        let mut table = block.table.clone();
        table.set_position(None);
        table.decor_mut().set_prefix(format!("{earlier}\n{}", block.comments_above));
        tables.push(table);
        earlier = &block.comments_below;
    }
    document.insert(KNOWN, Item::ArrayOfTables(tables));
    document.set_trailing(earlier);
    document.to_string()
}

impl Block {
    /// The entry for a finding that is accepted now.
    pub fn new(finding: &Finding, reason: Option<&str>, expires: Option<Date>) -> Self {
        let mut table = Table::new();
        table["id"] = value(&finding.id);
        table["check"] = value(&finding.check);
        table["message"] = value(&finding.message);
        table["route"] =
            value(finding.file.as_ref().filter(|_| finding.route.is_empty()).unwrap_or(&finding.route));
        if let Some(reason) = reason {
            table["reason"] = value(reason);
        }
        if let Some(day) = expires.map(|day| day.to_string()) {
            // TOML has no dates before the year 0.
            table["expires"] = value(day.parse::<Value>().unwrap_or_else(|_| day.into()));
        }
        if finding.signed_in {
            table["signed-in"] = value(true);
        }
        if finding.browser {
            table["browser"] = value(true);
        }
        let mut steps = Array::new();
        for step in &finding.steps {
            let json = serde_json::to_string(step).unwrap_or_default();
            steps.push_formatted(Value::from(json).decorated("\n  ", ""));
        }
        steps.set_trailing_comma(true);
        steps.set_trailing("\n");
        table["steps"] = value(steps);
        Self { table, comments_above: String::new(), comments_below: String::new() }
    }

    /// Changes the id, and keeps a comment beside it.
    pub fn set_id(&mut self, id: &str) {
        if let Some(old) = self.table.get_mut("id").and_then(Item::as_value_mut) {
            let decor = old.decor().clone();
            *old = id.into();
            *old.decor_mut() = decor;
        }
    }
}

impl PartialEq for Head {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_string() == other.0.to_string()
    }
}

impl PartialEq for Block {
    fn eq(&self, other: &Self) -> bool {
        let written = |block: &Self| join(&Head(DocumentMut::new()), std::iter::once(block));
        written(self) == written(other)
    }
}

fn text_of(raw: Option<&RawString>) -> &str {
    raw.and_then(RawString::as_str).unwrap_or_default()
}

/// Splits what stands before a header after its last blank line.
fn split_comments(prefix: &str) -> (&str, &str) {
    let is_blank = |line: &str| line.ends_with('\n') && line.trim().is_empty();
    let above: usize =
        prefix.split_inclusive('\n').rev().take_while(|line| !is_blank(line)).map(str::len).sum();
    prefix.split_at(prefix.len() - above)
}

/// `comments` with one line end after the last.
fn whole_lines(comments: &str) -> String {
    match comments.trim_end() {
        "" => String::new(),
        comments => format!("{comments}\n"),
    }
}
