//! Decision tables against finished logs, live ones and a walk.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use serde_json::json;
use stumble_demo::{LATE_RECEIPT, Mode, TABLES};

use crate::shop::Visit;
use crate::stumble::{Outcome, Stumble};

const MANUAL: &str = include_str!("../../docs/decision-tables.md");
const SHOP_LOG: &str = "\
2026-12-13 10:00:00 order 1 paid
2026-12-13 10:00:01 order 2 paid
2026-12-13 10:00:50 order 3 paid
";
const MAIL_LOG: &str = "2026-12-13T10:00:20Z receipt for 1\n2026-12-13T10:00:32Z receipt for 2\n";

fn with_tables() -> Stumble {
    let stumble = Stumble::new();
    stumble.write("rules.md", MANUAL.split("```markdown\n").nth(1).unwrap().split("```").next().unwrap());
    stumble.write("shop.log", SHOP_LOG);
    stumble.write("mail.log", MAIL_LOG);
    stumble
}

fn check(stumble: &Stumble, flags: &[&str]) -> Outcome {
    let logs = ["--log", "shop.log", "--log", "mail.log", "--time-zone", "UTC"];
    stumble.run(&[&["spec", "rules.md"], &logs[..], flags].concat())
}

#[test]
fn logs_are_merged_by_time_and_each_failed_case_and_row_is_reported() {
    let stumble = with_tables();
    check(&stumble, &[]).exits(1).says("shop.log:2").says("order 2 paid").says("no mailed").says("refunded");
    let report = check(&stumble, &["--json", "-"]).report();
    let [finding] = &report["findings"].as_array().unwrap()[..] else { panic!("{report}") };
    assert_eq!([&finding["check"], &finding["file"]], ["spec/violated", "shop.log"]);
    assert_eq!(finding["line"], 2);
    let rows = report["coverage"].as_array().unwrap().iter();
    let counts: Vec<_> =
        rows.map(|row| json!([row["row"], row["passed"], row["failed"], row["undecided"]])).collect();
    assert_eq!(counts, [json!([1, 1, 1, 1]), json!([2, 0, 0, 0])]);

    stumble.run(&["baseline", "accept"]).exits(0);
    check(&stumble, &[]).exits(0);
}

#[test]
fn files_as_people_save_them_read_like_clean_ones() {
    let stumble = with_tables();
    let clean = check(&stumble, &["--json", "-"]).report()["findings"].clone();
    let utf16 = |text: &str| -> Vec<u8> {
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect()
    };
    stumble.write("rules.md", utf16(&stumble.read("rules.md")));
    stumble.write("shop.log", utf16(&SHOP_LOG.replace("order", "\x1b[32morder\x1b[0m")));
    stumble.write("mail.log", [b"\xff\x00 noise\n", MAIL_LOG.as_bytes()].concat());
    assert_eq!(check(&stumble, &["--json", "-"]).report()["findings"], clean);
}

#[test]
fn a_mistake_names_its_place() {
    let stumble = with_tables();
    stumble.write("shop.log", "01/02/2026 10:00:00 order 1 paid\n");
    check(&stumble, &[]).exits(2).says("shop.log, line 1").says("--time-format");
    stumble.run(&["spec", "rules.md", "--log", "shop.log", "--time-format", "%d/%m/%Y %T"]).exits(0);
    stumble.run(&["spec", "rules.md", "--log", "absent.log"]).exits(2).says("cannot read absent.log");
    stumble.write("rules.md", stumble.read("rules.md").replace("mailed?", "maild?"));
    check(&stumble, &[]).exits(2).says("rules.md:10").says("`mailed`");
}

#[test]
fn standard_input_is_a_log_and_a_timeout_fires_in_its_silence() {
    let stumble = with_tables();
    let log = std::fs::File::open(stumble.path("shop.log")).unwrap();
    Outcome::of(stumble.command(&["spec", "rules.md"]).stdin(log)).exits(1).says("standard input:2");

    stumble.write("rules.md", stumble.read("rules.md").replace("30s", "200ms"));
    let mut follower =
        stumble.command(&["spec", "rules.md", "--follow"]).stdin(Stdio::piped()).spawn().unwrap();
    writeln!(follower.stdin.as_mut().unwrap(), "order 7 paid").unwrap();
    let told = BufReader::new(follower.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
    assert!(told.contains("id = 7"), "{told}");
    Outcome::from(follower.wait_with_output().unwrap()).exits(1);
}

#[test]
fn a_walk_finds_the_shop_s_late_receipt_and_its_failed_invariant() {
    let shop = |mode| {
        let visit = Visit::to(mode);
        visit.stumble.write("receipts.md", TABLES);
        visit.stumble.write("stumble.toml", "spec = 'receipts.md'");
        visit
    };
    let flags = ["--steps", "12000", "--jobs", "1"];
    let visit = shop(Mode::Faulty);
    let run = visit.walk(1, &flags);
    let found = |check| run.findings.iter().find(|finding| finding.check == check).expect(check);
    assert_eq!(found("server/assertion").status, Some(200));

    let late = found(LATE_RECEIPT.check);
    assert!(late.message.contains(LATE_RECEIPT.sign), "{late:?}");
    assert!(late.reproduced == Some(true) && late.steps.len() <= LATE_RECEIPT.steps + 1, "{late:?}");
    shop(Mode::Faulty).replay(&visit, late).exits(1);
    shop(Mode::Mended).replay(&visit, late).exits(0);

    let fixed = shop(Mode::Mended).walk(1, &[&flags[2..], &["--steps", "4000"]].concat());
    assert!(fixed.findings.is_empty() && fixed.coverage[0].passed > 0, "{fixed:?}");
}
