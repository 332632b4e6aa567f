//! Go: the stacks that frameworks lay out in their own way as they recover from a panic.
//!
//! Gin (`stack` in recovery.go) prints a place and then its function, chi (`prettyStack` in
//! middleware/recoverer.go) a function and then its place, and Beego places alone.

use super::{Claim, Exception, Frame, Line, Parser, Printed, Runtime, TraceKind, number};

pub(super) const RUNTIME: Runtime = Runtime { platform: "go", begins, parser: || Box::<Recovery>::default() };

patterns! {
    PLACE = r"^\s*(->\s+)?(\S.*\.(?:go|s)):(\d+)( \(0x[0-9a-f]+\))?$";
    HEADER = r"(?:(?i:panic): |Handler crashed with error )(.*)";
    RECOVERED = r"(?i)panic";
    FUNCTION_BELOW = r"^\s+(\S+): ";
    FUNCTION_ABOVE = r"^(?: -> | {4})(?:created by \S+.*|(\S+))$";
}

fn begins(earlier: &[Line], line: &str) -> Option<usize> {
    let place = line.contains(".go:").then(|| PLACE.captures(line))??;
    let mut written = earlier.iter().enumerate().rev().filter(|(_, line)| !line.text.is_empty());
    if place.get(4).is_some() {
        // Gin's header is followed by the request, whose cookies have no place in a report.
        let message = written.next()?.0;
        return earlier.iter().any(|line| RECOVERED.is_match(&line.text)).then_some(message);
    }
    let (index, header) = match place.get(1) {
        Some(_) => written.find(|(_, line)| HEADER.is_match(&line.text))?,
        None => written.next()?,
    };
    HEADER.is_match(&header.text).then_some(index)
}

#[derive(Debug, Default)]
struct Recovery {
    printed: Printed,
    /// The function whose place comes on the next line.
    function: String,
    awaits_function: bool,
}

impl Parser for Recovery {
    fn offer(&mut self, line: &str) -> Claim {
        let Some(exception) = self.printed.exceptions.last_mut() else {
            let message = HEADER.captures(line).and_then(|found| found.get(1));
            self.printed.open("panic", message.map_or(line, |message| message.as_str()));
            return Claim::Mine;
        };
        if std::mem::take(&mut self.awaits_function)
            && let Some((found, frame)) = FUNCTION_BELOW.captures(line).zip(exception.frames.last_mut())
        {
            *frame = Frame::new(&found[1], frame.file.as_str(), frame.line);
        } else if let Some(found) = PLACE.captures(line) {
            self.awaits_function = found.get(4).is_some();
            self.printed.add_frame(Frame::new(
                std::mem::take(&mut self.function),
                &found[2],
                number(&found, 3),
            ));
        } else if let Some(found) = FUNCTION_ABOVE.captures(line) {
            super::group(&found, 1).clone_into(&mut self.function);
        } else if line.is_empty() {
            return Claim::Perhaps;
        } else {
            return self.printed.add_other(line);
        }
        Claim::Mine
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        self.printed.finish()
    }
}
