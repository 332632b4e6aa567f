//! Logs that have ended, merged by time.

use std::collections::VecDeque;
use std::sync::Arc;

use stumble_report::{Finding, Gap, GapKind};

use crate::monitor::{Monitor, Outcome, Source};
use crate::table::Spec;
use crate::time::{Stamp, TimeError, TimeSettings};

/// How many lines at the top of a log are looked through for its first timestamp.
const MAX_PREAMBLE_LINES: usize = 10_000;

/// The next lines of one log, each with its number and time.
struct Reader<I> {
    lines: I,
    ahead: VecDeque<(usize, String, Option<Stamp>)>,
}

/// Checks `logs`, each a name and its lines. Of lines with the same time, those of an earlier log come first.
pub fn check_finished<I: Iterator<Item = String>>(
    spec: Arc<Spec>,
    settings: &TimeSettings,
    logs: Vec<(String, I)>,
) -> Result<Outcome, TimeError> {
    let (sources, mut readers): (Vec<_>, Vec<_>) = logs
        .into_iter()
        .map(|(name, lines)| (Source::new(name, settings.clone()), Reader { lines, ahead: VecDeque::new() }))
        .unzip();
    let (mut monitor, mut findings) = (Monitor::new(spec, sources), Vec::new());
    for (reader, source) in readers.iter_mut().zip(&mut monitor.sources) {
        reader.read_preamble(source)?;
    }
    refuse_mixed_clocks(&monitor.sources)?;

    loop {
        let heads = readers
            .iter()
            .enumerate()
            .filter_map(|(index, reader)| Some((reader.ahead.front()?.2.map(|it| it.time), index)));
        let Some((_, index)) = heads.min() else { break };
        let Some((number, text, stamp)) = readers[index].ahead.pop_front() else { break };
        monitor.advance(stamp.map_or(0, |stamp| stamp.time));
        monitor.read(index, number, &text, stamp, None);
        if let Some(overflow) = monitor.overflow {
            return Err(overflow);
        }
        if !monitor.failures.is_empty() {
            findings.extend(monitor.take_findings());
        }
        if readers[index].ahead.is_empty() {
            readers[index].read_line(&mut monitor.sources[index])?;
        }
    }

    let mut outcome = Outcome { findings: each_once(findings), ..monitor.outcome() };
    for source in monitor.sources.iter().filter(|source| source.stamp.is_none() && source.line > 0) {
        let reason =
            "no timestamp was found, so no time passes in it; give --time-format, or --follow it live";
        outcome.gaps.push(Gap {
            kind: GapKind::Limit,
            subject: source.name.clone(),
            reason: reason.to_owned(),
            count: 0,
        });
    }
    Ok(outcome)
}

impl<I: Iterator<Item = String>> Reader<I> {
    fn read_line(&mut self, source: &mut Source) -> Result<bool, TimeError> {
        let Some(mut text) = self.lines.next() else { return Ok(false) };
        source.take(&mut text)?;
        self.ahead.push_back((source.line, text, source.stamp));
        Ok(true)
    }

    /// The lines before the first timestamp have no line before them, and so belong to that one.
    fn read_preamble(&mut self, source: &mut Source) -> Result<(), TimeError> {
        while source.stamp.is_none() && self.ahead.len() < MAX_PREAMBLE_LINES && self.read_line(source)? {}
        for (.., stamp) in &mut self.ahead {
            *stamp = source.stamp;
        }
        Ok(())
    }
}

fn refuse_mixed_clocks(sources: &[Source]) -> Result<(), TimeError> {
    let kind = |source: &Source| source.stamp.map(|stamp| stamp.is_absolute);
    let filled = || sources.iter().filter(|source| source.line > 0);
    let (Some(least), Some(most)) = (filled().min_by_key(|it| kind(it)), filled().max_by_key(|it| kind(it)))
    else {
        return Ok(());
    };
    if kind(least) == kind(most) {
        return Ok(());
    }
    let lack = if least.stamp.is_some() {
        "it counts from a machine's start"
    } else {
        "it has no known timestamp (see --time-format)"
    };
    Err(TimeError {
        log: least.name.clone(),
        line: 1,
        message: format!("{lack}, so it cannot be merged with {}", most.name),
    })
}

/// In the order of their lines. The same line twice fails in the same words, and ids must differ.
pub fn each_once(mut findings: Vec<Finding>) -> Vec<Finding> {
    let mut seen = std::collections::HashMap::new();
    findings.sort_by(|a, b| (&a.file, a.line).cmp(&(&b.file, b.line)));
    for finding in &mut findings {
        let count: &mut u64 = seen.entry(finding.id.clone()).or_default();
        if *count > 0 {
            finding.id = stumble_report::stable_id([&*finding.id, &count.to_string()]);
        }
        *count += 1;
    }
    findings
}
