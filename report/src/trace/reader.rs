//! Sorts the lines of a log by the program that wrote them, and unwraps them for its [`Stream`].

use serde_json::Value;

use super::envelope::{self, Line, Prefix};
use super::journal::{self, Entry, Journal};
use super::stream::Stream;
use super::{StackTrace, Unread, json, routine};

const MAX_PROGRAMS: usize = 32;
/// After this many lines of others, a program's open trace is taken to be whole.
const MAX_IDLE_LINES: u64 = 200;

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
    /// The programs that share the log. Their lines may interleave.
    programs: Vec<Program>,
    journal: Journal,
    /// The program that the system's log named last, to which the further lines of its message belong.
    named_last: String,
    line_count: u64,
    has_read_trace: bool,
    error_lines: Unread,
    /// The unread stacks of programs that have been forgotten.
    unread_stacks: Unread,
}

#[derive(Debug, Default)]
struct Program {
    label: String,
    /// The number of its latest line.
    latest_line: u64,
    stream: Stream,
}

impl TraceReader {
    /// A reader at the start of a log.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the next line, and returns the traces that it ends.
    pub fn push_line(&mut self, line: &str) -> Vec<StackTrace> {
        let mut traces = Vec::new();
        self.line_count += 1;
        for program in &mut self.programs {
            if self.line_count - program.latest_line > MAX_IDLE_LINES {
                program.stream.flush(&mut traces);
            }
        }
        let line = envelope::without_colours(line.trim_end_matches(['\r', '\n']));
        if !self.has_read_trace && !envelope::is_access_line(&line) {
            self.error_lines.note_level(&line);
        }
        self.push_wrapped("", &line, &mut traces);
        self.has_read_trace |= !traces.is_empty();
        traces
    }

    /// Whether a trace has begun that further lines may add to.
    pub fn is_mid_trace(&self) -> bool {
        self.programs.iter().any(|program| program.stream.is_mid_trace())
    }

    /// Ends the traces that have begun, and returns them.
    pub fn flush(&mut self) -> Vec<StackTrace> {
        let mut traces = Vec::new();
        for program in &mut self.programs {
            program.stream.flush(&mut traces);
        }
        self.has_read_trace |= !traces.is_empty();
        traces
    }

    /// The stacks so far that no parser read; or else, if no trace was read at all, the lines logged as errors.
    #[doc(hidden)]
    pub fn unread(&self) -> Option<Unread> {
        let mut stacks = self.unread_stacks.clone();
        for program in &self.programs {
            stacks.add(program.stream.unread());
        }
        let lines = Some(&self.error_lines).filter(|_| !self.has_read_trace && !self.is_mid_trace());
        [stacks].into_iter().chain(lines.cloned()).find(|unread| unread.count > 0)
    }

    /// Takes the latest trace after which a runtime said that it exits.
    #[doc(hidden)]
    pub fn take_fatal(&mut self) -> Option<StackTrace> {
        self.programs.iter_mut().find_map(|program| program.stream.fatal.take())
    }

    fn push_wrapped(&mut self, outer_label: &str, line: &str, traces: &mut Vec<StackTrace>) {
        let (service, line) = envelope::split_service(line);
        let (line, is_entry) = match self.journal.entry(line) {
            Entry::Metadata => return,
            Entry::Plain(text) => (text, false),
            Entry::Of { program, text } => {
                program.clone_into(&mut self.named_last);
                (text, true)
            }
        };
        let record = envelope::without_prefix(line);
        let prefix = if is_entry { Prefix::Record } else { Prefix::of(&line[..line.len() - record.len()]) };
        if !is_entry && prefix == Prefix::Record {
            self.named_last.clear();
        }
        let label = [outer_label, service, &self.named_last].concat();
        if let Some(object) = json::object_in(record) {
            return self.push_json(&label, &object, traces);
        }
        let stream = self.stream(&label, traces);
        for (index, text) in envelope::unfolded(record).split('\n').enumerate() {
            stream.push(Line::new(text, if index == 0 { prefix } else { Prefix::None }), traces);
        }
    }

    fn push_json(&mut self, label: &str, record: &Value, traces: &mut Vec<StackTrace>) {
        if let Some((process, message)) = journal::json_entry(record) {
            for line in envelope::without_colours(&message).trim_end().split('\n') {
                self.push_wrapped(&[label, process].concat(), line, traces);
            }
            return;
        }
        let mut found = json::find_in_json(record);
        if let Some(inner) = json::wrapped_line(record).filter(|_| found.is_empty()) {
            return self.push_wrapped(label, &envelope::without_colours(inner), traces);
        }
        self.stream(label, traces).flush(traces);
        self.has_read_trace |= !found.is_empty();
        if !routine::is_record_of_refusal(record) {
            traces.append(&mut found);
        }
    }

    fn stream(&mut self, label: &str, traces: &mut Vec<StackTrace>) -> &mut Stream {
        let index = self.programs.iter().position(|known| known.label == label).unwrap_or_else(|| {
            if self.programs.len() == MAX_PROGRAMS {
                let idlest = (0..MAX_PROGRAMS).min_by_key(|index| self.programs[*index].latest_line);
                let mut forgotten = self.programs.remove(idlest.unwrap_or(0)).stream;
                forgotten.flush(traces);
                self.unread_stacks.add(forgotten.unread());
            }
            self.programs.push(Program { label: label.to_owned(), ..Program::default() });
            self.programs.len() - 1
        });
        self.programs[index].latest_line = self.line_count;
        &mut self.programs[index].stream
    }
}
