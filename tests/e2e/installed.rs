//! Other languages' packages, installed once into the user's cache folder.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The folder that `install` has filled with these pinned `packages`, now or in an earlier run.
pub fn once(name: &str, packages: &[&str], install: impl FnOnce(&Path)) -> PathBuf {
    let cache = std::env::var_os("XDG_CACHE_HOME").filter(|folder| !folder.is_empty());
    let cache = cache.map_or_else(|| std::env::home_dir().unwrap().join(".cache"), PathBuf::from);
    let id = stumble_report::stable_id(packages.iter().copied());
    let folder = cache.join("stumble-tests").join(format!("{name}-{id}"));
    fs::create_dir_all(&folder).unwrap();

    // Tests run at once, also from several checkouts.
    let lock = File::create(folder.with_extension("lock")).unwrap();
    lock.lock().unwrap();
    let done = folder.join("installed");
    if !done.exists() {
        install(&folder);
        fs::write(done, packages.join("\n")).unwrap();
    }
    folder
}

/// The `bin` folder of a virtual environment with these pinned `packages`.
pub fn python(name: &str, packages: &[&str]) -> PathBuf {
    let folder = once(name, packages, |folder| {
        run(Command::new("python3").args(["-m", "venv"]).arg(folder));
        run(Command::new(folder.join("bin/python")).args(["-m", "pip", "install"]).args(packages));
    });
    folder.join("bin")
}

/// The `node_modules` folder with these pinned `packages`.
pub fn node(name: &str, packages: &[&str]) -> PathBuf {
    let folder = once(name, packages, |folder| {
        let flags = ["install", "--ignore-scripts", "--no-audit", "--no-fund", "--prefix"];
        run(Command::new("npm").args(flags).arg(folder).args(packages));
    });
    folder.join("node_modules")
}

/// Runs an installer, and fails with what it said.
#[track_caller]
pub fn run(command: &mut Command) {
    let output = command.stdin(Stdio::null()).output();
    let output = output.unwrap_or_else(|error| panic!("cannot start {command:?} (see tests/run): {error}"));
    assert!(output.status.success(), "{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr));
}
