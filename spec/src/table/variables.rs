//! The table that defines the variables.

use regex::Regex;

use super::cells::{self, is_remark, word};
use super::markdown::Table;
use super::{Pattern, Spec, SpecError, Variable};

const COLUMNS: [&str; 3] = ["variable", "true when", "false when"];

pub fn is_definition(table: &Table) -> bool {
    table.header.cells.iter().any(|cell| column(cell).is_some())
}

fn column(header: &str) -> Option<usize> {
    let header = word(header).replace('-', " ");
    COLUMNS.iter().position(|name| *name == header.trim_end_matches('s'))
}

impl Spec {
    pub(super) fn define(&mut self, table: &Table) -> Result<(), SpecError> {
        let header = &table.header;
        let places =
            [0, 1, 2].map(|wanted| header.cells.iter().position(|cell| column(cell) == Some(wanted)));
        let unknown = header.cells.iter().find(|cell| column(cell).is_none() && !is_remark(cell));
        if unknown.is_some() || places[..2].contains(&None) {
            let found = unknown.map(|cell| format!(", not {cell:?}")).unwrap_or_default();
            return Err(SpecError::at(
                header.line,
                format!("its columns are `variable`, `true when` and `false when`{found}"),
            ));
        }
        for row in &table.rows {
            let refuse = |message: String| SpecError::at(row.line, message);
            if row.cells.iter().skip(header.cells.len()).any(|cell| !cell.is_empty()) {
                return Err(refuse(
                    "it has more cells than the header; write a | in a pattern as \\|".to_owned(),
                ));
            }
            let [name, when_true, when_false] =
                places.map(|place| place.and_then(|it| row.cells.get(it)).map_or("", String::as_str));
            if word(name).is_empty() || matches!(when_true, "" | "-") {
                return Err(refuse("a variable needs a name and a pattern under `true when`".to_owned()));
            }
            if self.variable_called(name).is_some() {
                return Err(refuse(format!("the variable {name:?} is defined twice")));
            }
            let is_event = matches!(when_false, "" | "-" | "–" | "—");
            let groups = self.add_pattern(when_true, true).map_err(refuse)?;
            if !is_event
                && self.add_pattern(when_false, false).map_err(refuse)?.iter().any(|it| !groups.contains(it))
            {
                return Err(refuse("`false when` names a group that `true when` does not have".to_owned()));
            }
            self.variables.push(Variable {
                name: name.trim_matches(['`', '*']).to_owned(),
                is_event,
                groups,
            });
        }
        Ok(())
    }

    pub(super) fn variable_called(&self, name: &str) -> Option<usize> {
        self.variables.iter().position(|variable| word(&variable.name) == word(name))
    }

    /// Adds a pattern of the next variable, and gives its groups.
    fn add_pattern(&mut self, cell: &str, value: bool) -> Result<Vec<usize>, String> {
        let source = cells::pattern(cell);
        let regex = Regex::new(source).map_err(|error| {
            let error = error.to_string();
            let cause = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
            format!("`{source}` is not a valid pattern: {cause}")
        })?;
        if regex.is_match("") && regex.is_match("\u{fffd}") {
            return Err(format!("`{source}` matches every line; a literal | is written [\\|]"));
        }
        let mut groups = Vec::new();
        for (index, name) in regex.capture_names().enumerate() {
            let Some(name) = name.map(str::to_lowercase) else { continue };
            let known = self.group_names.iter().position(|known| *known == name);
            groups.push((known.unwrap_or(self.group_names.len()), index));
            self.group_names.extend(known.is_none().then_some(name));
        }
        groups.sort_unstable();
        groups.dedup_by_key(|(group, _)| *group);
        let names = groups.iter().map(|(group, _)| *group).collect();
        self.patterns.push(Pattern { regex, variable: self.variables.len(), value, groups });
        Ok(names)
    }
}
