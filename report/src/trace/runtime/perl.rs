//! Perl: `warn`, `die` and Carp's stacks.
//!
//! A warning and a death look alike. A line counts as a death if it has a stack or the words of one of
//! Perl's own fatal errors.

use super::{Claim, Exception, Frame, Line, Parser, Printed, Runtime, TraceKind, number};

pub(super) const RUNTIME: Runtime = Runtime { platform: "perl", begins, parser: || Box::<Perl>::default() };

patterns! {
    HEADER = r"^(.+) at (\S+\.(?:pl|pm|cgi|fcgi|psgi)|/\S*/[\w-]+|\(eval \d+\)) line (\d+)(?:, <\S*> \w+ \d+)?\.(?:$|[:,] )";
    CALL = r"^\s*(?:([\w:]+)\(.*\)|(eval) .*|([\w:]+).*) called at (.+) line (\d+)$";
    FATAL = r"(?x)^(?:Can't\x20|Illegal\x20(?:division|modulus)|Undefined\x20subroutine|Not\x20an?\x20\w+\x20reference|Died
        |Modification\x20of|syntax\x20error|Out\x20of\x20memory|Global\x20symbol|DBD::\S+\x20\w+\x20failed)";
}

fn begins(earlier: &[Line], line: &str) -> Option<usize> {
    (line.contains(" line ") && HEADER.is_match(line)).then_some(earlier.len())
}

#[derive(Debug, Default)]
struct Perl(Printed);

impl Parser for Perl {
    fn offer(&mut self, line: &str) -> Claim {
        let Some(exception) = self.0.exceptions.last_mut() else {
            let Some(found) = HEADER.captures(line) else { return Claim::Last };
            self.0.open(if FATAL.is_match(&found[1]) { "Error" } else { "Warning" }, &found[1]);
            return self.0.add_frame(Frame::new("", &found[2], number(&found, 3)));
        };
        let Some(found) = CALL.captures(line) else { return Claim::Foreign };
        "Error".clone_into(&mut exception.type_name);
        if let Some((callee, function)) =
            exception.frames.last_mut().zip((1..=3).find_map(|index| found.get(index)))
        {
            function.as_str().clone_into(&mut callee.function);
        }
        self.0.add_frame(Frame::new("", &found[4], number(&found, 5)))
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        let (kind, exceptions) = self.0.finish();
        let kind = match exceptions.first() {
            Some(only) if only.message.starts_with("Assertion") => TraceKind::Assertion,
            Some(only) if only.message.contains("is deprecated") => TraceKind::Deprecation,
            Some(only) if only.type_name == "Warning" => TraceKind::Warning,
            _ => kind,
        };
        (kind, exceptions)
    }
}
