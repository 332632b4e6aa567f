//! C and C++: the line that a failed `assert` prints with glibc, musl and the BSDs; `Q_ASSERT`; `g_assert`.

use super::{Claim, Exception, Frame, Line, Parser, Runtime, TraceKind};

pub(super) const RUNTIME: Runtime =
    Runtime { platform: "native", begins, parser: || Box::<Assertion>::default() };

patterns! {
    GLIBC = r"(?<file>[^\s:]+):(?<line>\d+): (?<function>.+): Assertion [`'](?<condition>.*)' failed\.";
    MUSL = r"Assertion failed: (?<condition>.*) \((?<file>\S+): (?<function>.+): (?<line>\d+)\)$";
    BSD = r"Assertion failed: \((?<condition>.*)\), function (?<function>.+), file (?<file>.+), line (?<line>\d+)\.";
    QT = r#"ASSERT: "(?<condition>.*)" in file (?<file>.+), line (?<line>\d+)"#;
    QT_WITH_PLACE = r#"ASSERT failure in (?<function>.+?): "(?<condition>.*)", file (?<file>.+), line (?<line>\d+)"#;
    GLIB = r"ERROR:(?<file>[^\s:]+):(?<line>\d+):(?<function>[^:]+): assertion failed:? (?<condition>.*)";
}

fn begins(earlier: &[Line], line: &str) -> Option<usize> {
    ((line.contains("ssertion ") || line.contains("ASSERT")) && parse(line).is_some())
        .then_some(earlier.len())
}

fn parse(line: &str) -> Option<Exception> {
    let found = [&GLIBC, &MUSL, &BSD, &QT, &QT_WITH_PLACE, &GLIB]
        .iter()
        .find_map(|pattern| pattern.captures(line))?;
    // C++ gives the whole signature.
    let function = found.name("function").map_or("", |function| function.as_str());
    let function = function.split('(').next()?.rsplit([' ', '*', '&']).next()?;
    let frames = vec![Frame::new(function, &found["file"], found["line"].parse().ok())];
    Some(Exception { frames, ..Exception::new("Assertion", &found["condition"]) })
}

#[derive(Debug, Default)]
struct Assertion(Option<Exception>);

impl Parser for Assertion {
    fn offer(&mut self, line: &str) -> Claim {
        self.0 = parse(line);
        Claim::Last
    }

    fn finish(&mut self) -> (TraceKind, Vec<Exception>) {
        (TraceKind::Assertion, self.0.take().into_iter().collect())
    }
}
