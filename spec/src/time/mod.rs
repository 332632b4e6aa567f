//! The time of each line of one log.
//!
//! `formats` reads a timestamp as it is written. The [`Stamper`] adds what it leaves out: the zone, the year or
//! the day, and the time before a restart.

mod cursor;
mod formats;
#[cfg(test)]
mod tests;

use jiff::civil::{Date, DateTime};
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, Zoned};

use crate::{SECOND, Time};
use formats::{Day, Written};

const DAY: Time = 86_400 * SECOND;
/// Lines are often a little out of order. A longer step back is a clock that was set, or a restart.
const MAX_OUT_OF_ORDER: Time = 30 * 60 * SECOND;

/// How to read timestamps that do not say everything themselves.
#[derive(Debug, Clone)]
pub struct TimeSettings {
    /// A `strftime` format, in place of those that are known.
    pub format: Option<String>,
    /// The present, in the zone of timestamps that have none.
    pub now: Zoned,
}

/// Why a log cannot be judged from some line on, mostly because its times cannot be told.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{log}, line {line}: {message}")]
pub struct TimeError {
    /// The log's name.
    pub log: String,
    /// The line, from 1.
    pub line: usize,
    /// What is wrong, and what to do.
    pub message: String,
}

impl TimeSettings {
    /// Fails for a format that can read no time of day.
    pub fn check(&self) -> Result<(), String> {
        let Some(format) = &self.format else { return Ok(()) };
        let written = jiff::fmt::strtime::format(format, &self.now).map_err(|error| error.to_string())?;
        formats::stated(&written, format)
            .map(drop)
            .ok_or_else(|| "it must hold a time of day, as in `%d/%m/%Y %H:%M:%S`".to_owned())
    }
}

/// A line's time, and whether it counts from 1970.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    pub time: Time,
    pub is_absolute: bool,
}

#[derive(Debug)]
pub struct Stamper {
    settings: TimeSettings,
    /// Whether the day comes before the month, once a date has shown it.
    is_day_first: Option<bool>,
    /// The latest time as it was read, and what is added to keep times from running back.
    latest: Option<Stamp>,
    shift: Time,
    latest_date: Option<Date>,
    /// The latest minute without a zone, and its time. Looking a zone up costs more than all the rest.
    minute: Option<(DateTime, Time)>,
}

impl Stamper {
    pub fn new(settings: TimeSettings) -> Self {
        Self { settings, is_day_first: None, latest: None, shift: 0, latest_date: None, minute: None }
    }

    /// The time of `line`, if it has one.
    pub fn stamp(&mut self, line: &str) -> Result<Option<Stamp>, String> {
        let written = match &self.settings.format {
            Some(format) => formats::stated(line, format),
            None => formats::known(line),
        };
        let (stamp, longest_disorder) = match written {
            None => return Ok(None),
            Some(Written::Epoch(time)) => (Stamp { time, is_absolute: true }, MAX_OUT_OF_ORDER),
            // In a log with real dates, it is a message that quotes the kernel.
            Some(Written::Uptime(_)) if self.latest.is_some_and(|latest| latest.is_absolute) => {
                return Ok(None);
            }
            Some(Written::Uptime(time)) => (Stamp { time, is_absolute: false }, 2 * SECOND),
            Some(Written::Civil { day, of_day, offset }) => {
                let Some(time) = self.date(day, of_day)?.and_then(|date| self.absolute(date, of_day, offset))
                else {
                    return Ok(None);
                };
                (Stamp { time, is_absolute: true }, MAX_OUT_OF_ORDER)
            }
        };
        if let Some(latest) = self
            .latest
            .filter(|it| stamp.time < it.time - longest_disorder || it.is_absolute != stamp.is_absolute)
        {
            self.shift = self.shift.saturating_add(latest.time - stamp.time);
        }
        self.latest = Some(stamp);
        Ok(Some(Stamp { time: stamp.time.saturating_add(self.shift), ..stamp }))
    }

    fn date(&mut self, day: Day, of_day: Time) -> Result<Option<Date>, String> {
        let today = self.settings.now.date();
        let date = match day {
            Day::Whole(date) => Some(date),
            Day::Yearless { month, day } => {
                // The year that brings it nearest to the line before, or else not far into the future.
                let near = self
                    .latest_date
                    .or_else(|| today.checked_sub(jiff::Span::new().days(150)).ok())
                    .unwrap_or(today);
                let same_day =
                    self.latest_date.filter(|latest| (latest.month(), latest.day()) == (month, day));
                let dates = (-4..=1).filter_map(|years| Date::new(near.year() + years, month, day).ok());
                same_day.or_else(|| dates.min_by_key(|date| date.duration_since(near).abs()))
            }
            Day::Missing => {
                let date = self.latest_date.unwrap_or(today);
                let is_past_midnight = self
                    .latest
                    .zip(self.absolute(date, of_day, None))
                    .is_some_and(|(latest, time)| time < latest.time - DAY / 2);
                if is_past_midnight { date.tomorrow().ok() } else { Some(date) }
            }
            Day::Numbers { first, second, year } => {
                let shown = (first > 12 || second > 12).then_some(first > 12);
                self.is_day_first = shown.or(self.is_day_first);
                let is_day_first =
                    self.is_day_first.or((first == second).then_some(true)).filter(|_| year >= 1000);
                let is_day_first = is_day_first.ok_or_else(|| ambiguity(first, second, year))?;
                let (month, day) = if is_day_first { (second, first) } else { (first, second) };
                Date::new(year, month, day).ok()
            }
        };
        self.latest_date = date.or(self.latest_date);
        Ok(date)
    }

    fn absolute(&mut self, date: Date, of_day: Time, offset: Option<i32>) -> Option<Time> {
        let minutes = of_day / (60 * SECOND);
        let minute = date.at((minutes / 60).try_into().ok()?, (minutes % 60).try_into().ok()?, 0, 0);
        let start = match (offset, self.minute) {
            (Some(seconds), _) => {
                Offset::from_seconds(seconds).ok()?.to_timestamp(minute).ok()?.as_microsecond()
            }
            (None, Some((known, start))) if known == minute => start,
            (None, _) => {
                self.minute.insert((minute, self.zone().to_timestamp(minute).ok()?.as_microsecond())).1
            }
        };
        Some(start + of_day % (60 * SECOND))
    }

    fn zone(&self) -> &TimeZone {
        self.settings.now.time_zone()
    }

    /// `stamp` for a report.
    pub fn shown(&self, stamp: Stamp) -> String {
        match Timestamp::from_microsecond(stamp.time).ok().filter(|_| stamp.is_absolute) {
            Some(time) => time.display_with_offset(self.zone().to_offset(time)).to_string(),
            None => format!("{} s", stamp.time as f64 / SECOND as f64),
        }
    }
}

fn ambiguity(first: i8, second: i8, year: i16) -> String {
    let year_format = if year >= 1000 { "%Y" } else { "%y" };
    format!(
        "the date {first:02}/{second:02}/{year:02} can be read in more than one way; say which with --time-format, \
         such as '%d/%m/{year_format} %H:%M:%S' or '%m/%d/{year_format} %H:%M:%S'"
    )
}
