//! Finds where traces begin and end in a stream of lines.

use std::collections::VecDeque;

use super::envelope::{self, Line};
use super::runtime::{self, Claim, Parser};
use super::{StackTrace, json};

/// How far a trace's first frame may be from its header, and one of its lines from the next.
const MAX_GAP_LINES: usize = 40;
const MAX_LINE_BYTES: usize = 16 * 1024;
const MAX_TRACE_BYTES: usize = 1024 * 1024;
const MAX_SERVICES: usize = 32;

/// Every trace in `text`, in order.
pub fn find_all(text: &str) -> Vec<StackTrace> {
    let mut reader = TraceReader::new();
    let mut traces: Vec<_> = text.lines().flat_map(|line| reader.push_line(line)).collect();
    traces.extend(reader.flush());
    traces
}

/// Turns the lines of one log into traces, in bounded memory.
///
/// Most traces have no last line to know them by, so they come out with the next line that is not theirs.
/// When the log falls quiet [in the middle of one](Self::is_mid_trace), [flush](Self::flush) it.
#[derive(Debug, Default)]
pub struct TraceReader {
    /// The services that share the log, by their labels. Their lines may interleave.
    services: Vec<(String, Stream)>,
}

impl TraceReader {
    /// A reader at the start of a log.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the next line, and returns the traces that it ends.
    pub fn push_line(&mut self, line: &str) -> Vec<StackTrace> {
        let mut traces = Vec::new();
        let line = envelope::without_colours(line.trim_end_matches(['\r', '\n']));
        let (label, line) = envelope::split_service(&line);
        let record = envelope::without_prefix(line);
        if let Some(object) = json::object_in(record) {
            traces = json::find_in_json(&object);
            if let Some(inner) = json::wrapped_line(&object).filter(|_| traces.is_empty()) {
                return self.push_line(&format!("{label}{inner}"));
            }
            let mut ended = Vec::new();
            self.stream(label, &mut ended).flush(&mut ended);
            ended.append(&mut traces);
            return ended;
        }
        let stream = self.stream(label, &mut traces);
        let mut had_prefix = record.len() < line.len();
        for text in envelope::unfolded(record).split('\n') {
            let text = text[..text.floor_char_boundary(MAX_LINE_BYTES)].trim_end().to_owned();
            stream.push(Line { text, had_prefix: std::mem::take(&mut had_prefix) }, &mut traces);
        }
        traces
    }

    /// Whether a trace has begun that further lines may add to.
    pub fn is_mid_trace(&self) -> bool {
        self.services.iter().any(|(_, stream)| stream.open.is_some())
    }

    /// Ends the traces that have begun, and returns them.
    pub fn flush(&mut self) -> Vec<StackTrace> {
        let mut traces = Vec::new();
        for (_, stream) in &mut self.services {
            stream.flush(&mut traces);
        }
        traces
    }

    fn stream(&mut self, label: &str, traces: &mut Vec<StackTrace>) -> &mut Stream {
        let index = self.services.iter().position(|(known, _)| known == label).unwrap_or_else(|| {
            if self.services.len() == MAX_SERVICES {
                self.services.remove(0).1.flush(traces);
            }
            self.services.push((label.to_owned(), Stream::default()));
            self.services.len() - 1
        });
        &mut self.services[index].1
    }
}

/// The output of one program.
#[derive(Debug, Default)]
struct Stream {
    /// The latest lines outside any trace. Many traces show only at their first frame, after the header.
    earlier: VecDeque<Line>,
    open: Option<OpenTrace>,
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
    fn push(&mut self, line: Line, traces: &mut Vec<StackTrace>) {
        let Some(open) = &mut self.open else {
            return self.look_for_beginning(line, traces);
        };
        let is_access_line = envelope::is_access_line(&line.text);
        let is_new_record = is_access_line || (line.had_prefix && !open.has_prefixes);
        match open.parser.offer(&line.text) {
            claim @ (Claim::Mine | Claim::Last) => {
                open.accept(&line);
                if claim == Claim::Last || open.text.len() > MAX_TRACE_BYTES {
                    self.close(traces);
                }
            }
            Claim::Perhaps if !is_new_record && open.held.len() < MAX_GAP_LINES => open.held.push(line),
            Claim::Interruption if open.held.len() < MAX_GAP_LINES => open.held.push(line),
            _ => {
                self.close(traces);
                self.push(line, traces);
            }
        }
    }

    fn look_for_beginning(&mut self, line: Line, traces: &mut Vec<StackTrace>) {
        if envelope::is_access_line(&line.text) {
            return;
        }
        let mut earlier = &*self.earlier.make_contiguous();
        if !line.had_prefix {
            // A header lies in the same record as its frames.
            earlier = &earlier[earlier.iter().rposition(|line| line.had_prefix).unwrap_or(0)..];
        }
        let Some((runtime, first)) = runtime::beginning(earlier, &line.text) else {
            if self.earlier.len() == MAX_GAP_LINES {
                self.earlier.pop_front();
            }
            self.earlier.push_back(line);
            return;
        };
        let mut open = OpenTrace {
            parser: (runtime.parser)(),
            platform: runtime.platform,
            text: String::new(),
            held: Vec::new(),
            has_prefixes: false,
        };
        let mut claim = Claim::Mine;
        for line in earlier[first..].iter().chain([&line]) {
            claim = open.parser.offer(&line.text);
            open.accept(line);
        }
        self.earlier.clear();
        self.open = Some(open);
        if claim == Claim::Last {
            self.close(traces);
        }
    }

    fn close(&mut self, traces: &mut Vec<StackTrace>) {
        let Some(mut open) = self.open.take() else { return };
        let (kind, exceptions) = open.parser.finish();
        if !exceptions.is_empty() {
            let text = open.text.trim_end().to_owned();
            traces.push(StackTrace { kind, platform: open.platform.to_owned(), exceptions, text });
        }
        for line in open.held {
            self.push(line, traces);
        }
    }

    fn flush(&mut self, traces: &mut Vec<StackTrace>) {
        while self.open.is_some() {
            self.close(traces);
        }
    }
}

impl OpenTrace {
    fn accept(&mut self, line: &Line) {
        self.has_prefixes = line.had_prefix;
        let held = self.held.iter().filter(|line| !envelope::is_access_line(&line.text));
        for line in held.chain([line]) {
            self.text.push_str(&line.text);
            self.text.push('\n');
        }
        self.held.clear();
    }
}
