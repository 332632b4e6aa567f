//! Lines with their times in, failed cases out. Finished and live logs differ only in how they get the times.

use std::borrow::Cow;
use std::sync::Arc;

use stumble_report::log::Tag;
use stumble_report::{Coverage, Excerpt, Finding, Gap, GapKind};

use crate::engine::{Breach, Engine, Failure};
use crate::table::Spec;
use crate::time::{Stamp, Stamper, TimeError, TimeSettings};
use crate::{Time, wording};

/// How many failed cases of one row are listed. The coverage counts all.
pub const MAX_LISTED: u64 = 1000;

/// How many open cases and true states are kept. Each takes some hundred bytes.
const MAX_HELD: usize = 500_000;

/// What a check of logs came to.
#[derive(Debug, Default)]
pub struct Outcome {
    /// A finding for each failed case.
    pub findings: Vec<Finding>,
    /// What became of each row's cases.
    pub coverage: Vec<Coverage>,
    /// The variables that never matched, and the logs without timestamps.
    pub gaps: Vec<Gap>,
    /// How many lines were read.
    pub lines: u64,
}

/// One log.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    /// The number of the latest line.
    pub line: usize,
    /// The latest timestamp, which the lines after it share.
    pub stamp: Option<Stamp>,
    stamper: Stamper,
}

/// A line that a variable matched.
#[derive(Debug)]
pub struct Line {
    pub source: usize,
    pub excerpt: Excerpt,
    pub stamp: Option<Stamp>,
    pub tag: Option<Tag>,
}

#[derive(Debug)]
pub struct Monitor {
    pub spec: Arc<Spec>,
    pub sources: Vec<Source>,
    pub engine: Engine<Arc<Line>>,
    pub failures: Vec<Failure<Arc<Line>>>,
    has_matched: Vec<bool>,
    /// How many failed cases of each row have become findings.
    listed: Vec<u64>,
    lines: u64,
    /// Where it stopped judging, because too much was open.
    pub overflow: Option<TimeError>,
}

impl Source {
    pub fn new(name: String, settings: TimeSettings) -> Self {
        Self { name, line: 0, stamp: None, stamper: Stamper::new(settings) }
    }

    /// Counts a line, cleans it in place, and gives its own timestamp.
    pub fn take(&mut self, line: &mut String) -> Result<Option<Stamp>, TimeError> {
        self.line += 1;
        if let Cow::Owned(clean) = cleaned(line) {
            *line = clean;
        }
        let stamp = self.stamper.stamp(line).map_err(|message| TimeError {
            log: self.name.clone(),
            line: self.line,
            message,
        })?;
        self.stamp = stamp.or(self.stamp);
        Ok(stamp)
    }
}

/// `line` without colours, control characters and the marks of bytes that were no text.
fn cleaned(line: &str) -> Cow<'_, str> {
    // Without a branch in it, the loop takes many bytes at a time.
    if !line.bytes().fold(false, |is_irregular, byte| is_irregular | !(b' '..=b'~').contains(&byte)) {
        return line.into();
    }
    let plain = anstream::adapter::strip_str(line).flat_map(str::chars);
    let plain =
        plain.filter(|it| !matches!(it, '\u{fffd}' | '\u{feff}') && (!it.is_control() || *it == '\t'));
    plain.map(|it| if matches!(it, '\u{a0}' | '\u{202f}') { ' ' } else { it }).collect::<String>().into()
}

impl Monitor {
    pub fn new(spec: Arc<Spec>, sources: Vec<Source>) -> Self {
        Self {
            sources,
            engine: Engine::new(spec.clone()),
            failures: Vec::new(),
            has_matched: vec![false; spec.variables.len()],
            listed: vec![0; spec.rows.len()],
            lines: 0,
            overflow: None,
            spec,
        }
    }

    pub fn advance(&mut self, time: Time) {
        if self.overflow.is_none() {
            self.engine.advance(time, &mut self.failures);
        }
    }

