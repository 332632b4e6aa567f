//! Ruby: its own reports and warnings, and exceptions as Rails, Sinatra, Rack and Puma log them.

use super::{
    Claim, Exception, Frame, Line, MAX_GAP_LINES, Parser, Printed, Runtime, TraceKind, group, number,
};

pub(super) const RUNTIME: Runtime = Runtime { platform: "ruby", begins, parser: || Box::<Ruby>::default() };

patterns! {
    REPORT = r"(\S+):(\d+):in [`']([^']*)': (.*) \(([A-Z][\w:]*)\)$";
    FRAME = r"^\s*(?:from )?((?:[\w-]+ \([\w.]+\) )?\S+|/[^:]+):(\d+)(?::in [`']([^']*)')?$";
    LOGGED = r"(?x)
        ^\s*(?:(Caused\x20by:\x20|Information\x20for\x20cause:\x20)|Information\x20for:\x20)?([A-Z][\w:]*)\x20\((.*?)(?:\):?)?$
      | (?:^\s*|\#<)((?:[A-Z]\w*::)+[A-Z]\w*|[A-Z]\w*(?:Error|Exception))(?::|\x20-)\x20(.*?)[:>]?$";
    CLASS_NAME = r"::|Error|Exception";
    WARNING = r"^(\S+\.rb):(\d+): warning: (.*)";
}

fn begins(earlier: &[Line], line: &str) -> Option<usize> {
    if line.contains(": warning: ") && WARNING.is_match(line) {
        return Some(earlier.len());
    }
    if !line.contains(":in ") && !line.contains(".erb:") {
        return None;
    }
    if REPORT.is_match(line) {
        return Some(earlier.len());
    }
    // Rails marks the source of each query with an arrow, which `FRAME` does not take.
    let header =
        FRAME.is_match(line).then(|| earlier.iter().rposition(|line| logged(&line.text).is_some()))??;
    // A header whose message has ended, as that of a `RoutingError`, has no frames this far below it.
    (earlier.len() - header <= MAX_GAP_LINES || !earlier[header].text.ends_with("):")).then_some(header)
}

/// The type and message of a logged header, and whether it says that it is a cause.
fn logged(line: &str) -> Option<(&str, &str, bool)> {
    let found = LOGGED.captures(line)?;
    match found.get(2) {
        // The last line of a message may be SQL, as in `AND (id = 7)):`.
        Some(name) if !name.as_str().contains(|it: char| it.is_lowercase() || it == ':') => None,
        Some(name) if !line.ends_with("):") && !CLASS_NAME.is_match(name.as_str()) => None,
        Some(name) => Some((name.as_str(), group(&found, 3), found.get(1).is_some())),
        None => Some((group(&found, 4), group(&found, 5), false)),
    }
}

#[derive(Debug, Default)]
struct Ruby {
    printed: Printed,
    /// The first place, if Ruby itself wrote the report. Its causes then follow with nothing between.
    report: Option<String>,
    is_after_gap: bool,
    warning: Option<TraceKind>,
}

impl Parser for Ruby {
    fn offer(&mut self, line: &str) -> Claim {
        let is_first = self.printed.exceptions.is_empty();
        if is_first && let Some(found) = WARNING.captures(line) {
            let is_deprecation = found[3].contains("deprecated");
            self.warning = Some(if is_deprecation { TraceKind::Deprecation } else { TraceKind::Warning });
            self.printed.open("Warning", &found[3]);
            self.printed.add_frame(Frame::new("", &found[1], number(&found, 2)));
            return Claim::Last;
        }
        if let Some(found) = REPORT.captures(line) {
            let place = format!("{}:{}", &found[1], &found[2]);
            if !is_first && !self.may_be_cause(line, &place) {
                return Claim::Foreign;
            }
            self.report.get_or_insert(place);
            self.printed.open(&found[5], &found[4]);
            return self.printed.add_frame(Frame::new(&found[3], &found[1], number(&found, 2)));
        }
        if let Some(found) = FRAME.captures(line).filter(|found| found[1].contains(['.', '<', '/'])) {
            self.is_after_gap = false;
            return self.printed.add_frame(Frame::new(group(&found, 3), &found[1], number(&found, 2)));
        }
        self.is_after_gap = true;
        match logged(line) {
            Some((type_name, message, is_cause)) if is_first || is_cause => {
                self.printed.open(type_name, message);
                Claim::Mine
            }
            Some(_) if self.printed.has_frames() => Claim::Foreign,
            _ if self.printed.has_frames() && (self.report.is_some() || line.trim().is_empty()) => {
                Claim::Perhaps
            }
            _ => self.printed.add_other(line),
        }
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        let (kind, exceptions) = self.printed.finish();
        (self.warning.unwrap_or(kind), exceptions)
    }
}

impl Ruby {
    /// Whether a report that follows the one being read is its cause, and not the next crash.
    fn may_be_cause(&self, line: &str, place: &str) -> bool {
        // The versions that quote names with a backtick also give `rescue` a frame of its own.
        let mut frames = self.printed.exceptions.last().into_iter().flat_map(|effect| &effect.frames);
        let was_rescuing =
            !line.contains(":in `") || frames.any(|frame| frame.function.starts_with("rescue in"));
        was_rescuing && !self.is_after_gap && self.report.as_ref().is_some_and(|first| first != place)
    }
}
