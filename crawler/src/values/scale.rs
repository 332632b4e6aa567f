//! Numbers, dates and times as points on a line, so that `min`, `max` and `step` are read once.
//!
//! The unit is that of the control's `step`: days, months, weeks or seconds.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, ISOWeekDate, Time, Weekday, date};
use stumble_report::compiled;

use crate::page::{Control, Kind};

const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);
/// The seconds in a day.
pub const DAY: f64 = 86_400.0;

/// The values that a number, date or time control allows.
#[derive(Debug, Clone, Copy)]
pub struct Scale {
    kind: Kind,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// `None` for `step="any"`.
    pub step: Option<f64>,
    base: f64,
}

impl Scale {
    /// The control's scale, if its kind has one.
    pub fn of(control: &Control) -> Option<Self> {
        let kind = control.kind;
        let default_step = match kind {
            Kind::Number | Kind::Range | Kind::Date | Kind::Month | Kind::Week => 1.0,
            Kind::Time | Kind::DatetimeLocal => 60.0,
            _ => return None,
        };
        let limits = &control.constraints;
        let read = |limit: &Option<String>| parse(kind, limit.as_deref()?);
        let (mut min, mut max) = (read(&limits.min), read(&limits.max));
        let base = min.or_else(|| parse(kind, &control.value)).unwrap_or(0.0);
        if kind == Kind::Range {
            min = min.or(Some(0.0));
            max = max.or(Some(100.0));
        }
        let step = limits.step.as_deref().unwrap_or_default();
        let step = (!step.eq_ignore_ascii_case("any"))
            .then(|| parse(Kind::Number, step).filter(|step| *step > 0.0).unwrap_or(default_step));
        let is_whole = matches!(kind, Kind::Date | Kind::Month | Kind::Week);
        let step = step.map(|step| if is_whole { step.round().max(1.0) } else { step });
        Some(Self { kind, min, max, step, base })
    }

    /// Whether it is a span of the day that passes midnight.
    fn wraps(&self) -> bool {
        self.kind == Kind::Time && self.min.zip(self.max).is_some_and(|(min, max)| min > max)
    }

    pub fn is_below(&self, point: f64) -> bool {
        self.min.is_some_and(|min| point < min) && (!self.wraps() || self.max.is_some_and(|max| point > max))
    }

    pub fn is_above(&self, point: f64) -> bool {
        !self.wraps() && self.max.is_some_and(|max| point > max)
    }

    pub fn is_off_step(&self, point: f64) -> bool {
        self.step.is_some_and(|step| {
            let steps = (point - self.base) / step;
            (steps - steps.round()).abs() > 1e-7_f64.max(steps.abs() * 1e-14)
        })
    }

    /// The allowed value that is nearest to `wish`.
    pub fn nearest(&self, wish: f64) -> Option<String> {
        let mut point = wish;
        if self.is_below(point) {
            point = self.min?;
        } else if self.is_above(point) {
            point = self.max?;
        }
        let Some(step) = self.step else { return format(self.kind, point) };
        // Decimal steps are not exact in binary, so round to the digits that the author wrote.
        let digits = decimals(step).max(decimals(self.base));
        let steps = ((point - self.base) / step).round();
        [steps, steps - 1.0, steps + 1.0]
            .into_iter()
            .filter_map(|steps| format!("{:.digits$}", self.base + steps * step).parse().ok())
            .filter(|point| !self.is_below(*point) && !self.is_above(*point))
            .find_map(|point| format(self.kind, point))
    }

    /// The value one step beyond `limit`, upward for a `direction` of 1 and downward for -1.
    pub fn beyond(&self, limit: f64, direction: f64) -> Option<String> {
        let step = self.step.unwrap_or(1.0);
        let digits = decimals(step).max(decimals(limit));
        format(self.kind, format!("{:.digits$}", limit + direction * step).parse().ok()?)
    }
}

