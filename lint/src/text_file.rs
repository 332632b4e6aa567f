//! One file's text, read on first use, and what is wrong with it.

use std::path::PathBuf;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use stumble_report::Severity;
use stumble_report::text::decode_source;

use crate::path;

/// A larger file is data or generated, and is not read.
pub const MAX_FILE_BYTES: u64 = 16 << 20;

#[derive(Debug, Default)]
pub struct TextFile {
    /// Inside the linted folder.
    pub path: String,
    location: PathBuf,
    text: OnceLock<Option<String>>,
    is_guessed: AtomicBool,
    flaw: OnceLock<Flaw>,
}

/// Why a file could not be read or parsed.
#[derive(Debug, Clone)]
pub struct Flaw {
    pub at: usize,
    pub message: String,
    pub severity: Severity,
}

impl TextFile {
    pub fn new(path: String, location: PathBuf) -> Self {
        Self { path, location, ..Self::default() }
    }

    #[cfg(feature = "fuzzing")]
    pub fn of_text(path: String, text: &str) -> Self {
        Self { path, text: Some(text.to_owned()).into(), ..Self::default() }
    }

    pub fn name(&self) -> &str {
        path::name(&self.path)
    }

    pub fn has_extension(&self, extensions: &[&str]) -> bool {
        extensions.iter().any(|extension| path::extension(&self.path).eq_ignore_ascii_case(extension))
    }

    /// Its text, with `\n` for every line end. Empty if it cannot be read.
    pub fn text(&self) -> &str {
        self.text.get_or_init(|| self.read()).as_deref().unwrap_or_default()
    }

    pub fn is_readable(&self) -> bool {
        self.text.get_or_init(|| self.read()).is_some()
    }

    /// Whether a reader has asked for it.
    pub fn was_read(&self) -> bool {
        self.text.get().is_some()
    }

    /// Whether its encoding is only a guess, and with that every character outside ASCII.
    pub fn is_guessed(&self) -> bool {
        self.is_guessed.load(Ordering::Relaxed)
    }

    pub fn flaw(&self) -> Option<&Flaw> {
        self.flaw.get()
    }

    /// Notes what is wrong with it. The first flaw counts.
    pub fn note_flaw(&self, at: usize, severity: Severity, message: impl Into<String>) {
        let _ = self.flaw.set(Flaw { at, message: message.into(), severity });
    }

    fn read(&self) -> Option<String> {
        let size = self.location.metadata().map_or(0, |metadata| metadata.len());
        if size > MAX_FILE_BYTES {
            let message =
                format!("the file is larger than {} MiB, and was not checked", MAX_FILE_BYTES >> 20);
            self.note_flaw(0, Severity::Warning, message);
            return None;
        }
        std::fs::read(&self.location)
            .map(|bytes| {
                decode_source(&bytes)
                    .inspect_err(|_| self.is_guessed.store(true, Ordering::Relaxed))
                    .unwrap_or_else(|guess| guess)
            })
            .inspect_err(|error| self.note_flaw(0, Severity::Error, format!("cannot read the file: {error}")))
            .ok()
    }
}
