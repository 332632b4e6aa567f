//! Keeps a command that Stumble starts away from the developer's repository and the team's Sentry.
//!
//! Sentry's variables are overwritten, not removed: a loader of `.env` files fills in what is unset, and
//! leaves alone what is set, even to nothing.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use regex::{NoExpand, Regex};

/// What `git rev-parse --local-env-vars` prints in git 2.47, with what older ones and receiving hooks add.
const GIT_VARIABLES: [&str; 17] = [
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_COMMON_DIR",
    "GIT_CONFIG",
    "GIT_CONFIG_COUNT",
    "GIT_CONFIG_PARAMETERS",
    "GIT_DIR",
    "GIT_GRAFT_FILE",
    "GIT_IMPLICIT_WORK_TREE",
    "GIT_INDEX_FILE",
    "GIT_INTERNAL_SUPER_PREFIX",
    "GIT_NO_REPLACE_OBJECTS",
    "GIT_OBJECT_DIRECTORY",
    "GIT_PREFIX",
    "GIT_QUARANTINE_PATH",
    "GIT_REPLACE_REF_BASE",
    "GIT_SHALLOW_FILE",
    "GIT_WORK_TREE",
];

/// Always set, since they win over configuration files: the one that every server SDK and Spring Boot
/// read, the one that Laravel's `config/sentry.php` prefers, and ASP.NET Core's spelling of `Sentry:Dsn`.
const DSN_VARIABLES: [&str; 3] = ["SENTRY_DSN", "SENTRY_LARAVEL_DSN", "SENTRY__DSN"];
/// With `DSN`, these words name one whatever the prefix: `NEXT_PUBLIC_`, `VITE_`, `NUXT_PUBLIC_` and so on.
const DSN_PRODUCTS: [&str; 4] = ["SENTRY", "RAVEN", "GLITCHTIP", "BUGSINK"];
/// The ends of other names, each with the value that turns it off. Spotlight gets a copy of every report,
/// and with a token a bundler's plugin creates releases.
const SWITCHES: [(&str, &str); 3] =
    [("SENTRY_SPOTLIGHT", "false"), ("SENTRY_SPOTLIGHT_URL", ""), ("SENTRY_AUTH_TOKEN", "")];

/// How far below its folder a command may go before it loads a `.env` file, as in `cd apps/web`.
const MAX_DEPTH: usize = 2;
const MAX_FOLDERS: usize = 500;
const MAX_FILE_BYTES: u64 = 1 << 20;

static DSN: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"https?://[0-9a-fA-F]{32}(?::[0-9a-fA-F]*)?@[\w.:\[\]-]+(?:/[\w.-]+)*/[0-9]+\b")
        .expect("a valid pattern")
});

/// Drops git's hook variables, and turns Sentry's SDKs off. Call it once the command has its folder, where
/// `.env` files are looked for. Variables that are set on `command` itself, before or after, stay.
pub fn isolate(command: &mut Command) {
    isolate_with_dsn(command, "");
}

/// Like [`isolate`], but the SDKs report to `dsn`.
pub(super) fn isolate_with_dsn(command: &mut Command, dsn: &str) {
    isolate_from_git(command);
    let folder = command.get_current_dir().unwrap_or(Path::new("."));
    let mut replaced: Vec<_> = DSN_VARIABLES.map(|name| (name.to_owned(), dsn.to_owned())).into();
    for text in dotenv_files(folder).iter().filter_map(|file| std::fs::read(file).ok()) {
        for (name, value) in assignments(&String::from_utf8_lossy(&text)) {
            if std::env::var_os(name).is_none() {
                replaced.extend(replacement(name, value, dsn).map(|value| (name.to_owned(), value)));
            }
        }
    }
    for (name, value) in std::env::vars_os() {
        if let (Some(name), Some(value)) = (name.to_str(), value.to_str()) {
            replaced.extend(replacement(name, value, dsn).map(|value| (name.to_owned(), value)));
        }
    }
    let own = own_variables(command);
    command.envs(replaced.into_iter().filter(|(name, _)| !own.contains(OsStr::new(name))));
}

/// Only drops git's hook variables: for git itself, and for a command that may deploy with the real DSN.
pub fn isolate_from_git(command: &mut Command) {
    let own = own_variables(command);
    for name in GIT_VARIABLES.into_iter().filter(|name| !own.contains(OsStr::new(name))) {
        command.env_remove(name);
    }
}

fn own_variables(command: &Command) -> HashSet<OsString> {
    command.get_envs().map(|(name, _)| name.to_owned()).collect()
}

/// The value that a variable gets instead of its own, if it leads to a Sentry.
fn replacement(name: &str, value: &str, dsn: &str) -> Option<String> {
    let name = name.to_ascii_uppercase();
    if let Some((_, off)) = SWITCHES.iter().find(|(end, _)| name.ends_with(end)) {
        return Some((*off).to_owned());
    }
    let has_word = |wanted: &str| name.split(['_', '.']).any(|word| word == wanted);
    let is_named = has_word("DSN") && DSN_PRODUCTS.into_iter().any(has_word);
    // `SENTRY_DSN_FILE=/run/secrets/dsn` names no DSN, and `DATABASE_DSN` none of Sentry's.
    if is_named && (name.ends_with("DSN") || value.contains("://")) {
        return Some(dsn.to_owned());
    }
    // Under any name, and inside `JAVA_TOOL_OPTIONS` or `SPRING_APPLICATION_JSON`.
    DSN.is_match(value).then(|| DSN.replace_all(value, NoExpand(dsn)).into_owned())
}