fn decimals(number: f64) -> usize {
    number.to_string().split_once('.').map_or(0, |(_, fraction)| fraction.len())
}

/// The point for a moment, on the scale of `kind`.
pub fn point(kind: Kind, moment: DateTime) -> f64 {
    let seconds = moment.duration_since(EPOCH).as_secs_f64();
    match kind {
        Kind::Date => (seconds / DAY).floor(),
        // The first week of 1970 began three days before the year.
        Kind::Week => ((seconds / DAY + 3.0) / 7.0).floor(),
        Kind::Month => f64::from(moment.year() - 1970) * 12.0 + f64::from(moment.month() - 1),
        Kind::Time => moment.time().duration_since(Time::midnight()).as_secs_f64(),
        _ => seconds,
    }
}

/// The point that `text` stands for, if it is in the format of `kind`.
pub fn parse(kind: Kind, text: &str) -> Option<f64> {
    let day = |text: &str| {
        let day: Date = compiled!(r"^\d{4}-\d\d-\d\d$").find(text)?.as_str().parse().ok()?;
        (day.year() > 0).then_some(day)
    };
    let time = |text: &str| -> Option<Time> {
        compiled!(r"^\d\d:\d\d(:[0-5]\d(\.\d{1,3})?)?$").find(text)?.as_str().parse().ok()
    };
    let moment = match kind {
        Kind::Date => day(text)?.into(),
        Kind::Month => day(&format!("{text}-01"))?.into(),
        Kind::Week => {
            let parts = compiled!(r"^(\d{4})-W(\d\d)$").captures(text)?;
            let year = parts[1].parse().ok().filter(|year| *year > 0)?;
            ISOWeekDate::new(year, parts[2].parse().ok()?, Weekday::Monday).ok()?.date().into()
        }
        Kind::Time => EPOCH.date().to_datetime(time(text)?),
        Kind::DatetimeLocal => {
            let (left, right) = text.split_once(['T', ' '])?;
            day(left)?.to_datetime(time(right)?)
        }
        _ => {
            let number = compiled!(r"^-?(\d+(\.\d+)?|\.\d+)([eE][-+]?\d+)?$").find(text)?;
            return number.as_str().parse().ok().filter(|number: &f64| number.is_finite());
        }
    };
    Some(point(kind, moment))
}

/// What a browser sends for `point`.
#[expect(clippy::cast_possible_truncation, reason = "the cast saturates, and the calendar then refuses it")]
pub fn format(kind: Kind, point: f64) -> Option<String> {
    let after = |seconds: f64| {
        let moment = EPOCH.checked_add(SignedDuration::from_millis((seconds * 1000.0).round() as i64));
        moment.ok().filter(|moment| moment.year() > 0)
    };
    let clock = |moment: DateTime| {
        let is_whole = moment.second() == 0 && moment.millisecond() == 0;
        moment.strftime(if is_whole { "%H:%M" } else { "%H:%M:%S%.f" }).to_string()
    };
    match kind {
        _ if !point.is_finite() => None,
        Kind::Date => Some(after(point * DAY)?.date().to_string()),
        Kind::Month => {
            let (year, month) = (1970.0 + (point / 12.0).floor(), point.rem_euclid(12.0).floor() + 1.0);
            (1.0..=9999.0).contains(&year).then(|| format!("{year:04}-{month:02}"))
        }
        Kind::Week => {
            let week = after((point * 7.0 - 3.0) * DAY)?.date().iso_week_date();
            Some(format!("{:04}-W{:02}", week.year(), week.week()))
        }
        Kind::Time => after(point).filter(|_| (0.0..DAY).contains(&point)).map(clock),
        Kind::DatetimeLocal => after(point).map(|moment| format!("{}T{}", moment.date(), clock(moment))),
        // Adding zero turns -0 into 0.
        _ => Some((point + 0.0).to_string()),
    }
}
