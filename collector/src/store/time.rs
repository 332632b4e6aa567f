//! Times and days as the integers that both databases sort and compare alike.

use jiff::Timestamp;

pub(super) const DAY: i64 = 86_400 * 1_000_000_000;

/// Nanoseconds since 1970. Times outside the years 1678 to 2262 become the nearest within them.
pub(super) fn nanoseconds(time: Timestamp) -> i64 {
    let nearest = if time.as_second() < 0 { i64::MIN } else { i64::MAX };
    i64::try_from(time.as_nanosecond()).unwrap_or(nearest)
}

pub(super) fn timestamp(nanoseconds: i64) -> Timestamp {
    Timestamp::from_nanosecond(nanoseconds.into()).expect("64 bits of nanoseconds are within jiff's range")
}

pub(super) fn now() -> i64 {
    nanoseconds(Timestamp::now())
}

pub(super) fn day(nanoseconds: i64) -> i64 {
    nanoseconds.div_euclid(DAY)
}

/// The days that end with today, ten years of them at most.
pub(super) fn last_days(count: usize) -> std::ops::Range<i64> {
    const MAX_DAYS: i64 = 3660;
    let tomorrow = day(now()) + 1;
    tomorrow - i64::try_from(count).unwrap_or(MAX_DAYS).min(MAX_DAYS)..tomorrow
}
