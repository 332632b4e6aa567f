//! Takes off what loggers wrap around a program's output: colours, prefixes and escaped line ends.

use std::borrow::Cow;

const MAX_LINE_BYTES: usize = 16 * 1024;
/// How much of a longer line is kept from its end, where PHP and Ruby name the place and the type.
const TAIL_BYTES: usize = 1024;

/// Where Knex keeps the driver's stack of an error that it has given the caller's. A dump of the error shows both.
const REPLACED_STACK: &str = "\"originalStack\":";

patterns! {
    COLOUR = r"(?:\x1b|#033)\[[0-9;:?]*[A-Za-z]|\x1b\(B|\x1b\]8;[^\x07\x1b]*(?:\x07|\x1b\\)|(?:\\x1[bB]|\\033|\^\[)\[[0-9;]*m";
    SERVICE = r"^(?:[0-9:]{8} |[0-9]+\|)?[a-z][a-zA-Z0-9_.-]* +\|(?: |$)";
    PREFIX = r"(?x-u)^(?:
        (?: \d{4}[-/]\d\d[-/]\d\d[T\x20] | \d\d-[A-Z][a-z]{2}-\d{4}\x20 | [A-Z][a-z]{2}\x20+\d\d?\x20 )?
            \d\d:\d\d:\d\d (?:[.,]\d+)? (?:Z|\x20?[+-]\d\d:?\d\d|\x20UTC)? :?
            (?: \x20[\w.-]+\x20[a-z][\w./-]*: )?
      | (?:[\w.-]+\x20)? [\w./-]+ \[[\w.]+\]:
      | (?:[DIWEF],\x20)? \[ [\x20-\x5c\x5e-\x7e]* \] :?
      | \x20? (?:\w+\.)? (?:TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|SEVERE|FATAL|CRITICAL) (?:\x20--\x20\w*)? :?
      | std(?:out|err)\x20[FP] | AH\d{5}: | -
    )(?:\x20|$)";
    BRACKET_OF_A_TRACE = r"^\[(?:cause|errors|object|previous exception|stacktrace|internal function|signal .*|PANIC RECOVER)\]";
    ESCAPED_TRACE = r#"\\n(?:\\t| )*(?:at |#0 |File \\?"|Stack trace:|from |goroutine )"#;
    ESCAPE = r#"\\[nrt"\\]"#;
    // How Node's `util.inspect` breaks a string of several lines.
    INSPECTED = r#"^\s+(?:stack: ['"`](.*)\\n['"`] \+|['"`](.*)\\n['"`] \+|['"`](    at .*)['"`],?)$"#;
    TIME_OR_LEVEL = r"\d:\d\d|[A-Z]{4}";
    ACCESS = r#" HTTP/[0-9.]+" [0-9]{3}"#;
}

/// A line as the program wrote it.
#[derive(Debug, Clone)]
pub(super) struct Line {
    pub text: String,
    pub prefix: Prefix,
    /// Whether it looks like a frame, be it of a runtime that has no parser.
    pub is_frame: bool,
}

impl Line {
    pub fn new(text: &str, prefix: Prefix) -> Self {
        let text = text.trim_end();
        let text = if text.len() > MAX_LINE_BYTES {
            let head = &text[..text.floor_char_boundary(MAX_LINE_BYTES - TAIL_BYTES)];
            format!("{head} … {}", &text[text.floor_char_boundary(text.len() - TAIL_BYTES)..])
        } else {
            text.to_owned()
        };
        Self { is_frame: super::unread::is_frame(&text), text, prefix }
    }
}

/// What stood before a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Prefix {
    None,
    /// A dash or something in brackets: a request's id, or just how a line of a message begins.
    Tag,
    /// A time or a level, which often marks the start of a record.
    Record,
}

impl Prefix {
    pub fn of(text: &str) -> Self {
        match text {
            "" => Self::None,
            _ if TIME_OR_LEVEL.is_match(text) => Self::Record,
            _ => Self::Tag,
        }
    }
}

pub(super) fn without_colours(line: &str) -> Cow<'_, str> {
    COLOUR.replace_all(line, "")
}

/// The label that Docker Compose and its kin put before each service's lines, and the rest.
pub(super) fn split_service(line: &str) -> (&str, &str) {
    let (label, rest) = line.split_at(SERVICE.find(line).map_or(0, |found| found.end()));
    (label.trim_start_matches(|letter: char| !letter.is_alphabetic()), rest)
}

/// The line after its timestamps, levels and tags. Its own indentation stays.
pub(super) fn without_prefix(mut line: &str) -> &str {
    while let Some(found) = PREFIX.find(line).filter(|_| !BRACKET_OF_A_TRACE.is_match(line)) {
        line = &line[found.end()..];
    }
    line
}

/// The record with real line ends, where a logger folded it into one line.
pub(super) fn unfolded(record: &str) -> Cow<'_, str> {
    if record.ends_with(['+', ',', '\'', '"', '`'])
        && let Some(text) = INSPECTED.captures(record).and_then(|found| found.iter().skip(1).flatten().next())
    {
        let indentation = &record[..record.len() - record.trim_start().len()];
        return [indentation, text.as_str()].concat().into();
    }
    let mut record = Cow::Borrowed(record);
    if record.contains("#012") || record.starts_with("#011") {
        record = record.replace("#012", "\n").replace("#011", "\t").replace("#015", "").into();
    }
    if ESCAPED_TRACE.is_match(&record) && !record.trim_start().starts_with(REPLACED_STACK) {
        let unescaped = ESCAPE.replace_all(&record, |escape: &regex::Captures<'_>| match &escape[0] {
            r"\n" => "\n",
            r"\t" => "\t",
            r"\r" => "",
            r"\\" => r"\",
            _ => "\"",
        });
        record = unescaped.into_owned().into();
    }
    // FastCGI joins all that PHP said during one request.
    if record.contains("PHP message: ") {
        record = record.replace("PHP message: ", "\n").into();
    }
    record
}

pub(super) fn is_access_line(line: &str) -> bool {
    ACCESS.is_match(line)
}
