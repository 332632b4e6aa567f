//! What PHP needs beside its variable: settings, and a wrapper around `php` for the router of `php -S`.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs, io};

use crate::runtime::Runtime;

/// Whether the `php` on `PATH` can be measured.
pub fn has_pcov() -> bool {
    prints(&mut Command::new("php"), "echo extension_loaded('pcov');")
}

/// With `open_basedir`, PHP would refuse the agent's file, and fail every request.
pub fn is_confined(command: &str, environment: &[(OsString, OsString)]) -> bool {
    command.contains("open_basedir")
        || prints(
            Command::new("php").envs(environment.iter().cloned()),
            "echo (bool) ini_get('open_basedir');",
        )
}

fn prints(php: &mut Command, code: &str) -> bool {
    php.args(["-r", code]).stdin(Stdio::null()).output().is_ok_and(|output| output.stdout.ends_with(b"1"))
}

/// Writes the settings and the wrappers, and returns the `PATH` that has the wrappers before `path`.
pub fn install(home: &Path, path: &OsStr) -> io::Result<OsString> {
    let agent = Runtime::Php.agent_folder(home);
    // pcov resolves the link. The optimizer would drop and join lines.
    let settings = format!(
        "pcov.enabled=1\npcov.directory=\"{}/root\"\npcov.exclude=\"~/(vendor|node_modules)/~\"\n\
         opcache.optimization_level=0\nauto_prepend_file=\"{}/prepend.php\"\n",
        home.display(),
        agent.display()
    );
    fs::write(agent.join("stumble-coverage.ini"), settings)?;
    let wrappers = home.join("bin");
    fs::create_dir(&wrappers)?;
    for (name, program) in programs(path) {
        let Some(Ok(program)) = program.to_str().map(shlex::try_quote) else { continue };
        let script = format!("#!/bin/sh\nSTUMBLE_PHP={program} exec {}/php \"$@\"\n", agent.display());
        fs::write(wrappers.join(&name), script)?;
        fs::set_permissions(wrappers.join(name), fs::Permissions::from_mode(0o755))?;
    }
    Ok([wrappers.as_os_str(), path].join(OsStr::new(":")))
}

/// The first `php`, `php8.2` and so on along `path`.
fn programs(path: &OsStr) -> BTreeMap<String, PathBuf> {
    let mut programs = BTreeMap::new();
    let folders = env::split_paths(path).filter(|folder| folder.is_absolute());
    for entry in folders.flat_map(fs::read_dir).flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let is_version = |rest: &str| rest.chars().all(|it| it.is_ascii_digit() || it == '.');
        if name.strip_prefix("php").is_some_and(is_version) && entry.path().is_file() {
            programs.entry(name).or_insert_with(|| entry.path());
        }
    }
    programs
}