/// The names and values in a `.env` file.
fn assignments(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.trim_start_matches('\u{feff}').lines().filter_map(|line| {
        let line = line.trim();
        let (name, value) = line.strip_prefix("export ").unwrap_or(line).split_once(['=', ':'])?;
        let (name, value) = (name.trim(), value.trim());
        let value = match value.chars().next() {
            Some(quote @ ('"' | '\'' | '`')) => value[1..].rsplit_once(quote).map_or(&value[1..], |it| it.0),
            _ => value.split(" #").next().unwrap_or_default().trim_end(),
        };
        let is_name = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_.".contains(&byte));
        (is_name && !name.is_empty() && !value.contains('\0')).then_some((name, value))
    })
}

/// The `.env` files in `folder`, a little below it, and above it, where Python's loader looks too.
fn dotenv_files(folder: &Path) -> Vec<PathBuf> {
    let Ok(folder) = folder.canonicalize() else { return Vec::new() };
    let mut files: Vec<_> = folder.ancestors().skip(1).map(|above| above.join(".env")).collect();
    let mut folders = vec![(folder, 0)];
    for next in 0..MAX_FOLDERS {
        let Some((folder, depth)) = folders.get(next).cloned() else { break };
        for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                if depth < MAX_DEPTH && !name.starts_with('.') && name != "node_modules" {
                    folders.push((entry.path(), depth + 1));
                }
            } else if name.split('.').any(|part| matches!(part, "env" | "flaskenv")) && !is_source(&name) {
                files.push(entry.path());
            }
        }
    }
    // A password manager may serve one through a pipe, which would block.
    files.retain(|file| file.metadata().is_ok_and(|it| it.is_file() && it.len() <= MAX_FILE_BYTES));
    files
}

/// Such as `env.py` or `env.d.ts`.
fn is_source(file_name: &str) -> bool {
    file_name.starts_with("env.")
}

#[cfg(test)]
mod tests {
    use super::*;

    const REAL: &str = "https://0123456789abcdef0123456789abcdef@sentry.example.test/42";

    fn value<'a>(command: &'a Command, name: &str) -> Option<&'a str> {
        command.get_envs().find(|(known, _)| *known == name)?.1?.to_str()
    }

    #[test]
    fn every_variable_that_git_calls_local_is_dropped_unless_the_command_sets_it() {
        let local = Command::new("git").args(["rev-parse", "--local-env-vars"]).output().unwrap();
        let local = String::from_utf8(local.stdout).unwrap();
        let mut command = Command::new("true");
        isolate(command.env("GIT_DIR", "mine"));
        assert!(local.contains("GIT_INDEX_FILE"));
        for name in local.lines().filter(|name| *name != "GIT_DIR") {
            assert!(command.get_envs().any(|it| it == (OsStr::new(name), None)), "{name}");
        }
        assert_eq!(value(&command, "GIT_DIR"), Some("mine"));
    }

    #[test]
    fn a_dsn_is_known_by_its_name_or_its_shape() {
        let options = format!("-Xmx1g -Dsentry.dsn={REAL} -ea");
        for (name, value, expected) in [
            ("NEXT_PUBLIC_SENTRY_DSN", "${SENTRY_DSN}", Some("$ours")),
            ("Sentry__Dsn", "", Some("$ours")),
            ("SENTRY_DSN_BACKEND", "http://key@inbox.test/1", Some("$ours")),
            ("CRASH_URL", REAL, Some("$ours")),
            ("JAVA_TOOL_OPTIONS", &options, Some("-Xmx1g -Dsentry.dsn=$ours -ea")),
            ("VITE_SENTRY_SPOTLIGHT", "1", Some("false")),
            ("SENTRY_AUTH_TOKEN", "token", Some("")),
            ("SENTRY_DSN_FILE", "/run/secrets/dsn", None),
            ("SENTRY_ENVIRONMENT", "development", None),
            ("DATABASE_DSN", "postgres://ann:secret@db.test/1", None),
            ("SEARCH_URL", "https://ann:secret@search.test/1", None),
        ] {
            assert_eq!(replacement(name, value, "$ours").as_deref(), expected, "{name}");
        }
    }

    #[test]
    fn what_a_dotenv_file_would_supply_is_set_first() {
        let top = tempfile::tempdir().unwrap();
        let folder = top.path().join("shop");
        std::fs::create_dir_all(folder.join("apps/web")).unwrap();
        for (file, text) in [
            ("../.env", format!("ABOVE={REAL} # ours\n")),
            (".env.local", format!("\u{feff}export SAVED = \"{REAL}\"\r\n# OLD={REAL}\r\nOTHER=1\r\n")),
            ("apps/web/.env", "VITE_SENTRY_DSN='x'\nBROKEN=\"\n=\n".to_owned()),
        ] {
            std::fs::write(folder.join(file), text).unwrap();
        }
        let mut command = Command::new("true");
        isolate_with_dsn(command.current_dir(folder), "ours");
        for name in ["ABOVE", "SAVED", "VITE_SENTRY_DSN", "SENTRY_LARAVEL_DSN"] {
            assert_eq!(value(&command, name), Some("ours"), "{name}");
        }
        assert_eq!([value(&command, "OLD"), value(&command, "OTHER")], [None, None]);
    }
}
