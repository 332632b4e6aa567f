//! What visitors type: valid values to get a form accepted, and odd ones to break it.

pub mod mark;

/// The text that a run has typed, by its marks. All visitors share one.
#[derive(Debug, Default)]
pub struct Typed {}

/// What the application made of a submitted form.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// It did what the form is for.
    Accepted,
    /// It turned the input down.
    Refused,
    /// It crashed, or its answer does not tell.
    Unclear,
}
