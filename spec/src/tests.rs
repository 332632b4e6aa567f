use std::sync::Arc;
use std::time::{Duration, Instant};

use stumble_report::GapKind;

use crate::{Live, Outcome, Spec, TimeSettings, check_finished};

pub const RECEIPTS: &str = r"
| variable    | true when                    | false when        |
|-------------|------------------------------|-------------------|
| paid        | `order (?<id>\d+) paid`      |                   |
| mailed      | `receipt for (?<id>\d+)`     |                   |
| refunded    | `order (?<id>\d+) refunded`  |                   |
| maintenance | `maintenance on`             | `maintenance off` |

## A paid order gets its receipt
| paid | maintenance | mailed? | unless refunded | timeout |
|------|-------------|---------|-----------------|---------|
| true | false       | true    | true            | 30s     |
| true | true        | false   | -               | 30s     |
";

pub fn settings() -> TimeSettings {
    TimeSettings { format: None, now: "2026-12-19T12:00[+01:00]".parse().unwrap() }
}

fn try_check(tables: &str, logs: &[&str]) -> Result<Outcome, crate::TimeError> {
    let logs =
        logs.iter().enumerate().map(|(index, log)| (format!("{index}.log"), log.lines().map(str::to_owned)));
    check_finished(Arc::new(Spec::parse(tables).unwrap()), &settings(), logs.collect())
}

pub fn check(tables: &str, logs: &[&str]) -> Outcome {
    try_check(tables, logs).unwrap()
}

/// Passed, failed, undecided and cancelled, for each row.
fn counts(outcome: &Outcome) -> Vec<[u64; 4]> {
    outcome.coverage.iter().map(|row| [row.passed, row.failed, row.undecided, row.cancelled]).collect()
}

#[test]
fn each_case_ends_in_its_own_way() {
    let log = "10:00:00 order 1 paid\n10:00:01 order 2 paid\n10:00:02 order 3 paid\n10:00:03 order 3 refunded\n\
               10:00:30 receipt for 1\n10:00:32 receipt for 2\n10:01:00 maintenance on\n10:01:01 order 4 paid\n\
               10:01:02 order 5 paid\n  and so: receipt for 5\n10:02:00 maintenance off\n10:02:01 order 6 paid";
    let outcome = check(RECEIPTS, &[log]);
    assert_eq!(counts(&outcome), [[1, 1, 1, 1], [1, 1, 0, 0]]);
    let told: Vec<_> = outcome
        .findings
        .iter()
        .map(|it| (it.line.unwrap(), it.message.split_once(": ").unwrap().1))
        .collect();
    let expected = [
        (2, "no mailed within 30s of paid and not maintenance (id = 2)"),
        (9, "mailed on line 10, which must not be within 30s of paid and maintenance (id = 5)"),
    ];
    assert_eq!(told, expected);
    assert_eq!(outcome.findings[0].time.as_deref(), Some("2026-12-19T10:00:01+01:00"));
    assert_eq!(check(RECEIPTS, &[&format!("a banner\n{log}")]).findings[0].id, outcome.findings[0].id);
}

#[test]
fn logs_are_merged_by_time_across_zones_and_formats() {
    let shop = "2026-03-01T10:00:00Z order 1 paid\n2026-03-01T10:00:05Z order 2 paid";
    let mail = "01-Mar-2026 11:00:20.000 receipt for 1\n01-Mar-2026 11:00:40.000 receipt for 2";
    let outcome = check(RECEIPTS, &[mail, shop]);
    assert_eq!((counts(&outcome)[0], outcome.findings[0].file.as_deref()), ([1, 1, 0, 0], Some("1.log")));
    let unmatched: Vec<_> = outcome.gaps.iter().map(|gap| (gap.kind, &*gap.subject)).collect();
    assert_eq!(
        unmatched,
        [(GapKind::VariableNeverMatched, "refunded"), (GapKind::VariableNeverMatched, "maintenance")]
    );
    assert!(try_check(RECEIPTS, &[shop, "[1.5] boot"]).unwrap_err().to_string().contains("cannot be merged"));
    assert!(check(RECEIPTS, &["order 1 paid"]).gaps.iter().any(|gap| gap.reason.contains("no timestamp")));
}

#[test]
fn colours_and_stray_bytes_change_nothing() {
    let log = "\u{fffd}\x1b[2m10:00:00\x1b[0m order \x1b[1;32m1\x1b[0m\u{a0}pa\0id\n10:01:00 tick";
    assert_eq!(counts(&check(RECEIPTS, &[log]))[0], [0, 1, 0, 0]);
}

#[test]
fn a_restart_does_not_stop_the_clock_and_the_longer_pattern_wins() {
    let tables = "|variable|true when|false when|\n|boot|Booting|\n|link|connected|disconnected|\n\n|boot|link?|timeout|\n|yes|yes|120|";
    let log = "[0.0] Booting\n[50.0] connected\n[900.0] disconnected\n[0.0] Booting\n[121.0] connected";
    assert_eq!(check(tables, &[log]).findings.iter().map(|it| it.line).collect::<Vec<_>>(), [Some(4)]);
}

#[test]
fn a_timeout_fires_in_a_silent_log_with_or_without_timestamps() {
    let began = Instant::now();
    let after = |seconds| began + Duration::from_secs(seconds);
    for (stamp, is_joined) in
        [("", false), ("2001-01-01 00:00:00 ", false), ("2026-12-19 03:00:00 ", true), ("[77.1] ", true)]
    {
        let mut live =
            Live::new(Arc::new(Spec::parse(RECEIPTS).unwrap()), &settings(), vec!["log".into()], began);
        if is_joined {
            live = live.joined_after(&[0]);
        }
        live.push(vec![(0, vec![format!("{stamp}order 1 paid")])], after(0), None).unwrap();
        live.tick(after(30));
        assert_eq!(live.new_findings().len(), 0, "{stamp}");
        live.tick(after(31));
        assert_eq!(live.new_findings().len(), 1, "{stamp}");
    }
}
