//! Go: panics that end the program, and those that `net/http` or a middleware recovers from.

use super::{Claim, Exception, Frame, Line, Parser, Printed, Runtime, TraceKind, group, nearby, number};

pub(super) const RUNTIME: Runtime = Runtime { platform: "go", begins, parser: || Box::<Go>::default() };

patterns! {
    GOROUTINE = r"goroutine \d+ (?:\w+=\w+ )*\[running[^\]]*\]:$";
    HEADER = r"(?i)(?:(?:panic serving \S+|panic[\w ]*|^fatal error):|\[PANIC RECOVER\]) (.*?)(?: \[recovered.*\])?(?: ?goroutine \d+ .*)?$";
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
    // Some middleware logs the bare value, and then the stack.
    let has_value = line.find("goroutine ").is_some_and(|start| start > 0);
    let bare =
        if has_value { Some(earlier.len()) } else { earlier.iter().rposition(|it| !it.text.is_empty()) };
    nearby(earlier, &HEADER).or(bare)
}

#[derive(Debug, Default)]
struct Go {
    printed: Printed,
    is_in_stack: bool,
    /// Whether the header or the stack says so. A program may also print its stack for other reasons.
    is_panic: bool,
    /// The function whose place comes on the next line.
    function: Option<String>,
}

impl Parser for Go {
    fn offer(&mut self, line: &str) -> Claim {
        if !self.is_in_stack {
            if self.printed.exceptions.is_empty() {
                let header = HEADER.captures(line);
                self.is_panic = header.is_some();
                let bare = GOROUTINE.replace(line, "");
                self.printed.open("panic", header.map_or(bare.trim(), |found| group(&found, 1)));
            }
            self.is_in_stack = GOROUTINE.is_match(line);
        } else if let Some(found) = PLACE.captures(line) {
            match (self.function.take(), self.printed.exceptions.last_mut()) {
                // What ran after the panic is the code that recovers from it.
                (Some(function), Some(exception)) if function == "panic" => {
                    exception.frames.clear();
                    self.is_panic = true;
                }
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
        if self.is_panic { self.printed.finish() } else { Default::default() }
    }
}
