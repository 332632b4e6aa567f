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

/// The baseline that accepts the shop's crash: as it is written, and with the bare fingerprint for an id.
fn accepted(stumble: &Stumble) -> [String; 2] {
    let run: Run = serde_json::from_value(walk(stumble, SHOP, &[]).exits(1).report()).unwrap();
    stumble.run(&["baseline", "accept"]).exits(0);
    let exact = stumble.read("stumble-baseline.toml");
    let crash = run.findings.iter().find(|finding| finding.stack.is_some()).unwrap();
    let by_fingerprint = exact.replace(&crash.id, &crash.stack.as_ref().unwrap().fingerprint());
    assert_ne!(exact, by_fingerprint);
    [exact, by_fingerprint]
}

#[test]
fn an_accepted_crash_hides_no_second_one_in_its_function() {
    let other_checkout = Stumble::new();
    for baseline in accepted(&Stumble::new()) {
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

#[test]
fn git_tells_that_a_line_is_newer_than_an_entry_by_fingerprint() {
    let stumble = Stumble::new();
    stumble.write("stumble-baseline.toml", accepted(&stumble)[1].clone());
    let commit = "git init -q && git add *.py *.toml && git -c user.name=t -c user.email=t@shop.test commit -qm Accept";
    Outcome::of(stumble.program("sh").args(["-c", commit])).exits(0);
    assert_eq!(crashes(walk(&stumble, &format!("\n{SHOP}"), &[]).exits(0)), [(13, false)]);

    // The new line has the old one's number and input, and keeps it from running.
    let shadowed = SHOP.replace("# tax", "# tax\n    1 // int(flask.request.args.get('people') != '0')");
    assert_eq!(crashes(walk(&stumble, &shadowed, &[]).exits(1)), [(12, true)]);
}

#[test]
fn a_replay_file_by_fingerprint_finds_a_crash_that_only_the_log_shows() {
    let stumble = Stumble::new();
    let quiet = SHOP.replace(
        "app.run(",
        "@app.errorhandler(500)\ndef sorry(error):\n    return '<!doctype html><title>Later</title>'\n\napp.run(",
    );
    let run: Run = serde_json::from_value(walk(&stumble, &quiet, &[]).report()).unwrap();
    let crash = run.findings.iter().find(|finding| finding.check == "server/exception").unwrap();
    let saved = stumble.read(&format!(".stumble/findings/{}.json", crash.id));
    stumble.write("old.json", saved.replace(&crash.id, &crash.stack.as_ref().unwrap().fingerprint()));
    run_with(&stumble, &quiet, &["replay", "old.json", "--url"]).exits(1);
    run_with(&stumble, &quiet.replace("12 //", "12 *"), &["replay", "old.json", "--url"]).exits(0);
}
