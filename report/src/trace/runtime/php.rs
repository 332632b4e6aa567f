//! PHP: its own warnings and uncaught exceptions, and exceptions as Monolog and applications log them.
//!
//! A line of a PHP stack holds a place and the function called *from* there. So each frame takes its place
//! from one line and its function from the next.

use super::{Claim, Exception, Frame, Line, Parser, Runtime, TraceKind, group, number};

pub(super) const RUNTIME: Runtime = Runtime { platform: "php", begins, parser: || Box::<Php>::default() };

patterns! {
    NOTICE = r"(?x)(Warning|Notice|Deprecated|Strict\x20Standards|(?:Parse|Fatal|Recoverable\x20fatal)\x20error):\x20+
        (.*)\x20in\x20((?:/|[A-Za-z]:\\|phar:).*?\.(?:php|phtml|inc|module)\b.*?|\S+\.php)\x20on\x20line\x20(\d+)";
    UNCAUGHT = r"(?:Fatal error: +Uncaught|^Next) ([\w\\]+)(?:: ?| |$)(.*)";
    LOGGED = r"(?:^|[\s\x22])((?:\w+\\)+[A-Z]\w*|(?:[A-Z]\w*)?(?:Error|Exception))(?:: ?(.*)| (in .*))$";
    MONOLOG = r"\[object\] \(([\w\\]+)\(code: [^)]*\): (.*?) at (\S+|(?:/|[A-Za-z]:\\)(?:[^ :]| [^a:]| a[^t:]| at[^ :])+):(\d+)\)";
    MONOLOG_FIRST_LINE = r"\[object\] \(([\w\\]+)\(code: [^)]*\): (.*)";
    MONOLOG_LAST_LINE = r"^(.*) at ((?:/|[A-Za-z]:\\)[^:]+):(\d+)\)(?:$|\x22)";
    THROWN_AT = r"^(.*?) ?\bin ((?:/|[A-Za-z]:\\|phar:)[^:]*|\S+):(\d+)$";
    PLACE = r"(?:^|\s)(\S+\.php)\((\d+)\)(?:\s|$)";
    CALL = r"^\s*#\d+ (?:(.+?)\((\d+)\)|\[internal function\]): ([^(]*)";
    MAIN = r"^\s*#\d+ \{main\}";
}

fn begins(earlier: &[Line], line: &str) -> Option<usize> {
    if (line.contains(" on line ") && NOTICE.is_match(line))
        || (line.contains("Fatal error:") && UNCAUGHT.is_match(line))
        || (line.contains("[object] (") && MONOLOG_FIRST_LINE.is_match(line))
    {
        return Some(earlier.len());
    }
    if !line.trim_start().starts_with("#0 ") || !(CALL.is_match(line) || MAIN.is_match(line)) {
        return None;
    }
    earlier.iter().rposition(|line| LOGGED.is_match(&line.text))
}

#[derive(Debug, Default)]
struct Php {
    /// In the order printed, with the innermost frames first.
    exceptions: Vec<Exception>,
    is_root_last: bool,
    has_stack_ended: bool,
    notice: Option<TraceKind>,
}

