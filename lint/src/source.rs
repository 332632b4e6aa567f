//! One file, and places in it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use stumble_report::Severity;
use stumble_report::text::decode_source;

use crate::path;
use crate::syntax::{java, xml};

/// A larger file is data or generated, and is not read.
pub const LARGEST_FILE: u64 = 16 << 20;

#[derive(Debug, Default)]
pub struct Source {
    /// Inside the linted folder.
    pub path: String,
    location: PathBuf,
    text: OnceLock<Option<String>>,
    is_guessed: AtomicBool,
    flaw: OnceLock<Flaw>,
    xml: OnceLock<Option<xml::Element>>,
    java: OnceLock<Vec<Arc<java::Class>>>,
}

/// Why a file could not be read or parsed.
#[derive(Debug, Clone)]
pub struct Flaw {
    pub at: usize,
    pub message: String,
    pub severity: Severity,
}

impl Source {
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

    /// Its root element, unless it is malformed.
    pub fn xml(&self) -> Option<&xml::Element> {
        self.xml.get_or_init(|| xml::parse(self)).as_ref()
    }

    /// The classes that it declares, nested ones too.
    pub fn java(&self) -> &[Arc<java::Class>] {
        self.java.get_or_init(|| java::parse(self))
    }

    fn read(&self) -> Option<String> {
        let size = self.location.metadata().map_or(0, |metadata| metadata.len());
        if size > LARGEST_FILE {
            let message = format!("the file is larger than {} MiB, and was not checked", LARGEST_FILE >> 20);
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

/// A piece of a file, as its syntax means it: without quotes and escapes.
#[derive(Debug, Clone, Default)]
pub struct Word {
    pub text: String,
    /// The bytes of the file that spell it.
    pub span: Range<usize>,
}

impl Word {
    pub fn new(text: impl Into<String>, span: Range<usize>) -> Self {
        Self { text: text.into(), span }
    }

    /// Another text for the same place.
    pub fn with(&self, text: impl Into<String>) -> Self {
        Self::new(text, self.span.clone())
    }

    /// Whether an expression, a scriptlet or a build step fills in some of it.
    pub fn is_computed(&self) -> bool {
        self.text.contains(['{', '<', '$'])
    }

    /// Its parts between commas.
    pub fn list(&self) -> impl Iterator<Item = Self> {
        self.text.split(',').map(str::trim).filter(|part| !part.is_empty()).map(|part| self.with(part))
    }
}
