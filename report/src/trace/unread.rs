//! Notices the errors in a log that no parser read, so that silence is not taken for health.

use std::fmt;

use super::envelope::Line;

/// How many lines above a stack may say that it is an error's.
const MAX_HEADER_LINES: usize = 4;
const MAX_EXAMPLE_BYTES: usize = 160;

patterns! {
    FRAME = r#"(?x-u) ^\s+(?:at|from)\x20(?u:.)*[:(]\d+ | ^\s*File\x20"(?u:.)*line\x20\d | ^\s*\#\d+\x20(?u:.)*[:(]\d+
      | ^\s*(?:\([\w\x20.-]+\)\x20)? [\w./@-]+\.(?:go|rb|php|exs?|erl|lua|cr|swift|hs|clj|[ch]|cpp):\d+(?::\x20?in\x20|:\x20[A-Z:]|\x20|$)"#;
    ERROR_WORD = r"(?i-u)error|exception|panic|fatal|crash|\*\* \(";
    ERROR_LEVEL = r#"(?x-u) (?:^|[\s\[.|])(?:ERROR|FATAL|SEVERE|CRITICAL)(?:[\s\]:|]|$) | [\[:](?:error|crit)\] | ^(?:error|fail):\x20
      | (?:level|severity)"?[=:]\x20?"?(?i:error|fatal|critical|50|60)\b"#;
}

/// Errors of one kind that a log holds, and that are no traces.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unread {
    /// How many there are.
    pub count: u64,
    /// The line that tells of the first.
    pub example: String,
    are_stacks: bool,
}

impl Unread {
    /// Counts `line` if its level is that of an error.
    pub(super) fn note_level(&mut self, line: &str) {
        if ERROR_LEVEL.is_match(line) {
            self.note(line);
        }
    }

    /// Counts the stacks of errors among `lines`, which belong to no trace.
    pub(super) fn note_stacks(&mut self, lines: &[Line]) {
        let is_frame = |index: usize| lines.get(index).is_some_and(|line| line.is_frame);
        // Some runtimes give each frame two lines.
        let is_first = |index: &usize| {
            is_frame(*index)
                && (is_frame(index + 1) || is_frame(index + 2))
                && !(index.saturating_sub(2)..*index).any(is_frame)
        };
        for first in (0..lines.len()).filter(is_first) {
            let above = &lines[first.saturating_sub(MAX_HEADER_LINES)..first];
            if let Some(header) = above.iter().rfind(|line| !line.is_frame && ERROR_WORD.is_match(&line.text))
            {
                self.are_stacks = true;
                self.note(&header.text);
            }
        }
    }

    pub(super) fn add(&mut self, other: Self) {
        if self.count == 0 {
            *self = other;
        } else {
            self.count += other.count;
        }
    }

    fn note(&mut self, line: &str) {
        if self.count == 0 {
            // A cut inside a word could leave half a secret, which nothing would recognise and mask.
            let line = line.trim();
            let kept = &line[..line.floor_char_boundary(MAX_EXAMPLE_BYTES)];
            self.example = match kept.rsplit_once([' ', ',']) {
                _ if kept.len() == line.len() => line.to_owned(),
                Some((words, _)) => format!("{words} …"),
                None => "…".to_owned(),
            };
        }
        self.count += 1;
    }
}

impl fmt::Display for Unread {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { count, example, are_stacks } = self;
        let plural = if *count == 1 { "" } else { "s" };
        if *are_stacks {
            write!(
                formatter,
                "{count} stack trace{plural} in a form that Stumble cannot read, such as: {example}"
            )
        } else {
            write!(
                formatter,
                "{count} error{plural} but no stack trace that Stumble can read, such as: {example}"
            )
        }
    }
}

/// Whether the line looks like a frame of any runtime, known or not.
pub(super) fn is_frame(line: &str) -> bool {
    FRAME.is_match(line)
}
