use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{json, sarif, terminal};
use crate::{Excerpt, Finding, Gap, GapKind, Run, Severity, Step};

fn without_colour(text: &str) -> String {
    regex::Regex::new("\x1b\\[[0-9]{1,2}m").unwrap().replace_all(text, "").into_owned()
}

fn run_with(findings: Vec<Finding>, gaps: Vec<Gap>) -> Run {
    let target = "http://localhost/".into();
    Run { seed: 7, findings, gaps, ..Run::of(target) }
}

#[test]
fn a_finding_shows_its_place_its_steps_and_how_to_repeat_it() {
    let source = "<p>日本 <b>bold";
    let start = source.find("<b>").unwrap();
    let finding = Finding {
        new: true,
        check: "html/unclosed-element".into(),
        message: "<b> is never closed".into(),
        route: "GET /about".into(),
        status: Some(200),
        count: 14,
        reproduced: Some(false),
        excerpt: Some(Excerpt::at(source, start..start + 3)),
        steps: vec![Step::Open { url: "/about".into() }, Step::Reload],
        ..Finding::default()
    };
    let expected = "\
error[html/unclosed-element]: <b> is never closed
  GET /about answered 200, 14 times
  not reproduced: these steps did not bring it back

  line 1:7 | <p>日本 <b>bold
           |         ^^^

  1. open    /about
  2. reload

  again: stumble replay a.json
";
    assert_eq!(without_colour(&terminal::finding(&finding, Some("stumble replay a.json"))), expected);
}

#[test]
fn a_long_trace_keeps_the_end_with_the_crash() {
    let frames = "  frame\n".repeat(30);
    for trace in [format!("Traceback (most recent call last):\n{frames}Boom"), format!("Boom\n{frames}")] {
        let text = terminal::finding(&Finding { trace: Some(trace), ..Finding::default() }, None);
        assert!(text.contains("Boom") && text.contains("more lines") && text.lines().count() < 12, "{text}");
    }
}

#[test]
fn errors_come_last_and_hundreds_of_gaps_take_a_few_lines() {
    let finding = |severity| Finding { severity, new: true, ..Finding::default() };
    let gap =
        |count| Gap { kind: GapKind::Skipped, subject: format!("/{count}"), reason: "why".into(), count };
    let run =
        run_with(vec![finding(Severity::Error), finding(Severity::Warning)], (0..500).map(gap).collect());
    let text = without_colour(&terminal::run(&run, |_| None));
    assert!(text.find("warning[").unwrap() < text.find("error[").unwrap());
    assert!(text.contains("Skipped (500)\n  /499: why\n") && text.contains("496 more"), "{text}");
    assert!(text.contains("1 error and 1 warning") && text.lines().count() < 20, "{text}");
}

#[test]
fn sarif_names_files_from_the_top_of_the_repository() {
    let top = tempfile::tempdir().unwrap();
    let files = [
        ".git/HEAD",
        "api/src/main/java/shop/orders/Service.java",
        "api/src/main/java/shop/users/Service.java",
        "web/my pages/cart.mjs",
        "web/app/models/bill.rb",
        "admin/app/models/bill.rb",
        "web/stumble.toml",
    ];
    for file in files.map(|file| top.path().join(file)) {
        std::fs::create_dir_all(file.parent().unwrap()).unwrap();
        std::fs::write(file, "").unwrap();
    }
    let module =
        format!("TypeError: no\n    at pay (file://{}/web/my%20pages/cart.mjs:3:1)", top.path().display());
    let crash = |log: &str| Finding { stack: crate::trace::find_all(log).pop(), ..Finding::default() };
    for (finding, path, line) in [
        (crash("java.lang.Error: no\n\tat shop.users.Service$1.run(Service.java:7)"), files[2], 7),
        (crash(&module), "web/my%20pages/cart.mjs", 3),
        (crash("TypeError: no\n    at pay (/container/my pages/cart.mjs:4:1)"), "web/my%20pages/cart.mjs", 4),
        (crash("KeyError (no):\napp/models/bill.rb:5:in `pay'"), files[4], 5),
        (
            Finding { file: Some("../admin/a.html".into()), line: Some(2), ..Finding::default() },
            "admin/a.html",
            2,
        ),
        (Finding { route: "GET /cart".into(), ..Finding::default() }, files[6], 1),
    ] {
        let log = sarif::run(&run_with(vec![finding], Vec::new()), &top.path().join("web"));
        let log: serde_json::Value = serde_json::from_str(&log).unwrap();
        assert_eq!(
            log["runs"][0]["results"][0]["locations"][0]["physicalLocation"],
            serde_json::json!({"artifactLocation": {"uri": path}, "region": {"startLine": line}})
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn no_text_of_a_server_steers_the_terminal(text in "[\\x00-\\x20\\x7f-\\u{9f}\\u{202e}\\[\\]aé]{0,300}") {
        let finding = Finding {
        new: true,
            message: text.clone(),
            route: text.clone(),
            trace: Some(text.clone()),
            curl: Some(text.clone()),
            excerpt: Some(Excerpt { text: text.clone(), mark_start: 3, mark_length: 9, ..Excerpt::default() }),
            steps: vec![Step::Open { url: text.clone() }],
            ..Finding::default()
        };
        let gap = Gap { kind: GapKind::Limit, subject: text.clone(), reason: text, count: 1 };
        let run = run_with(vec![finding], vec![gap]);
        for shown in [without_colour(&terminal::run(&run, |_| None)), json::run(&run)] {
            prop_assert!(!shown.replace('\n', "").contains(terminal::steers_terminal));
        }
        prop_assert_eq!(serde_json::from_str::<Run>(&json::run(&run)).unwrap(), run);
    }
}
