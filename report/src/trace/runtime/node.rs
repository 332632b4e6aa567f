//! Node.js: V8's stacks, with the causes and members that `console.error` prints in braces after them.

use super::{Claim, Exception, Frame, Line, Parser, Printed, Runtime, TraceKind};
use super::{anywhere, group, indentation, is_at_line, nearby, number};

pub(super) const RUNTIME: Runtime = Runtime { platform: "node", begins, parser: || Box::<Node>::default() };

patterns! {
    FRAME = r"^\s*at (?:(.+?) \((?:(.+):(\d+):\d+|<anonymous>|native|index \d+)\)|(?:async )?(.+):(\d+):\d+)(?: \{|,|\x22[,} ].*|\x22)?$";
    HEADER = r"(?:^|[\s\[=\x22])((?:[A-Z][\w$]*)?(?:Error|Exception))(?: \[\w+\])?(?:: ?(.*))?$";
    NESTED_HEADER = r"^\s*(\[cause\]: |cause: )?((?:[A-Z][\w$]*)?(?:Error|Exception))(?: \[\w+\])?(?:: ?(.*))?$";
    // The errors of node-postgres are named in lower case.
    PLAIN_HEADER = r"(?:^|[\s\x22])(error): (.*)$";
    // A class may have any name, so this counts only right above a frame.
    ANY_HEADER = r"(?:^|[\s\x22])([A-Z][\w$]*[a-z][\w$]*)(?: \[\w+\])?: (.*)$";
    // `console.trace`, and the warnings of Node and React, have stacks too.
    NO_ERROR = r"(?i)\b(?:\w*warn(?:ing)?|trace|stack|debug|info|note|deprecat\w+)\b";
    // How pino and bunyan join the stack of a cause.
    CAUSE = r"^\s*[Cc]aused by: ([\w$]+)(?: \[\w+\])?(?:: ?(.*))?$";
    OMITTED = r"^\s*\.\.\. \d+ lines matching cause stack trace \.\.\.$";
}

fn begins(earlier: &[Line], line: &str) -> Option<usize> {
    if !is_at_line(line) || !FRAME.is_match(line) {
        return None;
    }
    let above = earlier.last()?;
    let named_freely = || ANY_HEADER.is_match(&above.text).then_some(earlier.len() - 1);
    nearby(earlier, &HEADER).or_else(|| nearby(earlier, &PLAIN_HEADER)).or_else(|| {
        let is_error = !NO_ERROR.is_match(&above.text);
        let far = || anywhere(earlier, &HEADER).or_else(|| anywhere(earlier, &PLAIN_HEADER));
        is_error.then(|| named_freely().or_else(far))?
    })
}

#[derive(Debug, Default)]
struct Node {
    printed: Printed,
    header_indentation: usize,
    is_in_braces: bool,
    /// Whether frames now belong to some other property of the error than its cause.
    is_in_property: bool,
}

impl Parser for Node {
    fn offer(&mut self, line: &str) -> Claim {
        if self.printed.exceptions.is_empty()
            && let Some(found) = [&HEADER, &PLAIN_HEADER, &ANY_HEADER].iter().find_map(|it| it.captures(line))
        {
            self.header_indentation = indentation(line);
            self.printed.open(&found[1], group(&found, 2));
            return Claim::Mine;
        }
        if let Some(found) = FRAME.captures(line) {
            self.is_in_braces |= line.ends_with('{');
            if !self.is_in_property {
                let file = found.get(2).map_or(group(&found, 4), |file| file.as_str());
                let mut frame = Frame::new(group(&found, 1), file, number(&found, 3).or(number(&found, 5)));
                // Only built-in functions, such as `JSON.parse`, have no file.
                frame.in_app &= !file.is_empty();
                self.printed.add_frame(frame);
            }
            return Claim::Mine;
        }
        if OMITTED.is_match(line) || is_at_line(line) {
            return Claim::Mine;
        }
        if line.starts_with("Emitted 'error' event") {
            self.is_in_property = true;
            return Claim::Mine;
        }
        if !self.is_in_braces {
            if let Some(found) = CAUSE.captures(line).filter(|_| self.printed.has_frames()) {
                self.printed.open(&found[1], group(&found, 2));
                return Claim::Mine;
            }
            return self.printed.add_other(line);
        }
        if indentation(line) <= self.header_indentation && !line.is_empty() {
            return if line.trim_start().starts_with('}') { Claim::Last } else { Claim::Foreign };
        }
        match NESTED_HEADER.captures(line) {
            Some(found) => {
                self.printed.open(&found[2], group(&found, 3));
                self.is_in_property = false;
            }
            None => self.is_in_property = self.printed.has_frames(),
        }
        Claim::Mine
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        self.printed.finish()
    }
}
