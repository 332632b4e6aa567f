//! Timestamps as logs write them.
//!
//! One counts only at the start of its line, or after what loggers put before it. A date in a message must
//! not move the clock.

use jiff::civil::Date;
use jiff::fmt::strtime::BrokenDownTime;
use serde::Deserialize;
use serde_json::Value as Json;

use super::cursor::Cursor;
use crate::{SECOND, Time};

/// How many levels, names and brackets may stand before a timestamp.
const MAX_PREFIXES: usize = 4;
const LEVELS: [&str; 16] = [
    "info", "debug", "trace", "warn", "warning", "error", "fatal", "critical", "notice", "severe", "fine",
    "inf", "dbg", "wrn", "err", "log",
];
const WEEKDAYS: [&str; 7] = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Written {
    Civil { day: Day, of_day: Time, offset: Option<i32> },
    Epoch(Time),
    Uptime(Time),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Day {
    Whole(Date),
    Yearless {
        month: i8,
        day: i8,
    },
    /// Day and month, in an order that the date alone may not tell.
    Numbers {
        first: i8,
        second: i8,
        year: i16,
    },
    Missing,
}

/// The names that loggers give a record's time.
#[derive(Deserialize)]
struct Record {
    #[serde(rename = "@timestamp")]
    elastic: Option<Json>,
    #[serde(alias = "Timestamp", alias = "timeStamp")]
    timestamp: Option<Json>,
    #[serde(alias = "Time")]
    time: Option<Json>,
    #[serde(alias = "@t", alias = "__REALTIME_TIMESTAMP", alias = "timeMillis")]
    ts: Option<Json>,
    #[serde(alias = "datetime")]
    asctime: Option<Json>,
    t: Option<Json>,
}

/// The timestamp of `line`, in any known format.
pub fn known(line: &str) -> Option<Written> {
    if line.starts_with('{') {
        return bare(&mut Cursor(in_json(line)?.as_bytes()));
    }
    let mut cursor = Cursor(line.as_bytes());
    for _ in 0..=MAX_PREFIXES {
        let found = cursor.attempt(uptime).or_else(|| {
            cursor.attempt(|cursor| {
                cursor.skip(|byte| b"[(\"".contains(byte));
                bare(cursor)
            })
        });
        if found.is_some() {
            return found;
        }
        if cursor.attempt(prefix).is_none() {
            break;
        }
    }
    // An access log has the client's address and name first.
    let (client, rest) =
        line.split_once(" [").filter(|(client, _)| client.contains(" - ") || client.ends_with(" -"))?;
    bare(&mut Cursor(rest.as_bytes())).filter(|_| client.split(' ').count() <= 6)
}

/// The timestamp of `line` in the user's `format`, at the start of one of its first words.
pub fn stated(line: &str, format: &str) -> Option<Written> {
    let field = line.starts_with('{').then(|| in_json(line)).flatten();
    let text = field.as_deref().unwrap_or(line).as_bytes();
    let starts = (0..text.len().min(80)).filter(|at| *at == 0 || b" \t[(\"=|".contains(&text[at - 1]));
    starts.take(8).find_map(|at| {
        let (read, length) = BrokenDownTime::parse_prefix(format, &text[at..]).ok()?;
        if let Some(time) = read.timestamp() {
            return Some(Written::Epoch(time.as_microsecond()));
        }
        read.hour()?;
        let yearless = read.month().zip(read.day()).map(|(month, day)| Day::Yearless { month, day });
        let day = read.to_date().ok().map(Day::Whole).or(yearless).unwrap_or(Day::Missing);
        let of_day =
            read.to_time().ok()?.duration_since(jiff::civil::Time::midnight()).as_micros().try_into().ok()?;
        let rest =
            if read.subsec_nanosecond().is_none() { Cursor(&text[at + length..]).fraction() } else { 0 };
        Some(Written::Civil {
            day,
            of_day: Time::saturating_add(of_day, rest),
            offset: read.offset().map(jiff::tz::Offset::seconds),
        })
    })
}

fn in_json(line: &str) -> Option<String> {
    let Record { elastic, timestamp, time, ts, asctime, t } = serde_json::from_str(line).ok()?;
    match [elastic, timestamp, time, ts, asctime, t].into_iter().flatten().next()? {
        Json::String(text) => Some(text),
        // MongoDB's.
        Json::Object(fields) => fields.get("$date")?.as_str().map(str::to_owned),
        number => Some(number.to_string()),
    }
}

/// Passes over a priority, a level, a bracket, `time=`, or the name of a container.
fn prefix(cursor: &mut Cursor<'_>) -> Option<()> {
    let bracket = |cursor: &mut Cursor<'_>| {
        let close = if cursor.one_of(b"[<")? == b'[' { b']' } else { b'>' };
        cursor.skip(|byte| *byte != close);
        cursor.one_of(&[close])?;
        // The version of RFC 5424.
        cursor.attempt(|it| it.one_of(b"1").filter(|_| close == b'>').and_then(|_| it.spaces()));
        Some(())
    };
    let level = |cursor: &mut Cursor<'_>| {
        let letter = |it: &mut Cursor<'_>| it.one_of(b"DIWEFA").and_then(|_| it.one_of(b",")).map(drop);
        cursor.attempt(|it| it.word("level").and_then(|()| it.one_of(b"=")));
        LEVELS.iter().find_map(|level| cursor.word(level)).or_else(|| letter(cursor))
    };
    let key = |cursor: &mut Cursor<'_>| {
        ["time", "timestamp", "ts", "t"].iter().find_map(|key| cursor.word(key))?;
        cursor.one_of(b"=").map(drop)
    };
    let container = |cursor: &mut Cursor<'_>| {
        cursor.skip(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(byte));
        cursor.spaces().and_then(|()| cursor.one_of(b"|")).map(drop)
    };
    cursor
        .attempt(bracket)
        .or_else(|| cursor.attempt(level))
        .or_else(|| cursor.attempt(key))
        .or_else(|| container(cursor))?;
    cursor.skip(|byte| b" \t:|-".contains(byte));
    Some(())
}

