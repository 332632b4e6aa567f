//! Rust: panics, with or without a backtrace.

use super::{Claim, Exception, Frame, Line, Parser, Runtime, TraceKind, group, number};

pub(super) const RUNTIME: Runtime = Runtime { platform: "rust", begins, parser: || Box::<Rust>::default() };

patterns! {
    HEADER = r"panicked at (?:'(.*)', )?(\S.*?\.rs):(\d+):\d+:?(?: (.*))?$";
    CALL = r"^\s*\d+: +(?:0x[0-9a-f]+ - )?(\S.*)$";
    PLACE = r"^\s*at (.+?):(\d+)(?::\d+)?$";
}

fn begins(earlier: &[Line], line: &str) -> Option<usize> {
    (line.contains("panicked at ") && HEADER.is_match(line)).then_some(earlier.len())
}

#[derive(Debug, Default)]
struct Rust {
    /// The place that the header names.
    place: Option<Frame>,
    message: Option<String>,
    /// The innermost frame first.
    backtrace: Option<Vec<Frame>>,
}

impl Parser for Rust {
    fn offer(&mut self, line: &str) -> Claim {
        if let Some(found) = HEADER.captures(line) {
            if self.place.is_some() {
                return Claim::Foreign;
            }
            self.place = Some(Frame::new("", &found[2], number(&found, 3)));
            self.message = found.get(1).or(found.get(4)).map(|message| message.as_str().to_owned());
        } else if line.starts_with("note: ") && line.contains("RUST_BACKTRACE") {
            return Claim::Last;
        } else if let Some(frames) = &mut self.backtrace {
            if let Some(found) = CALL.captures(line) {
                frames.push(Frame::new(&found[1], "", None));
            } else if let Some((found, frame)) = PLACE.captures(line).zip(frames.last_mut()) {
                *frame = Frame::new(frame.function.as_str(), group(&found, 1), number(&found, 2));
            } else {
                return Claim::Foreign;
            }
        } else if line == "stack backtrace:" {
            self.backtrace = Some(Vec::new());
        } else if let Some(message) = &mut self.message {
            if !line.starts_with("  left: ") && !line.starts_with(" right: ") {
                return Claim::Perhaps;
            }
            message.extend(["\n", line]);
        } else {
            self.message = Some(line.to_owned());
        }
        Claim::Mine
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        let place = self.place.take().unwrap_or_default();
        let mut frames = self.backtrace.take().unwrap_or_default();
        match frames.iter_mut().find(|frame| frame.in_app) {
            // A build without debug information has no places but the header's.
            Some(frame) if frame.file.is_empty() && place.in_app => {
                (frame.file, frame.line) = (place.file, place.line);
            }
            Some(_) => {}
            None => frames.insert(0, place),
        }
        frames.reverse();
        let exceptions =
            vec![Exception { frames, ..Exception::new("panic", self.message.take().unwrap_or_default()) }];
        (TraceKind::of_thrown(&exceptions), exceptions)
    }
}
