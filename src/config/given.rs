//! The settings as the user gave them: still text, each with the place it came from.

use std::collections::HashMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::ArgMatches;
use clap::parser::ValueSource;

use super::keys::{self, Key};
use super::parse;

/// Secrets may come from the environment, which keeps them out of files and the process list.
const VARIABLES: [(&str, &Key); 6] = [
    ("STUMBLE_DATABASE_URL", &keys::DATABASE_URL),
    ("STUMBLE_USER", &keys::USER),
    ("STUMBLE_TOTP", &keys::TOTP),
    ("STUMBLE_PASSWORD", &keys::PASSWORD),
    ("STUMBLE_SMTP", &keys::SMTP),
    ("STUMBLE_WEBHOOK", &keys::WEBHOOK),
];

/// Where a setting came from. A later kind wins over an earlier one.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    File { path: PathBuf, line: usize },
    Environment(&'static str),
    Flag,
}

/// One value of one key.
pub struct Entry {
    pub text: String,
    pub source: Source,
}

/// The winning entries of each key that has any.
#[derive(Default)]
pub struct Given(HashMap<&'static str, Vec<Entry>>);

impl Given {
    /// Sets a key, in place of whatever it had.
    pub fn set(&mut self, key: &Key, entries: Vec<Entry>) {
        self.0.insert(key.name, entries);
    }

    /// Lays the environment and then the flags over what is there.
    pub fn override_with(&mut self, arguments: &ArgMatches) -> Result<()> {
        for (variable, key) in VARIABLES {
            if let Some(value) = std::env::var_os(variable).filter(|value| !value.is_empty()) {
                let text = value.into_string().ok().with_context(|| format!("{variable} is not UTF-8"))?;
                self.set(key, vec![Entry { text, source: Source::Environment(variable) }]);
            }
        }
        for key in keys::all() {
            // A command has flags for only some of the keys.
            let Ok(Some(values)) = arguments.try_get_raw(key.name) else { continue };
            if arguments.value_source(key.name) == Some(ValueSource::CommandLine) {
                let entry = |text: &std::ffi::OsStr| Entry {
                    text: text.to_string_lossy().into(),
                    source: Source::Flag,
                };
                self.set(key, values.map(entry).collect());
            }
        }
        Ok(())
    }

    pub fn source(&self, key: &Key) -> Option<&Source> {
        self.entries(key).last().map(|entry| &entry.source)
    }

    /// Every value of a key. An error names the flag, or the file and line.
    pub fn many<T>(&self, key: &Key, parse: impl Fn(&str) -> Result<T>) -> Result<Vec<T>> {
        self.entries(key).iter().map(|entry| parse(&entry.text).with_context(|| entry.place(key))).collect()
    }

    pub fn one<T>(&self, key: &Key, parse: impl Fn(&str) -> Result<T>) -> Result<Option<T>> {
        Ok(self.many(key, parse)?.pop())
    }

    /// How an error begins that is about the first value of `key` for which `is_meant` holds.
    pub fn place(&self, key: &Key, is_meant: impl Fn(&str) -> bool) -> Option<String> {
        self.entries(key).iter().find(|entry| is_meant(&entry.text)).map(|entry| entry.place(key))
    }

    pub fn is_on(&self, key: &Key) -> bool {
        self.entries(key).last().is_some_and(|entry| entry.text == "true")
    }

    /// The paths of a key. Those in a file are relative to that file; `-` stays as it is.
    pub fn paths(&self, key: &Key) -> Result<Vec<PathBuf>> {
        let paths = self.many(key, parse::filled)?.into_iter().zip(self.entries(key));
        let resolved = paths.map(|(text, entry)| match &entry.source {
            Source::File { path, .. } if text != "-" => path.parent().unwrap_or(path).join(text),
            _ => text.into(),
        });
        Ok(resolved.collect())
    }

    fn entries(&self, key: &Key) -> &[Entry] {
        self.0.get(key.name).map_or(&[], Vec::as_slice)
    }
}

impl Entry {
    fn place(&self, key: &Key) -> String {
        match &self.source {
            Source::File { path, line } => format!("{}, line {line}: bad `{}`", path.display(), key.name),
            Source::Environment(variable) => format!("bad {variable}"),
            Source::Flag if key.name == keys::URL.name => "bad URL".into(),
            Source::Flag => format!("bad --{}", key.name),
        }
    }
}
