//! What a walk prints and writes, and its exit status.

use axum::Router;
use serde_json::{Value, json};

use crate::site::{Site, shows};
use crate::stumble::{BINARY, Outcome, Stumble};

#[test]
fn the_exit_status_follows_the_most_severe_finding() {
    let warned = Site::serve(Router::new().route("/", shows("<p id=a>One<p id=a>Two")));
    for (site, statuses) in [(Site::sound(), [0, 0, 0]), (warned, [0, 1, 0]), (Site::crashing(), [1, 1, 0])] {
        for (level, status) in ["error", "warning", "never"].into_iter().zip(statuses) {
            Stumble::new().walk(&site.url, &["--fail-on", level]).exits(status);
        }
    }
}

#[test]
fn the_json_report_has_its_fixed_shape() {
    let site = Site::crashing();
    let report = Stumble::new().walk(&site.url, &[]).exits(1).report();
    assert_eq!([&report["version"], &report["seed"]], [1, 1]);
    assert_eq!(report["target"], format!("{}/", site.url));
    for count in ["steps", "requests", "routes", "forms", "forms_accepted", "seconds"] {
        assert!(report["stats"][count].is_number(), "{count}");
    }
    assert_eq!(report["stats"]["requests"], site.requests().len());

    let [finding] = report["findings"].as_array().unwrap().as_slice() else { panic!("{report}") };
    let expected = json!({"check": "http/server-error", "severity": "error", "new": true, "route": "GET /report",
        "url": format!("{}/report", site.url), "reproduced": true, "trace": null});
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(finding.get(field), Some(value), "{field}");
    }
    assert!(finding["count"].is_u64() && finding["message"].is_string() && finding["steps"].is_array());
    assert_eq!(finding["id"].as_str().unwrap().len(), 12);
}

#[test]
fn the_printed_command_replays_the_finding_in_a_shell() {
    let (site, stumble) = (Site::crashing(), Stumble::new());
    let outcome =
        stumble.run(&["walk", &site.url, "--steps", "50", "--out", "it's $here", "--json", "report.json"]);
    outcome.exits(1).says("error[http/server-error]").says("GET /report answered 500").never_says("\x1b");
    assert_eq!(outcome.stderr, "");
    let report: Value = serde_json::from_str(&stumble.read("report.json")).unwrap();
    outcome.says(&format!("seed {}", report["seed"]));

    let again = outcome.stdout.lines().find_map(|line| line.strip_prefix("  again: stumble ")).unwrap();
    Outcome::of(stumble.program("sh").args(["-c", &format!("\"$0\" {again}"), BINARY]))
        .exits(1)
        .says("Still there");
}

#[test]
fn a_page_cannot_steer_the_terminal() {
    let site = Site::serve(
        Router::new().route("/", shows("<p id='\x1b[2J\u{9b}1m\x07'><p id='\x1b[2J\u{9b}1m\x07'>")),
    );
    let stumble = Stumble::new();
    let outcome =
        Outcome::of(stumble.command(&["walk", &site.url, "--steps", "5"]).env("CLICOLOR_FORCE", "1"));
    outcome
        .says("html/duplicate-id")
        .says("\x1b[1m")
        .never_says("\x1b[2J")
        .never_says("\u{9b}")
        .never_says("\x07");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (site, stumble) = (Site::crashing(), Stumble::new());
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let outcome = Outcome::of(stumble.command(&["walk", &site.url, "--steps", "50"]).stdout(writer));
    assert_eq!(outcome.exits(1).stderr, "");
}