fn uptime(cursor: &mut Cursor<'_>) -> Option<Written> {
    cursor.one_of(b"[")?;
    cursor.spaces();
    let seconds: Time = cursor.number(1..=9)?;
    cursor.0.starts_with(b".").then_some(())?;
    let time = seconds * SECOND + cursor.fraction();
    cursor.one_of(b"]").map(|_| Written::Uptime(time))
}

fn bare(cursor: &mut Cursor<'_>) -> Option<Written> {
    if !cursor.0.first()?.is_ascii_digit() && WEEKDAYS.iter().any(|day| cursor.word(day).is_some()) {
        cursor.skip(|byte| b", ".contains(byte));
    }
    let dated = |cursor: &mut Cursor<'_>, day: fn(&mut Cursor<'_>) -> Option<Day>| {
        cursor.attempt(|cursor| {
            let day = day(cursor)?;
            cursor.skip(|byte| b"T :,_-".contains(byte));
            let (of_day, offset) = (cursor.time_of_day()?, cursor.offset());
            // `ctime` and Apache's error log have the year last.
            let year = cursor.attempt(|it| {
                it.spaces().and_then(|()| it.number(4..=4)).filter(|year| (1970..2100).contains(year))
            });
            let day = match (day, year) {
                (Day::Yearless { month, day }, Some(year)) => Day::Whole(Date::new(year, month, day).ok()?),
                _ => day,
            };
            Some(Written::Civil { day, of_day, offset })
        })
    };
    let alone = |cursor: &mut Cursor<'_>| {
        Some(Written::Civil { day: Day::Missing, of_day: cursor.time_of_day()?, offset: None })
    };
    [year_first, month_first, day_first]
        .into_iter()
        .find_map(|day| dated(cursor, day))
        .or_else(|| cursor.attempt(epoch))
        .or_else(|| alone(cursor))
}

/// `2026-12-19`, or with slashes or dots.
fn year_first(cursor: &mut Cursor<'_>) -> Option<Day> {
    let year = cursor.number(4..=4)?;
    let mut next = || cursor.one_of(b"-/.").and_then(|_| cursor.number(1..=2));
    let (month, day) = (next()?, next()?);
    Date::new(year, month, day).ok().map(Day::Whole)
}

/// `Dec 19`, or `Dec 19, 2026`.
fn month_first(cursor: &mut Cursor<'_>) -> Option<Day> {
    let month = cursor.month()?;
    cursor.spaces()?;
    let day = cursor.number(1..=2)?;
    cursor.one_of(b",");
    match cursor.attempt(|it| it.spaces().and_then(|()| it.number(4..=4))) {
        Some(year) => Date::new(year, month, day).ok().map(Day::Whole),
        None => Some(Day::Yearless { month, day }),
    }
}

/// `19/Dec/2026`, `19-Dec-2026`, `19.12.2026`, `19/12/2026`, or Android's `12-19`.
fn day_first(cursor: &mut Cursor<'_>) -> Option<Day> {
    let (first, separator) = (cursor.number(1..=2)?, cursor.one_of(b"-/. ")?);
    let (name, number) = (cursor.month(), cursor.number(1..=2));
    let second = name.or(number)?;
    if cursor.one_of(&[separator]).is_none() {
        return (separator == b'-' && name.is_none()).then_some(Day::Yearless { month: first, day: second });
    }
    let year = cursor.number(2..=4)?;
    match (name, separator) {
        (Some(_), _) | (_, b'.') => {
            Date::new(if year < 100 { year + 2000 } else { year }, second, first).ok().map(Day::Whole)
        }
        (None, b' ') => None,
        (None, _) => Some(Day::Numbers { first, second, year }),
    }
}

/// Seconds, milliseconds, microseconds or nanoseconds, between 2001 and 2065.
fn epoch(cursor: &mut Cursor<'_>) -> Option<Written> {
    let length = cursor.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
    matches!(cursor.0.first(), Some(b'1' | b'2')).then_some(())?;
    let (number, fraction): (Time, _) = (cursor.number(10..=19)?, cursor.fraction());
    let time = match length {
        10 => number * SECOND + fraction,
        13 => number * 1000 + fraction / 1000,
        16 => number,
        19 => number / 1000,
        _ => return None,
    };
    (!cursor.0.first().is_some_and(u8::is_ascii_alphabetic)).then_some(Written::Epoch(time))
}
