//! One fault, as every report shows it.

use std::fmt::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::Step;

/// How sure a check is that the application's author would mind.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Worth a look, but possibly deliberate.
    Warning,
    /// Something that the author would agree is wrong.
    #[default]
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Warning => "warning",
            Self::Error => "error",
        })
    }
}

/// One fault. Its JSON form is public interface: add fields, rename none.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Finding {
    /// The same across runs, seeds, ports and machines; see [`stable_id`].
    pub id: String,
    /// The check that found it, such as `http/server-error`.
    pub check: String,
    /// The check's severity, unless the user re-ranked it.
    pub severity: Severity,
    /// Whether no baseline knows it.
    pub new: bool,
    /// How often the run met it.
    pub count: u64,
    /// What is wrong, in one line.
    pub message: String,
    /// The method and folded URL, such as `POST /orders/{id}/split`.
    pub route: String,
    /// The request that went wrong, or the page that holds the fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub url: Option<String>,
    /// The source file that holds the fault, or the log that shows it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// The line in `file`, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
    /// The time of that line of a log.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<String>,
    /// The status that `url` answered, where it answered.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<u16>,
    /// The way there from a new visitor, signing in aside.
    pub steps: Vec<Step>,
    /// Whether the visitor who takes those steps is signed in.
    pub signed_in: bool,
    /// Whether that visitor uses a browser.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub browser: bool,
    /// Whether the steps brought it back; `None` if they were not tried.
    pub reproduced: Option<bool>,
    /// The server's stack trace as the server wrote it, or that of a page's script.
    pub trace: Option<String>,
    /// The same trace, parsed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stack: Option<crate::StackTrace>,
    /// The trace ids of some requests that showed it, by which an inbox joins it to the server's reports.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub trace_ids: Vec<String>,
    /// The commit that brought it in, where a bisection has found one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blame: Option<Blame>,
    /// Other checks that the same cause trips.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub also: Vec<String>,
    /// The place in the page's source, or in `file`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub excerpt: Option<Excerpt>,
    /// A shell command that repeats it, where one request does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub curl: Option<String>,
    /// A picture of the page: a `data:` URL, or in a run's JSON report the path of its file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub screenshot: Option<String>,
}

impl Finding {
    /// How a [`Self::screenshot`] that holds the picture itself begins.
    pub const JPEG_URL: &str = "data:image/jpeg;base64,";

    /// The screenshot's bytes, if it holds a picture.
    pub fn jpeg(&self) -> Option<Vec<u8>> {
        BASE64_STANDARD.decode(self.screenshot.as_ref()?.strip_prefix(Self::JPEG_URL)?).ok()
    }
}

/// The first commit that has a fault.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Blame {
    /// Its hash.
    pub commit: String,
    /// Its author's name.
    pub author: String,
    /// Its author's mail address.
    pub email: String,
    /// The first line of its message.
    pub subject: String,
}

impl fmt::Display for Blame {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:.12} {:?} by {}", self.commit, self.subject, self.author)
    }
}

/// A piece of one source line, with the faulty part marked.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Excerpt {
    /// The line's number, from 1.
    pub line: usize,
    /// The column of the faulty part in the whole line, in characters from 1.
    pub column: usize,
    /// The line, cut short around the faulty part if it is long.
    pub text: String,
    /// How many characters of `text` come before the faulty part.
    pub mark_start: usize,
    /// How many characters the faulty part has.
    pub mark_length: usize,
}

impl Excerpt {
    /// Characters kept on each side, so that a minified page does not flood the report.
    const CONTEXT: usize = 40;

    /// The excerpt for the bytes `span` of `source`. A span over several lines is cut to its first.
    pub fn at(source: &str, span: std::ops::Range<usize>) -> Self {
        let start = source.floor_char_boundary(span.start);
        let line_start = source[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = source[start..].find(['\r', '\n']).map_or(source.len(), |at| start + at);
        let end = source.floor_char_boundary(span.end.clamp(start, line_end));

        let before = source[line_start..start].trim_start();
        let dropped = before.chars().count().saturating_sub(Self::CONTEXT);
        let mut text: String = before.chars().skip(dropped).collect();
        let mark_start = text.chars().count();
        text.extend(source[start..end].chars().take(2 * Self::CONTEXT));
        let mark_length = text.chars().count() - mark_start;
        let rest = &source[start..line_end];
        text.extend(rest.chars().skip(mark_length).take(Self::CONTEXT));
        Self {
            line: source[..start].matches('\n').count() + 1,
            column: source[line_start..start].chars().count() + 1,
            text: text.replace('\t', " "),
            mark_start,
            mark_length,
        }
    }
}

/// Twelve hex digits that depend on `parts` alone.
///
/// Users store these ids in baselines, so the parts of an existing kind of finding must not change.
pub fn stable_id<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut hash = Sha256::new();
    for part in parts {
        hash.update(part);
        hash.update([0]);
    }
    hash.finalize()[..6].iter().fold(String::new(), |mut id, byte| {
        let _ = write!(id, "{byte:02x}");
        id
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_excerpt_counts_characters_and_drops_indentation() {
        let source = "<p>\r\n  é <b>bold\r\n";
        let start = source.find("<b>").unwrap();
        let excerpt = Excerpt::at(source, start..start + 3);
        assert_eq!((excerpt.line, excerpt.column), (2, 5));
        assert_eq!((excerpt.text.as_str(), excerpt.mark_start, excerpt.mark_length), ("é <b>bold", 2, 3));
    }

    #[test]
    fn the_parts_of_an_id_do_not_run_together() {
        assert_ne!(stable_id(["ab", "c"]), stable_id(["a", "bc"]));
        assert_eq!(stable_id(["a"]).len(), 12);
    }
}
