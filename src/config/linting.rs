//! The `[lint]` table of `stumble.toml`.

use anyhow::Result;
use stumble_lint::{Demand, Files, Rule, Settings};
use stumble_report::Severity;

use super::document::{Document, Node, items};
use super::parse;
use super::table::Table;

pub fn read<'a>(document: &Document<'a>, node: &'a Node<'a>, settings: &mut Settings) -> Result<()> {
    let table = Table::new(document, "lint", node, &["exclude", "rule"])?;
    settings.exclude = files(&table, "exclude")?;
    let rules = table.get("rule").map(items).unwrap_or_default();
    settings.rules =
        rules.iter().filter_map(|node| rule(document, node).transpose()).collect::<Result<_>>()?;
    Ok(())
}

/// `None` if it is turned off.
fn rule<'a>(document: &Document<'a>, node: &'a Node<'a>) -> Result<Option<Rule>> {
    let table =
        Table::new(document, "lint.rule", node, &["files", "forbid", "require", "message", "severity"])?;
    let pattern = |key| -> Result<_> {
        let compile = |text: String| {
            regex::RegexBuilder::new(&text)
                .multi_line(true)
                .build()
                .map_err(|error| table.error(key, &error.to_string()))
        };
        table.optional(key)?.map(compile).transpose()
    };
    let demand = match (pattern("forbid")?, pattern("require")?) {
        (Some(pattern), None) => Demand::Forbid(pattern),
        (None, Some(pattern)) => Demand::Require(pattern),
        _ => return Err(document.error(&node.span(), "a [[lint.rule]] needs either `forbid` or `require`")),
    };
    if table.get("files").is_none() {
        table.required("files")?;
    }
    let severity = match table.optional("severity")?.map(|text| parse::severity(&text, "off")) {
        None => Some(Severity::Error),
        Some(parsed) => parsed.map_err(|error| table.error("severity", &error.to_string()))?,
    };
    let (files, message) = (files(&table, "files")?, table.required("message")?);
    Ok(severity.map(|severity| Rule { files, demand, message, severity }))
}

fn files(table: &Table<'_, '_>, key: &str) -> Result<Files> {
    Files::new(table.list(key)?.iter().map(String::as_str))
        .map_err(|error| table.error(key, &error.to_string()))
}