    /// Judges the line `number` of `source`, at the current time.
    pub fn read(
        &mut self,
        source: usize,
        number: usize,
        text: &str,
        stamp: Option<Stamp>,
        tag: Option<&Tag>,
    ) {
        self.lines += 1;
        let found = self.spec.matches(text);
        let Some((_, span)) = found.first().filter(|_| self.overflow.is_none()) else { return };
        let excerpt = Excerpt { line: number, ..Excerpt::at(text, span.clone()) };
        let matches: Vec<_> = found.into_iter().map(|(found, _)| found).collect();
        for found in matches.iter().filter(|found| found.value) {
            self.has_matched[found.variable] = true;
        }
        self.engine.observe(
            matches,
            &Arc::new(Line { source, excerpt, stamp, tag: tag.cloned() }),
            &mut self.failures,
        );
        if self.engine.held() > MAX_HELD {
            let message = format!(
                "more than {MAX_HELD} cases and states are open at once; give their rules a shorter timeout"
            );
            self.overflow = Some(TimeError { log: self.sources[source].name.clone(), line: number, message });
        }
    }

    /// The finding of one failed case, which has the id of its whole row.
    pub fn finding(&self, failure: &Failure<Arc<Line>>) -> Finding {
        let (start, row) = (&failure.start, &self.spec.rows[failure.row]);
        let source = &self.sources[start.source];
        let breach = match &failure.breach {
            Breach::Missing(variables) => wording::missing(&self.spec, row, variables),
            Breach::Forbidden(variable, line) => {
                let log = Some(&self.sources[line.source].name).filter(|_| line.source != start.source);
                wording::forbidden(&self.spec, row, *variable, log, line.excerpt.line)
            }
        };
        Finding {
            id: wording::id(&self.spec, row),
            check: stumble_report::log::SPEC_VIOLATED.to_owned(),
            new: true,
            count: 1,
            message: format!("{}: {breach}{}", row.rule, wording::values(&self.spec, &failure.binding)),
            file: Some(source.name.clone()),
            line: Some(start.excerpt.line),
            time: start.stamp.map(|stamp| source.stamper.shown(stamp)),
            excerpt: Some(start.excerpt.clone()),
            ..Finding::default()
        }
    }

    /// Takes the cases that have failed, each as a finding of its own.
    pub fn take_findings(&mut self) -> Vec<Finding> {
        let mut findings = Vec::new();
        for failure in std::mem::take(&mut self.failures) {
            self.listed[failure.row] += 1;
            if self.listed[failure.row] <= MAX_LISTED {
                let finding = self.finding(&failure);
                let values = wording::values(&self.spec, &failure.binding);
                let id = stumble_report::stable_id([&*finding.id, &values, &failure.start.excerpt.text]);
                findings.push(Finding { id, ..finding });
            }
        }
        findings
    }

    /// The outcome so far, without findings.
    pub fn outcome(&self) -> Outcome {
        let coverage = self.spec.rows.iter().zip(self.engine.tallies()).map(|(row, tally)| Coverage {
            rule: row.rule.clone(),
            row: row.number,
            passed: tally.passed,
            failed: tally.failed,
            undecided: tally.undecided,
            cancelled: tally.cancelled,
        });
        let gap = |kind, subject: &str, reason: &str| Gap {
            kind,
            subject: subject.to_owned(),
            reason: reason.to_owned(),
            count: 0,
        };
        let unmatched =
            self.spec.variables.iter().zip(&self.has_matched).filter(|(_, has_matched)| !**has_matched);
        let mut gaps: Vec<_> = unmatched
            .map(|(it, _)| gap(GapKind::VariableNeverMatched, &it.name, "no line made it true"))
            .collect();
        for (row, listed) in
            self.spec.rows.iter().zip(&self.listed).filter(|(_, listed)| **listed > MAX_LISTED)
        {
            let reason = format!("only the first {MAX_LISTED} failed cases of row {} are listed", row.number);
            gaps.push(Gap { count: listed - MAX_LISTED, ..gap(GapKind::Limit, &row.rule, &reason) });
        }
        gaps.extend(
            self.overflow
                .iter()
                .map(|cause| gap(GapKind::EndedEarly, "the decision tables", &cause.to_string())),
        );
        Outcome { findings: Vec::new(), coverage: coverage.collect(), gaps, lines: self.lines }
    }
}
