//! A place in a line, from which the parts of a timestamp are read. Every line passes here, so no regular
//! expression does.

use crate::{SECOND, Time};

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

#[derive(Debug, Clone, Copy)]
pub struct Cursor<'a>(pub &'a [u8]);

impl Cursor<'_> {
    /// What `read` finds. If that is nothing, the cursor stays where it was.
    pub fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = *self;
        let found = read(self);
        if found.is_none() {
            *self = before;
        }
        found
    }

    pub fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        let (first, rest) = self.0.split_first().filter(|(first, _)| bytes.contains(first))?;
        self.0 = rest;
        Some(*first)
    }

    pub fn skip(&mut self, is_skipped: impl Fn(&u8) -> bool) -> usize {
        let count = self.0.iter().take_while(|byte| is_skipped(byte)).count();
        self.0 = &self.0[count..];
        count
    }

    pub fn spaces(&mut self) -> Option<()> {
        (self.skip(|byte| *byte == b' ') > 0).then_some(())
    }

    /// A word of exactly these letters, in any case.
    pub fn word(&mut self, word: &str) -> Option<()> {
        let (start, rest) = self.0.split_at_checked(word.len())?;
        (start.eq_ignore_ascii_case(word.as_bytes()) && !rest.first().is_some_and(u8::is_ascii_alphabetic))
            .then(|| self.0 = rest)
    }

    /// All the digits here, if there are as many as `count` allows.
    pub fn number<T: TryFrom<i64>>(&mut self, count: std::ops::RangeInclusive<usize>) -> Option<T> {
        let length = self.0.iter().take_while(|byte| byte.is_ascii_digit()).count();
        let (digits, rest) = self.0.split_at(length);
        count.contains(&length).then_some(())?;
        self.0 = rest;
        digits
            .iter()
            .try_fold(0_i64, |number, digit| number.checked_mul(10)?.checked_add((digit - b'0').into()))?
            .try_into()
            .ok()
    }

    /// `Dec` or `December`, from 1.
    pub fn month(&mut self) -> Option<i8> {
        let start = self.0.get(..3)?;
        let index = MONTHS.iter().position(|name| start.eq_ignore_ascii_case(name.as_bytes()))?;
        self.skip(u8::is_ascii_alphabetic);
        (index + 1).try_into().ok()
    }

    /// The part of a second after a dot or a comma.
    pub fn fraction(&mut self) -> Time {
        let digits = self.attempt(|cursor| {
            cursor.one_of(b".,")?;
            let digits = cursor.0;
            Some(&digits[..cursor.skip(u8::is_ascii_digit)]).filter(|digits| !digits.is_empty())
        });
        let padded = digits.unwrap_or_default().iter().chain(b"000000").take(6);
        padded.fold(0, |time, digit| time * 10 + Time::from(digit - b'0'))
    }

    /// `14:05:09.123`, or `2:05:09 PM`.
    pub fn time_of_day(&mut self) -> Option<Time> {
        let mut hour: Time = self.number(1..=2)?;
        let mut next = || self.one_of(b":").and_then(|_| self.number::<Time>(2..=2));
        let (minute, second) = (next()?, next()?);
        let fraction = self.fraction();
        for (word, hours) in [("am", 0), ("pm", 12)] {
            if self.attempt(|cursor| cursor.spaces().and_then(|()| cursor.word(word))).is_some() {
                hour = hour % 12 + hours;
            }
        }
        // A leap second is taken for the one before it.
        (hour < 24 && minute < 60 && second <= 60)
            .then(|| ((hour * 60 + minute) * 60 + second.min(59)) * SECOND + fraction)
    }

    /// The zone's seconds east of UTC. An abbreviation other than UTC's stands for several zones, and is left.
    pub fn offset(&mut self) -> Option<i32> {
        if self.word("Z").is_some() {
            return Some(0);
        }
        self.attempt(|cursor| {
            let is_apart = cursor.one_of(b" ").is_some();
            let is_utc = cursor.word("UTC").or_else(|| cursor.word("GMT")).is_some();
            let Some(sign) = cursor.one_of(b"+-") else { return is_utc.then_some(0) };
            let (hours, minutes): (i32, i32) = if let Some(both) = cursor.number::<i32>(4..=4) {
                (both / 100, both % 100)
            } else {
                let hours = cursor.number(2..=2)?;
                // Standing apart, two digits are more likely a number of the message.
                (
                    hours,
                    cursor
                        .attempt(|it| it.one_of(b":").and_then(|_| it.number(2..=2)))
                        .or((!is_apart).then_some(0))?,
                )
            };
            (hours <= 14 && minutes % 15 == 0)
                .then_some((hours * 60 + minutes) * if sign == b'-' { -60 } else { 60 })
        })
    }
}
