//! Finds where traces begin and end in the output of one program.

use super::envelope::{self, Line, Prefix};
use super::runtime::{self, Claim, MAX_GAP_LINES, Parser};
use super::{StackTrace, Unread};

/// How long a message between a header and its first frame may be.
const MAX_MESSAGE_LINES: usize = 1000;
const MAX_TRACE_BYTES: usize = 1024 * 1024;

patterns! {
    // What Node and `go run` print after the trace that ends the program.
    EXIT_NOTICE = r"^(?:Node\.js v\d+\.\d+\.\d+|exit status 2)$";
}

#[derive(Debug, Default)]
pub(super) struct Stream {
    /// The latest lines outside any trace. Many traces show only at their first frame, after the header.
    earlier: Vec<Line>,
    earlier_bytes: usize,
    open: Option<OpenTrace>,
    /// The latest trace, while only empty lines have followed it.
    just_closed: Option<StackTrace>,
    /// The latest trace that the program exited with.
    pub fatal: Option<StackTrace>,
    /// The stacks among the lines that have left `earlier`.
    unread: Unread,
}

#[derive(Debug)]
struct OpenTrace {
    parser: Box<dyn Parser>,
    platform: &'static str,
    text: String,
    /// Lines that belong to the trace only if it goes on after them.
    held: Vec<Line>,
    /// Whether the logger puts its prefix before each line, not only before a record.
    has_prefixes: bool,
}

impl Stream {
    pub fn push(&mut self, line: Line, traces: &mut Vec<StackTrace>) {
        let Some(open) = &mut self.open else {
            return self.look_for_beginning(line, traces);
        };
        let is_access_line = envelope::is_access_line(&line.text);
        let begins_record = |least| is_access_line || (line.prefix >= least && !open.has_prefixes);
        match open.parser.offer(&line.text) {
            claim @ (Claim::Mine | Claim::Last) => {
                open.accept(&line);
                if claim == Claim::Last || open.text.len() > MAX_TRACE_BYTES {
                    self.close(traces);
                }
            }
            Claim::Message if !begins_record(Prefix::Record) && open.held.len() < MAX_MESSAGE_LINES => {
                open.held.push(line);
            }
            Claim::Perhaps if !begins_record(Prefix::Tag) && open.held.len() < MAX_GAP_LINES => {
                open.held.push(line);
            }
            Claim::Interruption if open.held.len() < MAX_GAP_LINES => open.held.push(line),
            _ => {
                self.close(traces);
                self.push(line, traces);
            }
        }
    }

    pub fn is_mid_trace(&self) -> bool {
        self.open.is_some()
    }

    pub fn flush(&mut self, traces: &mut Vec<StackTrace>) {
        while self.open.is_some() {
            self.close(traces);
        }
    }

    pub fn unread(&self) -> Unread {
        let mut unread = self.unread.clone();
        unread.note_stacks(&self.earlier);
        unread
    }

    fn look_for_beginning(&mut self, line: Line, traces: &mut Vec<StackTrace>) {
        if envelope::is_access_line(&line.text) {
            return;
        }
        if let Some(trace) = self.just_closed.take_if(|_| !line.text.is_empty())
            && EXIT_NOTICE.is_match(&line.text)
        {
            self.fatal = Some(trace);
        }
        let start = self.first_possible_header(&line);
        let Some((runtime, first)) = runtime::beginning(&self.earlier[start..], &line.text) else {
            return self.remember(line);
        };
        let mut open = OpenTrace {
            parser: (runtime.parser)(),
            platform: runtime.platform,
            text: String::new(),
            held: Vec::new(),
            has_prefixes: false,
        };
        let mut claim = Claim::Mine;
        for line in self.earlier.drain(start + first..).chain([line]) {
            claim = open.parser.offer(&line.text);
            open.accept(&line);
        }
        self.forget(self.earlier.len());
        self.open = Some(open);
        if claim == Claim::Last {
            self.close(traces);
        }
    }

    /// The index in `earlier` before which the header of a trace that shows at `line` cannot lie.
    fn first_possible_header(&self, line: &Line) -> usize {
        // What lies far above a stack was searched at its first frame.
        let is_in_stack = self.earlier.last().is_some_and(|last| last.is_frame);
        let reach = if is_in_stack { MAX_GAP_LINES } else { MAX_MESSAGE_LINES };
        let farthest = self.earlier.len().saturating_sub(reach);
        if line.prefix != Prefix::None {
            return farthest;
        }
        // A header lies in the same record as its frames.
        farthest + self.earlier[farthest..].iter().rposition(|it| it.prefix == Prefix::Record).unwrap_or(0)
    }

    fn remember(&mut self, line: Line) {
        if self.earlier.len() == 2 * MAX_MESSAGE_LINES || self.earlier_bytes > MAX_TRACE_BYTES {
            self.forget(self.earlier.len() / 2);
        }
        self.earlier_bytes += line.text.len();
        self.earlier.push(line);
    }

    fn forget(&mut self, count: usize) {
        self.unread.note_stacks(&self.earlier[..count]);
        self.earlier.drain(..count);
        self.earlier_bytes = self.earlier.iter().map(|line| line.text.len()).sum();
    }

    fn close(&mut self, traces: &mut Vec<StackTrace>) {
        let Some(mut open) = self.open.take() else { return };
        let (kind, exceptions) = open.parser.finish();
        if !exceptions.is_empty() {
            let text = open.text.trim_end().to_owned();
            traces.push(StackTrace { kind, platform: open.platform.to_owned(), exceptions, text });
            self.just_closed = traces.last().cloned();
        }
        for line in open.held {
            self.push(line, traces);
        }
    }
}

impl OpenTrace {
    fn accept(&mut self, line: &Line) {
        self.has_prefixes = line.prefix != Prefix::None;
        let held = self.held.iter().filter(|line| !envelope::is_access_line(&line.text));
        for line in held.chain([line]) {
            self.text.push_str(&line.text);
            self.text.push('\n');
        }
        self.held.clear();
    }
}
