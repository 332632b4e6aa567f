//! Takes off what loggers wrap around a program's output: colours, prefixes and escaped line ends.

use std::borrow::Cow;

patterns! {
    COLOUR = r"(?:\x1b|#033)\[[0-9;]*[A-Za-z]";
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
    BRACKET_OF_A_TRACE = r"^\[(?:cause|errors|object|previous exception|stacktrace|internal function|signal .*)\]";
    ESCAPED_TRACE = r#"\\n(?:\\t| )*(?:at |#0 |File \\?"|Stack trace:|from |goroutine )"#;
    ESCAPE = r#"\\[nrt"\\]"#;
    ACCESS = r#" HTTP/[0-9.]+" [0-9]{3}"#;
}

/// A line as the program wrote it.
#[derive(Debug, Clone)]
pub(super) struct Line {
    pub text: String,
    /// Whether a logger had put a prefix before it, which often marks the start of a record.
    pub had_prefix: bool,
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
    let mut record = Cow::Borrowed(record);
    if record.contains("#012") {
        record = record.replace("#012", "\n").replace("#011", "\t").replace("#015", "").into();
    }
    if ESCAPED_TRACE.is_match(&record) {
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
