//! Two failing lines of one function are two findings, in a real Flask application.

use std::net::TcpListener;

use serde_json::Value;
use stumble_report::Run;

use crate::python;
use crate::receiver::Receiver;
use crate::stumble::{Outcome, Stumble};

const SHOP: &str = r#"import sys
import flask
app = flask.Flask(__name__)

@app.get("/")
def home():
    return '<!doctype html><title>Shop</title><a href="/split?people=0">Split</a> <a href="/split">Bill</a>'

@app.get("/split")
def split():
    # tax
    share = 12 // (flask.request.args.get("people") != "0")
    return f"<!doctype html><title>Share</title>{share}"

app.run(port=int(sys.argv[1]))
"#;

fn with_second_crash() -> String {
    SHOP.replace("# tax", "tax = 12 // len(flask.request.args)")
}

/// Runs a command with the application, and its URL as the last argument.
fn run_with(stumble: &Stumble, source: &str, arguments: &[&str]) -> Outcome {
    stumble.write("views.py", source);
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let command = format!("'{}' views.py {}", python::interpreter().display(), address.port());
    stumble.run(&[arguments, &[&format!("http://{address}/"), "--app", &command]].concat())
}

fn walk(stumble: &Stumble, source: &str, flags: &[&str]) -> Outcome {
    run_with(stumble, source, &[&["walk", "--steps", "40", "--seed", "1", "--json", "-"], flags].concat())
}

/// The line of each crash, and whether it is new.
fn crashes(outcome: &Outcome) -> Vec<(u32, bool)> {
    let run: Run = serde_json::from_value(outcome.report()).unwrap();
    let mut crashes: Vec<_> =
        run.findings.iter().filter_map(|it| Some((it.stack.as_ref()?.site()?.line?, it.new))).collect();
    crashes.sort_unstable();
    crashes
}

#[test]
fn an_accepted_crash_hides_no_second_one_in_its_function() {
    let (first, other_checkout) = (Stumble::new(), Stumble::new());
    let run: Run = serde_json::from_value(walk(&first, SHOP, &[]).exits(1).report()).unwrap();
    first.run(&["baseline", "accept"]).exits(0);
    let exact = first.read("stumble-baseline.toml");
    let crash = run.findings.iter().find(|finding| finding.stack.is_some()).unwrap();
    let by_fingerprint = exact.replace(&crash.id, &crash.stack.as_ref().unwrap().fingerprint());
    assert_ne!(exact, by_fingerprint);

    for baseline in [exact, by_fingerprint] {
        other_checkout.write("stumble-baseline.toml", baseline);
        assert_eq!(crashes(walk(&other_checkout, &format!("\n\n{SHOP}"), &[]).exits(0)), [(14, false)]);
        assert_eq!(
            crashes(walk(&other_checkout, &with_second_crash(), &[]).exits(1)),
            [(11, true), (12, false)]
        );
    }
}

#[test]
fn a_walk_and_its_log_give_the_same_two_issues_and_sarif_names_their_lines() {
    let (stumble, inbox) = (Stumble::new(), Receiver::start());
    walk(&stumble, &with_second_crash(), &["--inbox", &inbox.dsn, "--sarif", "r.sarif"]).exits(1);
    stumble.run(&["send", "--dsn", &inbox.dsn, ".stumble/app.log"]).exits(0);
    let issues: Vec<_> = inbox.issues().into_iter().filter(|it| it.ends_with("in split")).collect();
    assert!(issues.len() == 2 && issues.iter().all(|it| !it.starts_with("1 ")), "{issues:?}");

    let sarif: Value = serde_json::from_str(&stumble.read("r.sarif")).unwrap();
    let (rule, results) = (&sarif["runs"][0]["tool"]["driver"]["rules"][0], &sarif["runs"][0]["results"]);
    assert!(sarif["$schema"].is_string() && rule["fullDescription"]["text"].is_string());
    assert_eq!(rule["shortDescription"]["text"], "The server answered with a status from 500 to 599.");
    assert_eq!(results[0]["locations"][0]["physicalLocation"]["artifactLocation"]["uri"], "views.py");
    let hash =
        |index: usize| results[index]["partialFingerprints"]["primaryLocationLineHash"].as_str().unwrap();
    assert_ne!(hash(0), hash(1));
}
