//! The tables that are rules.

use super::cells::{self, is_remark, word};
use super::markdown::{Cells, Table};
use super::{Condition, Row, Spec, SpecError};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Column {
    Input(usize),
    Output(usize),
    Unless(usize),
    Timeout,
    Remark,
}

impl Spec {
    pub(super) fn add_rule(&mut self, table: &Table) -> Result<(), SpecError> {
        let refuse = |message: String| SpecError::at(table.header.line, message);
        let columns: Vec<_> = table
            .header
            .cells
            .iter()
            .map(|cell| self.column(cell))
            .collect::<Result<_, _>>()
            .map_err(refuse)?;
        if let Some(twice) = (0..columns.len())
            .find(|at| columns[*at] != Column::Remark && columns[..*at].contains(&columns[*at]))
        {
            return Err(refuse(format!("the column {:?} is there twice", table.header.cells[twice])));
        }
        if !columns.iter().any(|column| matches!(column, Column::Output(_))) {
            return Err(refuse(
                "this rule has no output; put a ? after its name, as in `mailed?`".to_owned(),
            ));
        }
        if table.rows.is_empty() {
            return Err(refuse("this rule has no rows".to_owned()));
        }
        let rule = table
            .heading
            .clone()
            .filter(|heading| !heading.is_empty())
            .unwrap_or_else(|| "The rule".to_owned());
        for cells in &table.rows {
            let row =
                self.row(&rule, &columns, cells).map_err(|message| SpecError::at(cells.line, message))?;
            self.rows.push(row);
        }
        Ok(())
    }

    fn column(&self, header: &str) -> Result<Column, String> {
        let text = word(header);
        let (kind, name): (fn(usize) -> Column, _) =
            match (text.strip_prefix("unless "), text.strip_suffix('?')) {
                _ if text == "timeout" => return Ok(Column::Timeout),
                (Some(name), _) => (Column::Unless, name.trim_end_matches('?')),
                (_, Some(name)) => (Column::Output, name),
                _ if is_remark(header) && self.variable_called(header).is_none() => {
                    return Ok(Column::Remark);
                }
                _ => (Column::Input, &*text),
            };
        self.variable_called(name).map(kind).ok_or_else(|| {
            let known = self.variables.iter().map(|variable| variable.name.as_str()).chain(["timeout"]);
            let nearest = stumble_report::spelling::nearest(name.trim(), known);
            format!(
                "no variable is called `{}`; the nearest is `{}`",
                name.trim(),
                nearest.unwrap_or_default()
            )
        })
    }

    fn row(&self, rule: &str, columns: &[Column], cells: &Cells) -> Result<Row, String> {
        let has_extra = cells.cells.iter().skip(columns.len()).any(|cell| !cell.is_empty());
        if has_extra || columns.iter().skip(cells.cells.len()).any(|column| *column != Column::Remark) {
            return Err(format!("it has {} cells, and the header has {}", cells.cells.len(), columns.len()));
        }
        // Two tables under one heading are one rule.
        let number = self.rows.iter().filter(|row| row.rule == rule).count() + 1;
        let mut row = Row {
            rule: rule.to_owned(),
            number,
            line: cells.line,
            inputs: Vec::new(),
            outputs: Vec::new(),
            unless: Vec::new(),
            timeout: None,
        };
        for (column, cell) in columns.iter().zip(&cells.cells) {
            let (conditions, variable) = match *column {
                Column::Input(variable) => (&mut row.inputs, variable),
                Column::Output(variable) => (&mut row.outputs, variable),
                Column::Unless(variable) => (&mut row.unless, variable),
                Column::Timeout => {
                    row.timeout = cells::timeout(cell)?;
                    continue;
                }
                Column::Remark => continue,
            };
            conditions.extend(cells::truth(cell)?.map(|value| Condition { variable, value }));
        }
        // An event is false nearly always, so that cannot be meant to cancel.

        row.unless.retain(|unless| unless.value || !self.is_event(unless.variable));
        if row.inputs.is_empty() && !row.outputs.is_empty() {
            return Err("nothing can start this row; make one of its inputs true".to_owned());
        }
        if row.timeout.is_none() && row.outputs.iter().any(|output| output.value) {
            return Err("an output that is true needs a `timeout`; 0s means at once".to_owned());
        }
        Ok(row)
    }
}
