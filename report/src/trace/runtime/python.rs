//! Python: tracebacks with their chains and groups, syntax errors, and the lines of `warnings`.

use super::{Claim, Exception, Frame, Line, Parser, Runtime, TraceKind, group, indentation, number};

pub(super) const RUNTIME: Runtime =
    Runtime { platform: "python", begins, parser: || Box::<Python>::default() };

patterns! {
    HEADER = r"Traceback \(most recent call last\):?$";
    FRAME = r#"^\s*File "(.+)", line (\d+)(?:, in (.+))?$"#;
    RAISED = r"^\s*((?:[\w<>]+\.)*[A-Za-z_]\w*)(?::(?: (.*))?)?$";
    CLASS_NAME = r"(?:^|\.)[A-Z][a-z]\w*[a-z]$|Error$";
    LINK = r"^\s*(?:The above exception was the direct cause|During handling of the above exception)";
    ROUTE = r"^\s+[A-Z]+ /\S*$";
    GUTTER = r"^\s*[|+](?: |$)";
    MEMBER = r"^\s*(?:\+-)?\+-{8,}(?: (\d+|\.\.\.) -+)?$";
    WARNING = r"(\S+\.py):(\d+): (\w+Warning): (.*)";
}

fn begins(earlier: &[Line], line: &str) -> Option<usize> {
    let is_first = (line.contains("Traceback (") && HEADER.is_match(line))
        || (line.starts_with("  File \"") && !line.contains(", in ") && FRAME.is_match(line))
        || (line.contains("Warning: ") && WARNING.is_match(line));
    is_first.then_some(earlier.len())
}

#[derive(Debug, Default, PartialEq)]
enum Expecting {
    #[default]
    Beginning,
    Frames,
    /// A sentence that links the exception just read to another.
    Link,
    Header,
}

#[derive(Debug, Default)]
struct Python {
    expecting: Expecting,
    exceptions: Vec<Exception>,
    /// Where the next exception goes. A group's members go before it, the last first, as SDKs send them.
    position: usize,
    frames: Vec<Frame>,
    frame_indentation: usize,
    message_lines: Vec<String>,
    has_header: bool,
    is_group: bool,
    warning: Option<TraceKind>,
}

impl Parser for Python {
    fn offer(&mut self, line: &str) -> Claim {
        if self.expecting == Expecting::Beginning
            && let Some(found) = WARNING.captures(line)
        {
            let is_deprecation =
                ["Deprecat", "RemovedIn", "Future"].iter().any(|word| found[3].contains(word));
            self.warning = Some(if is_deprecation { TraceKind::Deprecation } else { TraceKind::Warning });
            let frames = vec![Frame::new("", &found[1], number(&found, 2))];
            self.exceptions.push(Exception { frames, ..Exception::new(&found[3], &found[4]) });
            return Claim::Last;
        }
        self.is_group |= line.contains("Exception Group Traceback");
        if self.is_group
            && let Some(found) = MEMBER.captures(line)
        {
            (self.expecting, self.position) = match found.get(1) {
                Some(_) => (Expecting::Header, 0),
                None => (Expecting::Link, self.exceptions.len()),
            };
            self.message_lines.clear();
            return Claim::Mine;
        }
        let line = GUTTER.find(line).filter(|_| self.is_group).map_or(line, |gutter| &line[gutter.end()..]);
        match self.expecting {
            Expecting::Beginning | Expecting::Header if HEADER.is_match(line) => {
                (self.expecting, self.has_header) = (Expecting::Frames, true);
                Claim::Mine
            }
            _ if HEADER.is_match(line) => Claim::Foreign,
            Expecting::Link => self.offer_after_exception(line),
            Expecting::Header if line.trim().is_empty() => Claim::Mine,
            _ => self.offer_among_frames(line),
        }
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        let mut exceptions = std::mem::take(&mut self.exceptions);
        if !self.has_header && self.warning.is_none() {
            exceptions.retain(|raised| {
                matches!(raised.short_type(), "SyntaxError" | "IndentationError" | "TabError")
            });
        }
        (self.warning.unwrap_or_else(|| TraceKind::of_thrown(&exceptions)), exceptions)
    }
}

impl Python {
    fn offer_among_frames(&mut self, line: &str) -> Claim {
        if let Some(found) = FRAME.captures(line) {
            self.frames.push(Frame::new(group(&found, 3), &found[1], number(&found, 2)));
            (self.expecting, self.frame_indentation) = (Expecting::Frames, indentation(line));
            return Claim::Mine;
        }
        let may_be_raised = !self.frames.is_empty() || self.expecting == Expecting::Header;
        // Where the indentation is lost, as on a page, only its name tells an exception from source code.
        let raised = RAISED.captures(line).filter(|found| match self.frame_indentation {
            0 => CLASS_NAME.is_match(&found[1]) && (found.get(2).is_some() || found[1].ends_with("Error")),
            frame_indentation => indentation(line) < frame_indentation,
        });
        match raised.filter(|_| may_be_raised) {
            Some(found) => {
                let frames = std::mem::take(&mut self.frames);
                let exception = Exception { frames, ..Exception::new(&found[1], group(&found, 2)) };
                self.exceptions.insert(self.position, exception);
                self.position += 1;
                self.expecting = Expecting::Link;
                Claim::Mine
            }
            None if indentation(line) > 0 && !self.frames.is_empty() => Claim::Mine,
            None => Claim::Interruption,
        }
    }

    fn offer_after_exception(&mut self, line: &str) -> Claim {
        // FastAPI ends its message with the endpoint's place, and below that its route.
        let is_after_place = self.message_lines.last().is_some_and(|last| FRAME.is_match(last));
        if is_after_place && ROUTE.is_match(line) {
            self.message_lines.push(line.to_owned());
            return Claim::Mine;
        }
        if !LINK.is_match(line) {
            self.message_lines.push(line.to_owned());
            return Claim::Perhaps;
        }
        if let Some(cause) = self.exceptions[..self.position].last_mut() {
            let message = format!("{}\n{}", cause.message, self.message_lines.join("\n"));
            message.trim_end().clone_into(&mut cause.message);
        }
        self.message_lines.clear();
        self.expecting = Expecting::Header;
        Claim::Mine
    }
}
