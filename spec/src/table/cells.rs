//! What one cell says.

use stumble_report::duration::parse_seconds;

use crate::{SECOND, Time};

/// Columns for people, which no rule reads.
pub fn is_remark(header: &str) -> bool {
    let remarks =
        ["", "#", "note", "notes", "comment", "comments", "description", "meaning", "remark", "why"];
    remarks.contains(&&*word(header))
}

/// A name or keyword without its emphasis and letter case, and with plain spaces between its words.
pub fn word(cell: &str) -> String {
    let plain = cell.replace(['`', '*', '\\'], "").replace('_', " ").to_lowercase();
    plain.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Whether the cell leaves its column open.
pub fn is_any(cell: &str) -> bool {
    matches!(&*word(cell), "" | "-" | "--" | "–" | "—" | "any" | "n/a")
}

/// `true`, `false`, or none for "any".
pub fn truth(cell: &str) -> Result<Option<bool>, String> {
    match &*word(cell) {
        _ if is_any(cell) => Ok(None),
        "true" | "yes" | "t" | "y" | "1" | "✓" | "✔" => Ok(Some(true)),
        "false" | "no" | "f" | "n" | "0" | "✗" | "✘" => Ok(Some(false)),
        _ => Err(format!("{cell:?} is not true, false or -")),
    }
}

pub fn timeout(cell: &str) -> Result<Option<Time>, String> {
    if is_any(cell) {
        return Ok(None);
    }
    let seconds = parse_seconds(&word(cell)).filter(|it| (0.0..1e10).contains(it));
    #[expect(clippy::cast_possible_truncation, reason = "it is in range")]
    let time = seconds.map(|seconds| (seconds * SECOND as f64).round() as Time);
    time.map(Some).ok_or_else(|| format!("{cell:?} is not a time such as 500ms, 30s or 2m"))
}

/// A pattern without the backticks around it.
pub fn pattern(cell: &str) -> &str {
    let inner = cell.trim_matches('`');
    if inner.len() == cell.len() || !cell.starts_with('`') || !cell.ends_with('`') {
        return cell;
    }
    // As in Markdown, one space on both sides is padding.
    inner.strip_prefix(' ').and_then(|it| it.strip_suffix(' ')).unwrap_or(inner)
}
