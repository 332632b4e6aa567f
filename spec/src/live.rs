//! Logs that are still being written, in which a timeout must fire although no line says so.
//!
//! The clock is that of the latest timestamp, and runs on from there as real time does.

use std::sync::Arc;
use std::time::{Duration, Instant};

use stumble_report::Finding;
use stumble_report::log::{Judge, Tag, Violation};

use crate::engine::Breach;
use crate::monitor::{Monitor, Outcome, Source};
use crate::table::Spec;
use crate::time::{Stamp, TimeError, TimeSettings};
use crate::{SECOND, Time, wording};

/// How long a line may take from its timestamp to its arrival. A timeout in silence fires this much later.
const DELIVERY: Time = 300_000;
/// Zones are whole multiples of this apart.
const QUARTER_HOUR: Time = 15 * 60 * SECOND;

/// Checks logs as their lines arrive.
#[derive(Debug)]
pub struct Live {
    monitor: Monitor,
    /// What turns each log's timestamps into times of the clock, once it has had one.
    offsets: Vec<Option<Time>>,
    /// A time, and when it was. None until a first line sets it.
    clock: Option<(Time, Instant)>,
    /// Whether it was set by real time, and not by a timestamp.
    is_real_time: bool,
    /// The present when it was made.
    began: (Time, Instant),
    findings: Vec<Finding>,
    error: Option<TimeError>,
}

impl Live {
    /// For `logs` that are read from their start, and so may begin in the past. `now` is the present of `settings`.
    pub fn new(spec: Arc<Spec>, settings: &TimeSettings, logs: Vec<String>, now: Instant) -> Self {
        Self {
            offsets: vec![None; logs.len()],
            monitor: Monitor::new(
                spec,
                logs.into_iter().map(|name| Source::new(name, settings.clone())).collect(),
            ),
            clock: None,
            is_real_time: false,
            began: (settings.now.timestamp().as_microsecond(), now),
            findings: Vec::new(),
            error: None,
        }
    }

    /// The same for logs that are joined at their end, after this many lines each.
    #[must_use]
    pub fn joined_after(mut self, lines: &[usize]) -> Self {
        for (source, lines) in self.monitor.sources.iter_mut().zip(lines) {
            source.line = *lines;
        }
        Self { clock: Some(self.began), is_real_time: true, ..self }
    }

    /// Takes lines that arrived `at` one moment, each batch with the index of its log.
    pub fn push(
        &mut self,
        batches: Vec<(usize, Vec<String>)>,
        at: Instant,
        tag: Option<&Tag>,
    ) -> Result<(), TimeError> {
        let mut timed = Vec::new();
        for (index, lines) in batches {
            let mut stamped = Vec::new();
            for mut text in lines {
                let own = self.monitor.sources[index].take(&mut text)?;
                own.inspect(|stamp| self.anchor(index, *stamp, at));
                stamped.push((self.monitor.sources[index].line, text, self.monitor.sources[index].stamp));
            }
            let first = stamped.iter().find_map(|(.., stamp)| *stamp);
            let mut latest = Time::MIN;
            for (number, text, stamp) in stamped {
                let time = match stamp.or(first).zip(self.offsets[index]) {
                    Some((stamp, offset)) => stamp.time.saturating_add(offset),
                    None => self.arrival(at),
                };
                latest = latest.max(time);
                timed.push((latest, index, number, text, stamp.or(first)));
            }
        }
        timed.sort_by_key(|(time, ..)| *time);
        for (time, index, number, text, stamp) in timed {
            if self.now(at).is_none_or(|now| time > now) {
                self.clock = Some((time, at));
            }
            self.monitor.advance(time);
            self.monitor.read(index, number, &text, stamp, tag);
        }
        Ok(())
    }

    /// Lets time pass. Call it only when no lines are waiting.
    pub fn tick(&mut self, at: Instant) {
        if let Some(now) = self.now(at) {
            self.monitor.advance(now - DELIVERY);
        }
    }

