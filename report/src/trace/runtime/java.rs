//! Java and the other languages of the JVM.

use super::{Claim, Exception, Frame, Line, Parser, Printed, Runtime, TraceKind};
use super::{anywhere, group, indentation, is_at_line, nearby, number};

pub(super) const RUNTIME: Runtime = Runtime { platform: "java", begins, parser: || Box::<Java>::default() };

patterns! {
    FRAME = r"(?x)^\s*at\x20(?:[\w.@-]*/){0,2}?([\w$]+\.[^\s(/]+(?:/0x\w+\.\w+)?|[\w$.]+\.[\w\x20$-]+)
        \((?:([\w$\x20-]+\.\w+|<generated>)|Native\x20Method|Unknown\x20Source)(?::(\d+))?\)(?:\x20~?\[.*\])?$";
    HEADER = r#"(?x)^\s*(?:Exception\x20in\x20thread\x20".*"\x20|Caused\x20by:\x20)?
        ((?:[a-z_]\w*\.)+[A-Z][\w$]*|[A-Z][\w$]*(?:Exception|Error))(?::\x20?(.*))?$"#;
    HEADER_IN_SENTENCE = r"((?:[a-z_]\w*\.)+[A-Z][\w$]*(?:Exception|Error))(?::\x20?(.*))?$";
    // Reactor cuts a stack short, and gives all of it below its checkpoints, as a suppressed exception.
    REACTOR_STACK = r"^\s*(?:Original Stack Trace|Stack trace):$";
    OMITTED = r"^\s*\.\.\. (\d+) (?:more|common frames omitted)$";
}

fn begins(earlier: &[Line], line: &str) -> Option<usize> {
    if !is_at_line(line) || !FRAME.is_match(line) {
        return None;
    }
    let near = nearby(earlier, &HEADER).or_else(|| nearby(earlier, &HEADER_IN_SENTENCE));
    near.or_else(|| anywhere(earlier, &HEADER).max(anywhere(earlier, &HEADER_IN_SENTENCE)))
}

#[derive(Debug, Default)]
struct Java {
    printed: Printed,
    /// The indentation of the `Suppressed:` section being passed over, whose exceptions are not causes.
    suppressed: Option<usize>,
    is_in_suppressed_message: bool,
}

impl Parser for Java {
    fn offer(&mut self, line: &str) -> Claim {
        let is_cause = line.trim_start().starts_with("Caused by: ");
        if is_cause && self.suppressed.is_some_and(|depth| indentation(line) < depth.max(1)) {
            self.suppressed = None;
        }
        if line.trim_start().starts_with("Suppressed: ") || (is_cause && self.suppressed.is_some()) {
            self.suppressed.get_or_insert(indentation(line));
            self.is_in_suppressed_message = true;
            return Claim::Mine;
        }
        if self.is_in_suppressed_message && REACTOR_STACK.is_match(line) {
            (self.suppressed, self.is_in_suppressed_message) = (None, false);
            if let Some(exception) = self.printed.exceptions.last_mut() {
                exception.frames.clear();
            }
            return Claim::Mine;
        }
        if self.suppressed.is_some() {
            let is_frame = is_at_line(line) || OMITTED.is_match(line);
            self.is_in_suppressed_message &= !is_frame;
            return match (is_frame, self.is_in_suppressed_message) {
                (true, _) => Claim::Mine,
                (false, true) => Claim::Message,
                (false, false) => Claim::Foreign,
            };
        }
        if (is_cause || self.printed.exceptions.is_empty())
            && let Some(found) = HEADER.captures(line).or_else(|| HEADER_IN_SENTENCE.captures(line))
        {
            self.printed.open(&found[1], group(&found, 2));
            Claim::Mine
        } else if let Some(found) = FRAME.captures(line) {
            self.printed.add_frame(Frame::new(&found[1], group(&found, 2), number(&found, 3)))
        } else if let Some(found) = OMITTED.captures(line) {
            self.restore_omitted(found[1].parse().unwrap_or(0));
            Claim::Mine
        } else if is_at_line(line) && self.printed.has_frames() {
            Claim::Mine
        } else if line.is_empty() && self.printed.has_frames() {
            // Logback leaves an empty line before some causes.
            Claim::Perhaps
        } else {
            self.printed.add_other(line)
        }
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        self.printed.finish()
    }
}

impl Java {
    /// Copies the outer frames that a cause shares with the exception printed before it.
    fn restore_omitted(&mut self, count: usize) {
        const MAX_FRAMES: usize = 1024;
        if let [.., effect, cause] = &mut self.printed.exceptions[..] {
            let shared = &effect.frames[effect.frames.len().saturating_sub(count)..];
            cause.frames.extend(shared.iter().take(MAX_FRAMES.saturating_sub(cause.frames.len())).cloned());
        }
    }
}
