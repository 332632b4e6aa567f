//! Lengths of time, as users write them in flags, keys and tables.

use jiff::{Span, SpanRelativeTo, Unit};

/// The seconds in `500ms`, `1h30m` or a bare number. The caller judges their range.
pub fn parse_seconds(text: &str) -> Option<f64> {
    let text = text.trim();
    let with_units =
        || text.parse::<Span>().ok()?.total((Unit::Second, SpanRelativeTo::days_are_24_hours())).ok();
    text.parse().ok().or_else(with_units)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_has_units_or_is_seconds() {
        assert_eq!(
            ["500ms", " 90 ", "1h30m", "1d"].map(parse_seconds),
            [0.5, 90.0, 5400.0, 86_400.0].map(Some)
        );
        assert_eq!(["", "soon", "1 month"].map(parse_seconds), [None; 3]);
    }
}
