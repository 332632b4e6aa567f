//! The value that a control starts with: the HTML standard's value sanitization.

use jiff::civil::{Date, ISOWeekDate, Weekday};

use super::Kind;
use super::element::Tag;

pub(super) fn value(tag: Tag<'_>, kind: Kind) -> String {
    let written = tag.get("value");
    let value = written.unwrap_or_default();
    let one_line = || value.replace(['\r', '\n'], "");
    let keep_if = |valid: bool| if valid { value.to_owned() } else { String::new() };
    match kind {
        Kind::Text | Kind::Search | Kind::Tel | Kind::Password => one_line(),
        Kind::Email if tag.has("multiple") => {
            one_line().split(',').map(str::trim_ascii).collect::<Vec<_>>().join(",")
        }
        Kind::Url | Kind::Email => one_line().trim_ascii().to_owned(),
        Kind::Number => keep_if(number(value).is_some()),
        Kind::Range => range(tag).to_string(),
        Kind::Date => keep_if(date(value).is_some()),
        Kind::Month => keep_if(date(&format!("{value}-01")).is_some()),
        Kind::Week => keep_if(week(value).is_some()),
        Kind::Time => keep_if(time(value).is_some()),
        Kind::DatetimeLocal => date_and_time(value).unwrap_or_default(),
        Kind::Color => color(value),
        Kind::Checkbox | Kind::Radio => written.unwrap_or("on").to_owned(),
        Kind::Submit if tag.name() == "input" => written.unwrap_or("Submit").to_owned(),
        Kind::Hidden | Kind::Submit | Kind::Image => value.to_owned(),
        Kind::Textarea => tag.own_text().collect(),
        Kind::File | Kind::Select => String::new(),
    }
}

fn number(text: &str) -> Option<f64> {
    // Rust also reads `+1` and `1.`, which HTML does not.
    let is_strict = !text.starts_with('+') && !text.split(['e', 'E']).next()?.ends_with('.');
    text.parse().ok().filter(|number: &f64| is_strict && number.is_finite())
}

/// The nearest value that a slider allows; its middle, if it has none.
fn range(tag: Tag<'_>) -> f64 {
    let read = |name| tag.get(name).and_then(number);
    let min = read("min").unwrap_or(0.0);
    let max = read("max").unwrap_or(100.0).max(min);
    let mut value = read("value").unwrap_or(f64::midpoint(min, max)).clamp(min, max);
    // Decimal steps leave binary noise in the last digits.
    let tidy = |number: f64| format!("{number:.14e}").parse().unwrap_or(number);
    if !tag.is("step", "any") {
        let step = read("step").filter(|step| *step > 0.0).unwrap_or(1.0);
        let base = read("min").or_else(|| read("value")).unwrap_or(0.0);
        let steps = (tidy((value - base) / step) + 0.5).floor();
        let mut nearest = [steps, steps - 1.0, steps + 1.0].into_iter().map(|it| tidy(base + it * step));
        value = nearest.find(|it| (min..=max).contains(it)).unwrap_or(value);
    }
    tidy(value)
}

fn two_digits(text: &str) -> Option<i8> {
    text.parse().ok().filter(|_| text.len() == 2 && is_digits(text))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A year with the same calendar, which repeats every 400 years: HTML's years go past 9999.
fn year(text: &str) -> Option<i16> {
    let year: u32 = text.parse().ok().filter(|year| *year > 0 && text.len() >= 4 && is_digits(text))?;
    i16::try_from(2000 + year % 400).ok()
}

fn date(text: &str) -> Option<Date> {
    let (first, rest) = text.split_once('-')?;
    let (month, day) = rest.split_once('-')?;
    Date::new(year(first)?, two_digits(month)?, two_digits(day)?).ok()
}

fn week(text: &str) -> Option<ISOWeekDate> {
    let (first, week) = text.split_once("-W")?;
    ISOWeekDate::new(year(first)?, two_digits(week)?, Weekday::Monday).ok()
}

/// A valid time in its shortest form.
fn time(text: &str) -> Option<&str> {
    let (clock, fraction) = text.split_once('.').map_or((text, None), |(clock, rest)| (clock, Some(rest)));
    let parts: Vec<_> = clock.split(':').map(two_digits).collect::<Option<_>>()?;
    let shortest = match (parts.as_slice(), fraction) {
        ([0..24, 0..60] | [0..24, 0..60, 0..60], None) => text,
        ([0..24, 0..60, 0..60], Some(digits)) if (1..=3).contains(&digits.len()) && is_digits(digits) => {
            text.trim_end_matches('0').trim_end_matches('.')
        }
        _ => return None,
    };
    Some(shortest.strip_suffix(":00").filter(|rest| rest.contains(':')).unwrap_or(shortest))
}

fn date_and_time(text: &str) -> Option<String> {
    let (day, clock) = text.split_once(['T', ' '])?;
    date(day)?;
    Some(format!("{day}T{}", time(clock)?))
}

fn color(text: &str) -> String {
    match text.strip_prefix('#').filter(|digits| digits.bytes().all(|byte| byte.is_ascii_hexdigit())) {
        Some(digits) if digits.len() == 6 => text.to_ascii_lowercase(),
        Some(digits) if digits.len() == 3 => color(
            &std::iter::once('#').chain(digits.chars().flat_map(|digit| [digit; 2])).collect::<String>(),
        ),
        _ => "#000000".to_owned(),
    }
}
