//! Finds the tables in Markdown as people type it: with or without outer pipes and separator rows.

use super::cells::word;

#[derive(Debug)]
pub struct Table {
    /// The nearest heading above it.
    pub heading: Option<String>,
    pub header: Cells,
    pub rows: Vec<Cells>,
}

#[derive(Debug)]
pub struct Cells {
    pub line: usize,
    pub cells: Vec<String>,
}

/// The tables outside fenced code, or those inside if the whole text was pasted with its fence.
pub fn tables(text: &str) -> Vec<Table> {
    let text = without_comments(text).replace(['\u{a0}', '\u{202f}'], " ");
    let outside = read(&text, true);
    if outside.is_empty() { read(&text, false) } else { outside }
}

fn read(text: &str, skips_code: bool) -> Vec<Table> {
    let lines: Vec<_> = text.lines().map(|line| line.trim().trim_start_matches('>').trim_start()).collect();
    let (mut tables, mut heading, mut is_code, mut index) = (Vec::new(), None, false, 0);
    while let Some(&line) = lines.get(index) {
        let next = lines.get(index + 1).copied().unwrap_or_default();
        let mut length = 1;
        if line.starts_with("```") || line.starts_with("~~~") {
            is_code = skips_code && !is_code;
        } else if is_code {
        } else if line.starts_with('#') {
            heading = Some(line.trim_matches('#').trim().to_owned());
        } else if begins_table(line, next) {
            let has_borders = line.starts_with('|');
            let is_row = |row: &&&str| {
                row.starts_with('|')
                    || split(row).len() > 1 && (!has_borders || row.ends_with('|'))
                    || is_separator(row) && row.contains('+')
            };
            length = lines[index..].iter().take_while(is_row).count().max(1);
            let rows = (index..index + length).filter(|at| !is_border(&lines, *at, index));
            let mut rows = rows.map(|at| Cells { line: at + 1, cells: split(lines[at]) });
            let header = rows.next().into_iter();
            let mut rows: Vec<_> = rows.filter(|row| row.cells.iter().any(|cell| !cell.is_empty())).collect();
            tables.extend(header.map(|header| Table {
                heading: heading.clone(),
                header,
                rows: std::mem::take(&mut rows),
            }));
        } else if !line.is_empty()
            && next.len() > 2
            && ['=', '-'].iter().any(|it| next.chars().all(|own| own == *it))
        {
            heading = Some(line.to_owned());
        }
        index += length;
    }
    tables
}

/// A sentence may hold a pipe too.
fn begins_table(line: &str, next: &str) -> bool {
    let cells = split(line);
    let names_column = cells.iter().any(|cell| matches!(&*word(cell), "variable" | "timeout" | "true when"));
    cells.len() > 1 && (line.starts_with('|') || names_column || is_separator(next) && next.contains('|'))
}

/// The row under the header, or a drawn line further down. A row of lone dashes there is one of values.
fn is_border(lines: &[&str], at: usize, header: usize) -> bool {
    is_separator(lines[at]) && (at == header + 1 || lines[at].contains("--") || lines[at].contains("=="))
}

fn is_separator(line: &str) -> bool {
    line.contains(['-', '=']) && line.chars().all(|it| "|-=:+ \t".contains(it))
}

/// A pipe inside backticks or after a backslash belongs to its cell.
fn split(line: &str) -> Vec<String> {
    let (mut cells, mut is_code) = (vec![String::new()], false);
    let mut rest = line.strip_prefix('|').unwrap_or(line);
    let mut ends_with_border = false;
    while let Some(character) = rest.chars().next() {
        let length = match character {
            '`' => rest.len() - rest.trim_start_matches('`').len(),
            '\\' => rest.chars().take(2).map(char::len_utf8).sum(),
            _ => character.len_utf8(),
        };
        let (piece, after) = rest.split_at(length);
        ends_with_border = piece == "|" && !is_code;
        is_code = if character == '`' { !is_code && after.contains(piece) } else { is_code };
        match cells.last_mut().filter(|_| !ends_with_border) {
            Some(cell) => cell.push_str(if piece == "\\|" { "|" } else { piece }),
            None => cells.push(String::new()),
        }
        rest = after;
    }
    cells.truncate(cells.len() - usize::from(ends_with_border));
    cells.iter().map(|cell| cell.trim().to_owned()).collect()
}

/// Comments give way to their line ends, so that lines keep their numbers.
fn without_comments(text: &str) -> String {
    let (mut kept, mut is_comment) = (String::new(), false);
    for line in text.lines() {
        is_comment |= line.trim_start().starts_with("<!--");
        kept.extend([if is_comment { "" } else { line }, "\n"]);
        is_comment &= !line.contains("-->");
    }
    kept
}
