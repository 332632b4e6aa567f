//! .NET and Mono, which print all headers first and then the stacks, that of the root cause first.

use super::{Claim, Exception, Frame, Line, Parser, Printed, Runtime, TraceKind, group, is_at_line, number};

pub(super) const RUNTIME: Runtime =
    Runtime { platform: "csharp", begins, parser: || Box::<DotNet>::default() };

patterns! {
    FRAME = r"(?x)^\s*at\x20(?:\(wrapper\x20[\w-]+\)\x20)?([^\s(]+)\x20?\(.*?\)(?:\+\w+\(\))?
        (?:\x20[\[<]0x[^\]>]*[\]>])?(?:\x20in\x20(?:<.*>:0|(.+):(?:line\x20)?(\d+)))?$";
    HEADER = r"(?:^|[\s\x22])((?:\w+[.+])*\w*Exception)(?:`\d\[.*?\])?(?: \(\w+\))?(?:: ?(.*))?$";
    QUALIFIED = r"\w\.\w*Exception\b";
}

fn begins(earlier: &[Line], line: &str) -> Option<usize> {
    if !is_at_line(line) || !FRAME.is_match(line) {
        return None;
    }
    earlier.iter().rposition(|Line { text, .. }| {
        !text.trim_start().starts_with("--->") && QUALIFIED.is_match(text) && HEADER.is_match(text)
    })
}

#[derive(Debug, Default)]
struct DotNet {
    printed: Printed,
    /// The causes whose stacks have ended, the root first.
    ended: Vec<Exception>,
}

impl Parser for DotNet {
    fn offer(&mut self, line: &str) -> Claim {
        let trimmed = line.trim_start();
        if let Some(found) = FRAME.captures(line) {
            self.printed.add_frame(Frame::new(&found[1], group(&found, 2), number(&found, 3)))
        } else if trimmed.starts_with("--- End of ") {
            if trimmed.contains("inner exception") && self.printed.exceptions.len() > 1 {
                self.ended.extend(self.printed.exceptions.pop());
            }
            Claim::Mine
        } else if self.printed.exceptions.is_empty() || (line.contains("---> ") && !self.printed.has_frames())
        {
            for found in line.split("---> ").filter_map(|part| HEADER.captures(part.trim_end())) {
                self.printed.open(&found[1], group(&found, 2));
            }
            Claim::Mine
        } else {
            self.printed.add_other(line)
        }
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        self.printed.exceptions.extend(self.ended.drain(..).rev());
        self.printed.finish()
    }
}
