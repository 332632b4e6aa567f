//! A piece of a file, with its place.

use std::ops::Range;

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
