use proptest::prelude::*;

use super::*;
use crate::tests::settings;

/// The time of the last line, in UTC.
fn read(format: Option<&str>, lines: &[&str]) -> Result<Option<String>, String> {
    let mut stamper = Stamper::new(TimeSettings { format: format.map(str::to_owned), ..settings() });
    let stamps: Vec<_> = lines.iter().map(|line| stamper.stamp(line)).collect::<Result<_, _>>()?;
    Ok(stamps.last().unwrap().map(|stamp| Timestamp::from_microsecond(stamp.time).unwrap().to_string()))
}

#[test]
fn every_format_reads_the_same_moment() {
    let whole = [
        "2026-12-13T14:05:09Z x",
        "2026-12-13 15:05:09 -5 degrees",
        "2026-12-13 09:05:09 -0500 x",
        "2026/12/13 15:05:09 [error] x",
        "INFO [main] 2026-12-13T16:05:09+02 x",
        "web-1  | 2026-12-13 14:05:09 UTC x",
        "level=info ts=2026-12-13T14:05:09Z x",
        "time=\"2026-12-13T14:05:09Z\" x",
        "<34>1 2026-12-13T14:05:09Z host",
        "<34>Dec 13 15:05:09 host cron[1]: x",
        "Dec 13, 2026 3:05:09 PM org.apache.catalina",
        "127.0.0.1 - ann [13/Dec/2026:07:05:09 -0700] \"GET /\"",
        "[13/Dec/2026 15:05:09] \"GET /\"",
        "[13-Dec-2026 14:05:09 UTC] PHP Warning",
        "Sun, 13 Dec 2026 14:05:09 GMT x",
        "13.12.2026 15:05:09 x",
        "13/12/2026 15:05:09 x",
        "12/13/2026 3:05:09 PM x",
        "1797170709 x",
        r#"{"message": "at 2001-01-01 00:00:00", "data": {"time": 1}, "@timestamp": "2026-12-13T14:05:09Z"}"#,
    ];
    for line in whole {
        assert_eq!(read(None, &[line]).unwrap().as_deref(), Some("2026-12-13T14:05:09Z"), "{line}");
    }
    let fractions = [
        "2026-12-13 15:05:09,250 INFO x",
        "[2026-12-13T19:35:09.250000000+05:30] x",
        "I, [2026-12-13T15:05:09.250000 #1]  INFO -- : x",
        "13-Dec-2026 15:05:09.250 INFO [main] x",
        "[Sun Dec 13 15:05:09.250000 2026] [core:error] x",
        "12-13 15:05:09.250  123  456 I Tag: x",
        "1797170709.25 x",
        "[1797170709250] x",
        r#"{"level":30,"time":1797170709250}"#,
        r#"{"ts":1797170709.25}"#,
    ];
    for line in fractions {
        assert_eq!(read(None, &[line]).unwrap().as_deref(), Some("2026-12-13T14:05:09.25Z"), "{line}");
    }
}

#[test]
fn a_date_in_a_message_is_no_timestamp() {
    for line in [
        "order 1 is due 2027-01-01 10:00:00",
        "  2027-01-01 10:00:00",
        "12345 items",
        "May the 4th",
        "2026-13-45 10:00:00",
        "{oops",
    ] {
        assert_eq!(read(None, &[line]), Ok(None), "{line}");
    }
}

#[test]
fn what_a_timestamp_leaves_out_comes_from_the_line_before() {
    let last = |lines| read(None, lines).unwrap().unwrap();
    assert_eq!(last(&["Dec 31 23:59:59 x", "Jan  1 00:00:01 x"]), "2026-12-31T23:00:01Z");
    assert_eq!(last(&["Feb 29 12:00:00 x"]), "2024-02-29T11:00:00Z");
    assert_eq!(last(&["23:59:59 x", "00:00:01 x"]), "2026-12-19T23:00:01Z");
    assert_eq!(last(&["30/11/2026 10:00:00", "01/12/2026 10:00:00"]), "2026-12-01T09:00:00Z");
}

#[test]
fn an_ambiguous_date_needs_a_stated_format() {
    let line = ["[main] 01/02/2026 10:00:00.5 x"];
    assert!(read(None, &line).unwrap_err().contains("--time-format"));
    assert_eq!(read(Some("%d/%m/%Y %H:%M:%S"), &line).unwrap().unwrap(), "2026-02-01T09:00:00.5Z");
    assert_eq!(read(Some("%m/%d/%Y %T%.f"), &line).unwrap().unwrap(), "2026-01-02T09:00:00.5Z");
    for (format, is_fine) in [("%d/%m/%Y %T", true), ("%s", true), ("%d/%m", false), ("%!", false)] {
        assert_eq!(
            TimeSettings { format: Some(format.into()), ..settings() }.check().is_ok(),
            is_fine,
            "{format}"
        );
    }
}

proptest! {
    #![proptest_config(crate::seeded(500))]

    #[test]
    fn any_moment_in_any_zone_reads_back(micros in 1_000_000_000_000_000..2_999_999_999_000_000_i64, quarters in -48..56) {
        let time = Timestamp::from_microsecond(micros).unwrap();
        let zoned = time.to_zoned(TimeZone::fixed(Offset::from_seconds(quarters * 900).unwrap()));
        for format in ["%FT%T%.f%:z x", "%F %T,%6f %z x", "a - - [%d/%b/%Y:%T%.f %z] x", "%s.%6f x"] {
            prop_assert_eq!(read(None, &[&zoned.strftime(format).to_string()]), Ok(Some(time.to_string())));
        }
    }

    #[test]
    fn any_lines_give_a_time_none_or_a_message(lines in prop::collection::vec(r"(\[|Dec |INFO )?[0-9]{1,19}([-/.:, T+][0-9]{1,4}){0,8}\]?", 1..5)) {
        let mut stamper = Stamper::new(settings());
        for line in lines {
            prop_assert!(stamper.stamp(&line).err().is_none_or(|message| message.contains("--time-format")));
        }
    }
}
