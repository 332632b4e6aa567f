//! What an interpreter prints as it aborts: Python's `faulthandler`, and V8 when it is out of memory.

use super::{Claim, Exception, Frame, Parser, Printed, Runtime, TraceKind, number};

pub(super) const PYTHON: Runtime = Runtime {
    platform: "python",
    begins: |earlier, line| line.starts_with("Fatal Python error: ").then_some(earlier.len()),
    parser: || Box::<Abort>::default(),
};
pub(super) const NODE: Runtime = Runtime {
    platform: "node",
    begins: |earlier, line| line.ends_with(NO_MEMORY).then_some(earlier.len()),
    parser: || Box::<Abort>::default(),
};

const NO_MEMORY: &str = "Allocation failed - JavaScript heap out of memory";

patterns! {
    THREAD = r"^(Current thread|Stack|Thread) .*\(most recent call first\):$";
    FRAME = r#"^\s*File "(.+)", line (\d+) in (.+)$"#;
}

#[derive(Debug, Default)]
struct Abort {
    printed: Printed,
    is_in_other_thread: bool,
}

impl Parser for Abort {
    fn offer(&mut self, line: &str) -> Claim {
        if self.printed.exceptions.is_empty() {
            // V8 begins with the name of whichever allocation was the last.
            let is_node = line.ends_with(NO_MEMORY);
            let message =
                if is_node { NO_MEMORY } else { line.split_once(": ").map_or(line, |(_, rest)| rest) };
            self.printed.open("Fatal error", message);
            return if is_node { Claim::Last } else { Claim::Mine };
        }
        if let Some(found) = THREAD.captures(line) {
            self.is_in_other_thread = &found[1] == "Thread";
        } else if let Some(found) = FRAME.captures(line) {
            if !self.is_in_other_thread {
                self.printed.add_frame(Frame::new(&found[3], &found[1], number(&found, 2)));
            }
        } else {
            let is_filler =
                line.is_empty() || line.starts_with("  ") || line.starts_with("Python runtime state");
            return if is_filler { Claim::Perhaps } else { Claim::Foreign };
        }
        Claim::Mine
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        self.printed.finish()
    }
}
