//! A Python with Flask and Sentry's SDK, for tests that need a real application.

use std::path::PathBuf;
use std::process::Command;

use crate::installed;

const PACKAGES: &[&str] = &["flask==3.1.3", "sentry-sdk==3.1.0"];

/// The interpreter of a virtual environment that is made on first use.
pub fn interpreter() -> PathBuf {
    installed::python("python", PACKAGES).join("python")
}

#[test]
fn the_interpreter_has_its_packages() {
    let status = Command::new(interpreter()).args(["-c", "import flask, sentry_sdk"]).status().unwrap();
    assert!(status.success());
}
