//! One parser for each runtime. Adding a runtime takes a file and an entry in [`RUNTIMES`].

mod abort;
mod c;
mod dotnet;
mod go;
mod go_recovery;
mod java;
mod node;
mod perl;
mod php;
mod python;
mod ruby;
mod rust;

use std::fmt::Debug;

use regex::{Captures, Regex};

use super::envelope::Line;
use super::{Exception, Frame, TraceKind};

/// How far apart two lines of a trace may be, unless a message is known to lie between them.
pub(super) const MAX_GAP_LINES: usize = 40;

const RUNTIMES: &[Runtime] = &[
    python::RUNTIME,
    java::RUNTIME,
    node::RUNTIME,
    dotnet::RUNTIME,
    php::RUNTIME,
    ruby::RUNTIME,
    go::RUNTIME,
    go_recovery::RUNTIME,
    rust::RUNTIME,
    c::RUNTIME,
    perl::RUNTIME,
    abort::PYTHON,
    abort::NODE,
];

pub(super) struct Runtime {
    /// Its name in Sentry's protocol.
    pub platform: &'static str,
    /// If the line shows that a trace has begun, the index of its first line among the earlier ones:
    /// their count, if it begins with this one.
    begins: fn(&[Line], &str) -> Option<usize>,
    pub parser: fn() -> Box<dyn Parser>,
}

/// Reads one trace, from its first line on.
pub(super) trait Parser: Debug + Send + Sync {
    fn offer(&mut self, line: &str) -> Claim;

    /// The chain of causes, the root first. It is empty if the lines were no trace after all.
    fn finish(&mut self) -> (TraceKind, Vec<Exception>);
}

/// What a parser makes of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Claim {
    /// It is part of the trace.
    Mine,
    /// It is the trace's last line.
    Last,
    /// It is more of a message, if the frames that are still missing follow.
    Message,
    /// The trace may be over, or this may be more of a message.
    Perhaps,
    /// The trace cannot be over, so another thread may have written this.
    Interruption,
    /// The trace ended before it.
    Foreign,
}

/// The runtime whose trace `line` reveals, and the index in `earlier` at which that trace begins.
pub(super) fn beginning(earlier: &[Line], line: &str) -> Option<(&'static Runtime, usize)> {
    RUNTIMES.iter().find_map(|runtime| Some((runtime, (runtime.begins)(earlier, line)?)))
}

/// Exceptions in the order that most runtimes print: the one that escaped first, innermost frames first.
#[derive(Debug, Default)]
struct Printed {
    exceptions: Vec<Exception>,
    /// Lines after a header, which are its message if a frame follows.
    message_lines: Vec<String>,
}

impl Printed {
    fn open(&mut self, type_name: &str, message: &str) {
        self.message_lines.clear();
        self.exceptions.push(Exception::new(type_name, message));
    }

    fn add_frame(&mut self, frame: Frame) -> Claim {
        if let Some(exception) = self.exceptions.last_mut() {
            for line in self.message_lines.drain(..) {
                exception.message.extend(["\n", &line]);
            }
            exception.message.truncate(exception.message.trim_end().len());
            exception.frames.push(frame);
        }
        Claim::Mine
    }

    fn has_frames(&self) -> bool {
        self.exceptions.last().is_some_and(|exception| !exception.frames.is_empty())
    }

    /// Takes a line that is neither a header nor a frame.
    fn add_other(&mut self, line: &str) -> Claim {
        if self.has_frames() {
            return Claim::Foreign;
        }
        self.message_lines.push(line.to_owned());
        Claim::Message
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        let mut exceptions = std::mem::take(&mut self.exceptions);
        exceptions.reverse();
        for exception in &mut exceptions {
            exception.frames.reverse();
        }
        (TraceKind::of_thrown(&exceptions), exceptions)
    }
}

/// The text of a group; empty if it took no part.
pub(super) fn group<'a>(found: &Captures<'a>, index: usize) -> &'a str {
    found.get(index).map_or("", |group| group.as_str())
}

pub(super) fn number(found: &Captures<'_>, index: usize) -> Option<u32> {
    group(found, index).parse().ok()
}

/// The index of the last of `lines` that `header` matches, among those near their end.
fn nearby(lines: &[Line], header: &Regex) -> Option<usize> {
    let start = lines.len().saturating_sub(MAX_GAP_LINES);
    Some(start + lines[start..].iter().rposition(|line| header.is_match(&line.text))?)
}

/// The same at any distance.
fn anywhere(lines: &[Line], header: &Regex) -> Option<usize> {
    lines.iter().rposition(|line| header.is_match(&line.text))
}

fn indentation(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

fn is_at_line(line: &str) -> bool {
    line.trim_start().starts_with("at ")
}
