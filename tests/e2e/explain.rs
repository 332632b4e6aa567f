//! `stumble explain`, and the page of the manual that it makes.

use std::fs;

use crate::stumble::Stumble;

#[test]
fn a_check_is_listed_explained_and_found_from_a_typo() {
    let stumble = Stumble::new();
    stumble.run(&["explain"]).exits(0).says("http/server-error").says("form/lost-input");
    stumble.run(&["explain", "html/duplicate-id"]).exits(0).says("Severity: warning");
    stumble.run(&["explain", "server-eror"]).exits(2).says("`http/server-error`");
}

#[test]
fn the_manual_of_checks_is_current() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/checks.md");
    let manual = Stumble::new().run(&["explain", "--all"]).exits(0).stdout.clone();
    if std::env::var_os("STUMBLE_UPDATE_DOCS").is_some() {
        fs::write(path, &manual).unwrap();
    }
    let is_current = fs::read_to_string(path).unwrap() == manual;
    assert!(is_current, "docs/checks.md is stale: run this test with STUMBLE_UPDATE_DOCS=1");
}
