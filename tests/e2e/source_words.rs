//! `--source` finds crashes of a real Flask application that no page leads to.

use std::net::TcpListener;

use crate::python;
use crate::stumble::{Outcome, Stumble};

/// Behind an unlinked route, a hidden parameter under a constant, a table's key in a write, and a header.
const CRASHES: [&str; 4] = ["IndexError", "ZeroDivisionError", "KeyError", "NotImplementedError"];

fn with_depot(stumble: &Stumble, arguments: &[&str]) -> Outcome {
    stumble.write("code/depot.py", include_str!("apps/depot.py"));
    let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let app = format!("'{}' code/depot.py {}", python::interpreter().display(), address.port());
    stumble.run(&[arguments, &[&format!("http://{address}/"), "--app", &app]].concat())
}

fn walk(stumble: &Stumble, flags: &[&str]) -> Outcome {
    with_depot(
        stumble,
        &[&["walk", "--steps", "300", "--seed", "1", "--jobs", "1", "--json", "-"], flags].concat(),
    )
}

#[test]
fn hidden_crashes_are_found_with_the_source_and_replay_without_it() {
    let stumble = Stumble::new();
    let outcome = walk(&stumble, &["--source", "code", "--journal", "journal"]);
    outcome.exits(1).says("From the code: 7 routes, 7 names of parameters and headers, and 4 constants.");
    for crash in CRASHES {
        outcome.says(crash);
    }
    assert_eq!(outcome.checks(), ["http/server-error"; 4]);
    outcome.never_says("sesame");
    let journal = stumble.read("journal");
    assert!(journal.contains("/old/stock") && !journal.contains("sesame"));

    for finding in stumble.saved_findings() {
        with_depot(&stumble, &["replay", &finding, "--url"]).exits(1);
    }
}

#[test]
fn without_the_source_they_stay_hidden() {
    assert_eq!(walk(&Stumble::new(), &[]).exits(0).checks(), [""; 0]);
}