    /// The cases that have failed since the last call, a finding each.
    pub fn new_findings(&mut self) -> &[Finding] {
        let known = self.findings.len();
        self.findings.extend(self.monitor.take_findings());
        &self.findings[known..]
    }

    /// All findings and the coverage. What is still open is undecided.
    pub fn finish(mut self) -> Outcome {
        self.new_findings();
        Outcome { findings: crate::finished::each_once(self.findings), ..self.monitor.outcome() }
    }

    fn now(&self, at: Instant) -> Option<Time> {
        self.clock.map(|(time, since)| time.saturating_add(micros(at.saturating_duration_since(since))))
    }

    /// The time of a line that has only its arrival to go by.
    fn arrival(&mut self, at: Instant) -> Time {
        if self.clock.is_none() {
            (self.clock, self.is_real_time) = (Some(self.began), true);
        }
        self.now(at).unwrap_or(self.began.0)
    }

    /// Decides at a log's first timestamp how its times relate to the clock.
    fn anchor(&mut self, index: usize, stamp: Stamp, at: Instant) {
        if self.offsets[index].is_some() {
            return;
        }
        let others = self.monitor.sources.iter().filter_map(|source| source.stamp);
        let is_comparable =
            !self.is_real_time && others.into_iter().all(|other| other.is_absolute == stamp.is_absolute);
        let behind = self.now(at).filter(|_| !is_comparable).map_or(0, |now| now.saturating_sub(stamp.time));
        // A log in another zone is still right to the second.
        let zone = behind.saturating_add(QUARTER_HOUR / 2).div_euclid(QUARTER_HOUR) * QUARTER_HOUR;
        self.offsets[index] = Some(if (behind - zone).abs() < 2 * SECOND { zone } else { behind });
    }
}

impl Judge for Live {
    fn read(&mut self, source: usize, lines: &[String], at: Instant, tag: &Tag) {
        if self.error.is_none() && source < self.offsets.len() {
            self.error = self.push(vec![(source, lines.to_vec())], at, Some(tag)).err();
        }
    }

    fn violations(&mut self, now: Instant) -> Vec<Violation> {
        // Without its lines, every case would seem to time out.
        if self.error.is_none() {
            self.tick(now);
        }
        let failures = std::mem::take(&mut self.monitor.failures);
        let violations = failures.iter().filter_map(|failure| {
            let cause = if let Breach::Forbidden(_, line) = &failure.breach { line } else { &failure.start };
            Some(Violation { finding: self.monitor.finding(failure), tag: cause.tag.clone()? })
        });
        violations.collect()
    }

    fn patience(&self, id: &str) -> Option<Duration> {
        let spec = &self.monitor.spec;
        let row =
            spec.rows.iter().filter(|row| wording::id(spec, row) == id).max_by_key(|row| row.timeout)?;
        let waits = row.timeout.filter(|_| row.outputs.iter().any(|output| output.value));
        // A timestamp may be cut to whole seconds.
        Some(duration(waits.map_or(0, |timeout| timeout + SECOND) + 2 * DELIVERY))
    }

    fn next_verdict(&self, now: Instant) -> Option<Duration> {
        let deadline = self.monitor.engine.next_deadline().filter(|_| self.error.is_none())?;
        Some(duration(deadline.saturating_add(DELIVERY).saturating_sub(self.now(now)?)))
    }

    fn summary(&self) -> (Vec<stumble_report::Coverage>, Vec<stumble_report::Gap>) {
        let Outcome { coverage, mut gaps, .. } = self.monitor.outcome();
        gaps.extend(self.error.iter().map(|error| stumble_report::Gap {
            kind: stumble_report::GapKind::EndedEarly,
            subject: "the decision tables".to_owned(),
            reason: error.to_string(),
            count: 1,
        }));
        (coverage, gaps)
    }
}

fn micros(duration: Duration) -> Time {
    duration.as_micros().try_into().unwrap_or(Time::MAX)
}

fn duration(time: Time) -> Duration {
    Duration::from_micros(time.try_into().unwrap_or(0))
}
