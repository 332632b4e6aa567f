//! What agents and describers write: a record a line, with tabs between its fields.
//!
//! | kind | fields |
//! |---|---|
//! | `agent` | runtime, interpreter |
//! | `problem` | runtime, text |
//! | `polls`, `finished` | process id |
//! | `statements` | file, lines or ranges such as `1,3-5` |
//! | `function` | file, first line, last line, first line of the body or nothing, name |
//! | `ran` | file, lines |
//! | `entered`, `overlapped` | file, lines, request or nothing |
//! | `unmeasured` | file |

use std::ops::RangeInclusive;

use crate::runtime::Runtime;

#[derive(Debug, PartialEq)]
pub enum Record<'a> {
    Agent(Runtime, &'a str),
    Problem(Runtime, &'a str),
    /// The process writes on a timer, and answers the file `finish`.
    Polls(i32),
    Finished(i32),
    File(&'a str, Fact<'a>),
}

#[derive(Debug, PartialEq)]
pub enum Fact<'a> {
    Statements(Vec<RangeInclusive<u32>>),
    /// With a `body`, the agent does not tell when it is entered, and the lines from there on do.
    Function {
        lines: RangeInclusive<u32>,
        body: Option<u32>,
        name: &'a str,
    },
    Ran(Vec<u32>),
    Entered {
        lines: Vec<u32>,
        request: &'a str,
        is_exact: bool,
    },
    /// It ran where the agent could not see its lines.
    Unmeasured,
}

impl<'a> Record<'a> {
    /// None for a damaged line, as a kill in the middle of a write leaves.
    pub fn parse(line: &'a str) -> Option<Self> {
        let fields: Vec<_> = line.split('\t').collect();
        let fact = match fields[..] {
            ["agent", runtime, interpreter] => {
                return Some(Self::Agent(Runtime::named(runtime)?, interpreter));
            }
            ["problem", runtime, text] => return Some(Self::Problem(Runtime::named(runtime)?, text)),
            ["polls", process] => return process.parse().ok().map(Self::Polls),
            ["finished", process] => return process.parse().ok().map(Self::Finished),
            ["statements", _, ranges] => Fact::Statements(list(ranges, range)),
            ["function", _, first, last, body, name] => {
                Fact::Function { lines: number(first)?..=number(last)?, body: number(body), name }
            }
            ["ran", _, lines] => Fact::Ran(list(lines, number)),
            [kind @ ("entered" | "overlapped"), _, lines, request] => {
                Fact::Entered { lines: list(lines, number), request, is_exact: kind == "entered" }
            }
            ["unmeasured", _] => Fact::Unmeasured,
            _ => return None,
        };
        Some(Self::File(fields[1], fact))
    }
}

/// Leaves out what is no line, such as the numbers of code that a template's compiler puts before the first.
fn list<T>(text: &str, item: fn(&str) -> Option<T>) -> Vec<T> {
    text.split(',').filter_map(item).collect()
}

fn number(text: &str) -> Option<u32> {
    text.parse().ok().filter(|line| *line > 0)
}

fn range(text: &str) -> Option<RangeInclusive<u32>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    Some(number(first)?..=number(last)?).filter(|range| !range.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_damaged_line_is_no_record() {
        assert_eq!(
            Record::parse("statements\t/a b.py\t0,1,3-5,9-7"),
            Some(Record::File("/a b.py", Fact::Statements(vec![1..=1, 3..=5])))
        );
        for line in ["", "ran", "ran\t/a.py\t1ran\t/a.py\t2", "agent\tperl\tperl"] {
            assert_eq!(Record::parse(line), None, "{line}");
        }
    }
}
