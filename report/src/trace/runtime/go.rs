//! Go: panics that end the program, and those that `net/http` or a middleware recovers from.

use super::{Claim, Exception, Frame, Line, Parser, Printed, Runtime, TraceKind, group, number};

pub(super) const RUNTIME: Runtime = Runtime { platform: "go", begins, parser: || Box::<Go>::default() };

patterns! {
    GOROUTINE = r"goroutine \d+ (?:\w+=\w+ )*\[running[^\]]*\]:$";
    HEADER = r"(?i)(?:panic serving \S+|panic[\w ]*|^fatal error): (.*?)(?: \[recovered.*\])?(?: ?goroutine \d+ .*)?$";
    CALL = r"^(\S+)\([^()]*\)$";
    PLACE = r"^\s*(\S.*\.(?:go|s)):(\d+)(?: .*)?$";
}

fn begins(earlier: &[Line], line: &str) -> Option<usize> {
    if !line.ends_with("]:") || !GOROUTINE.is_match(line) {
        return None;
    }
    if HEADER.is_match(line) {
        return Some(earlier.len());
    }
    earlier.iter().rposition(|line| HEADER.is_match(&line.text))
}

#[derive(Debug, Default)]
struct Go {
    printed: Printed,
    is_in_stack: bool,
    /// The function whose place comes on the next line.
    function: Option<String>,
}

impl Parser for Go {
    fn offer(&mut self, line: &str) -> Claim {
        if !self.is_in_stack {
            if self.printed.exceptions.is_empty()
                && let Some(found) = HEADER.captures(line)
            {
                self.printed.open("panic", group(&found, 1));
            }
            self.is_in_stack = GOROUTINE.is_match(line);
        } else if let Some(found) = PLACE.captures(line) {
            match (self.function.take(), self.printed.exceptions.last_mut()) {
                // What ran after the panic is the code that recovers from it.
                (Some(function), Some(exception)) if function == "panic" => exception.frames.clear(),
                (Some(function), _) => {
                    return self.printed.add_frame(Frame::new(function, &found[1], number(&found, 2)));
                }
                (None, _) => return Claim::Last,
            }
        } else if let Some(found) = CALL.captures(line) {
            self.function = Some(found[1].to_owned());
        } else if !line.starts_with("created by ") && !line.starts_with("...") {
            return Claim::Foreign;
        }
        Claim::Mine
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        self.printed.finish()
    }
}