impl Parser for Php {
    fn offer(&mut self, line: &str) -> Claim {
        let is_first = self.exceptions.is_empty();
        if (is_first || line.starts_with("[previous exception]")) && MONOLOG.is_match(line) {
            for found in MONOLOG.captures_iter(line) {
                self.open(&found[1].replace(r"\\", r"\"), &found[2]);
                self.add_place(&found[3], number(&found, 4));
            }
            self.is_root_last = true;
            // Without a stack, the record's JSON closes on the same line.
            return if line.ends_with(')') { Claim::Mine } else { Claim::Last };
        }
        if (is_first || line.starts_with("[previous exception]"))
            && let Some(found) = MONOLOG_FIRST_LINE.captures(line)
        {
            self.open(&found[1].replace(r"\\", r"\"), &found[2]);
            self.is_root_last = true;
            return Claim::Mine;
        }
        if (is_first || line.starts_with("Next "))
            && let Some(found) = UNCAUGHT.captures(line)
        {
            self.open(&found[1], "");
            self.add_to_message(&found[2]);
            return Claim::Mine;
        }
        if is_first {
            return self.offer_first(line);
        }
        if let Some(found) = CALL.captures(line).filter(|_| !self.has_stack_ended) {
            if let Some(frames) = self.exceptions.last_mut().map(|exception| &mut exception.frames) {
                let callee = frames.pop().unwrap_or_default();
                let mut callee = Frame::new(found[3].replace(r"\\", r"\"), callee.file, callee.line);
                callee.in_app &= !callee.file.is_empty();
                frames.push(callee);
            }
            self.add_place(group(&found, 1), number(&found, 2));
            return Claim::Mine;
        }
        match line.trim() {
            _ if MAIN.is_match(line) => {
                self.has_stack_ended = true;
                Claim::Mine
            }
            line if line.starts_with("thrown in ") || line.starts_with("\"}") => Claim::Last,
            "Stack trace:" | "[stacktrace]" => Claim::Mine,
            "" if self.exceptions.last().is_some_and(|exception| exception.frames.is_empty()) => {
                Claim::Message
            }
            "" => Claim::Perhaps,
            _ if self.has_stack_ended || begins(&[], line).is_some() => Claim::Foreign,
            line if self.exceptions.last().is_some_and(|exception| exception.frames.is_empty()) => {
                self.add_to_message(line)
            }
            _ => Claim::Perhaps,
        }
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        let mut exceptions = std::mem::take(&mut self.exceptions);
        if self.is_root_last {
            exceptions.reverse();
        }
        for exception in &mut exceptions {
            exception.frames.reverse();
        }
        (self.notice.unwrap_or_else(|| TraceKind::of_thrown(&exceptions)), exceptions)
    }
}

impl Php {
    fn offer_first(&mut self, line: &str) -> Claim {
        if let Some(found) = NOTICE.captures(line) {
            self.notice = Some(match &found[1] {
                _ if found[2].starts_with("assert(") => TraceKind::Assertion,
                "Warning" | "Notice" => TraceKind::Warning,
                "Deprecated" | "Strict Standards" => TraceKind::Deprecation,
                _ => TraceKind::Exception,
            });
            self.open(&found[1], &found[2]);
            self.add_place(&found[3], number(&found, 4));
            return Claim::Last;
        }
        let Some(found) = LOGGED.captures(line) else { return Claim::Last };
        self.open(&found[1], "");
        self.add_to_message(found.get(2).map_or(group(&found, 3), |message| message.as_str()));
        if let Some(place) = PLACE.captures(&line[..found.get_match().start()]) {
            self.add_place(&place[1], number(&place, 2));
        }
        Claim::Mine
    }

    fn open(&mut self, type_name: &str, message: &str) {
        self.exceptions.push(Exception::new(type_name, message));
        self.has_stack_ended = false;
    }

    fn add_place(&mut self, file: &str, line: Option<u32>) {
        if let Some(exception) = self.exceptions.last_mut() {
            exception.frames.push(Frame::new("", file, line));
        }
    }

    /// Takes a line of the message, whose last one ends with the place of the `throw`.
    fn add_to_message(&mut self, line: &str) -> Claim {
        let ending = if self.is_root_last { &MONOLOG_LAST_LINE } else { &THROWN_AT };
        let (words, place) = match (ending.captures(line), PLACE.captures(line)) {
            (Some(found), _) => (group(&found, 1), Some((group(&found, 2), number(&found, 3)))),
            (None, Some(found)) if found.get_match().end() == line.len() => {
                (&line[..found.get_match().start()], Some((group(&found, 1), number(&found, 2))))
            }
            _ => (line, None),
        };
        if let Some(exception) = self.exceptions.last_mut() {
            format!("{}\n{words}", exception.message).trim().clone_into(&mut exception.message);
        }
        let Some((file, line)) = place else { return Claim::Message };
        self.add_place(file, line);
        Claim::Mine
    }
}
