//! The formats of journalctl and syslog, in which the lines of several programs stand among each other.

use std::borrow::Cow;

use serde_json::Value;

patterns! {
    // The `short` formats and `with-unit` of journalctl(1), which syslog's files share; then RFC 5424.
    HEAD = r"(?x-u)^(?:
        (?:<\d+>)? [A-Z][a-z]{2}\x20+\d\d?\x20\d\d:\d\d:\d\d(?:\.\d+)? \x20[\w.-]+ \x20([a-z][\w./@-]*(?:\[\d+\])?):
      | (?: (?:[A-Z][a-z]{2}\x20+\d\d?\x20 | (?:[A-Z][a-z]{2}\x20)?\d{4}-\d\d-\d\d[T\x20])
            \d\d:\d\d:\d\d(?:\.\d+)? (?:Z|[+-]\d\d:?\d\d|\x20[A-Z]{3,5}|\x20[+-]\d+)?
          | \[\x20*\d+\.\d+(?:\x20<[\x20\d.]+>)?\x20?\] | \d{9,}\.\d+
        ) \x20[\w.-]+ \x20([\w./@:-]+\[\d+\]):
      | <\d+>1\x20[\w:.+-]+\x20[\w.-]+\x20([\w./@-]+\x20[\w-]+)\x20[\w-]+\x20(?:-|(?:\[[\x20-\x5c\x5e-\x7e]*\])+)
    )(?:\x20|$)";
    // The `export` and `verbose` formats begin each entry with its cursor, and give each field a line.
    CURSOR = r"(?:^__CURSOR=| \[)s=[0-9a-f]{32};i=";
    FIELD = r"^(?: {4})?([A-Z_][A-Z0-9_]*)=";
}

/// What a line of the system's log holds.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Entry<'a> {
    /// A message, or its first line, of the program with that name and process id.
    Of { program: &'a str, text: &'a str },
    /// A line that names no program.
    Plain(&'a str),
    /// Something that the system says about a message.
    Metadata,
}

/// Takes the lines of one log apart.
#[derive(Debug, Default)]
pub(super) struct Journal {
    /// How far the further lines of the latest message are indented.
    indentation: usize,
    has_field_lines: bool,
}

impl Journal {
    pub fn entry<'a>(&mut self, line: &'a str) -> Entry<'a> {
        if HEAD.is_match(line)
            && let Some(found) = HEAD.captures(line)
        {
            self.indentation = found.get_match().end();
            let program = found.iter().skip(1).flatten().next().map_or("", |name| name.as_str());
            return Entry::Of { program, text: &line[self.indentation..] };
        }
        if line.contains(";i=") && CURSOR.is_match(line) {
            self.has_field_lines = true;
            return Entry::Metadata;
        }
        if self.has_field_lines {
            match FIELD.captures(line) {
                Some(field) if &field[1] == "MESSAGE" => {
                    self.indentation = field.get_match().end();
                    return Entry::Plain(&line[self.indentation..]);
                }
                Some(_) => return Entry::Metadata,
                None if line.is_empty() => return Entry::Metadata,
                None => {}
            }
        }
        let is_indented = line.bytes().take_while(|byte| *byte == b' ').count() >= self.indentation;
        Entry::Plain(if is_indented { &line[self.indentation..] } else { line })
    }
}

/// The process and the message of an entry in journalctl's `json`, which gives a message with colours as bytes.
pub(super) fn json_entry(record: &Value) -> Option<(&str, Cow<'_, str>)> {
    let message = match record.get("MESSAGE")? {
        Value::Array(numbers) => {
            let bytes = numbers.iter().map(|number| u8::try_from(number.as_u64()?).ok());
            String::from_utf8_lossy(&bytes.collect::<Option<Vec<_>>>()?).into_owned().into()
        }
        text => text.as_str()?.into(),
    };
    Some((record["_PID"].as_str().unwrap_or(""), message))
}
