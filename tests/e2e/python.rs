//! A Python with Flask and Sentry's SDK, for tests that need a real application.

use std::path::PathBuf;
use std::process::Command;

use crate::installed;

const PACKAGES: &[&str] = &["flask==3.1.3", "sentry-sdk==3.1.0"];

/// The interpreter of a virtual environment that is made on first use.
pub fn interpreter() -> PathBuf {
    let folder = installed::once("python", PACKAGES, |folder| {
        installed::run(Command::new("python3").args(["-m", "venv"]).arg(folder));
        installed::run(Command::new(folder.join("bin/python")).args(["-m", "pip", "install"]).args(PACKAGES));
    });
    folder.join("bin/python")
}

#[test]
fn the_interpreter_has_its_packages() {
    let status = Command::new(interpreter()).args(["-c", "import flask, sentry_sdk"]).status().unwrap();
    assert!(status.success());
}
