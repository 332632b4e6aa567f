//! What a browser tells of a page.

use serde::Deserialize;

use super::{Trouble, Width};

/// A page that has settled.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
#[expect(clippy::struct_excessive_bools, reason = "each is a fact of its own")]
pub struct Snapshot {
    /// Its URL.
    pub url: String,
    /// How many entries the history has up to this one, over the tab and its pop-ups.
    pub position: usize,
    /// What is shown, as HTML without links. Controls have their handles in `data-stumble`.
    pub markup: String,
    /// The links that can be clicked.
    pub links: Vec<ShownLink>,
    /// Whether it is a page, and not a picture or plain text.
    pub is_html: bool,
    /// Whether it shows no text, picture or control.
    pub is_blank: bool,
    /// Whether it has a script.
    pub has_scripts: bool,
    /// Whether it asks to be as wide as a phone's screen.
    pub is_responsive: bool,
    /// Whether it is in a pop-up.
    pub is_pop_up: bool,
    /// Whether its scripts have just looked for the window that opened it, and there is none.
    pub misses_opener: bool,
    /// Whether the form was invalid or its button disabled, so that nothing was submitted.
    pub was_refused: bool,
    /// What its scripts threw and logged since the snapshot before.
    #[serde(skip)]
    pub errors: Vec<ScriptError>,
}

/// A link on the screen.
#[derive(Debug, Clone, Deserialize)]
pub struct ShownLink {
    /// Where it leads.
    pub url: String,
    /// What a person reads.
    pub text: String,
    /// What names it in an action.
    pub handle: u32,
}

/// Something that went wrong in a script.
#[derive(Debug, Clone)]
pub struct ScriptError {
    /// How it showed.
    pub kind: ScriptErrorKind,
    /// On one line, such as `TypeError: total is not a function`.
    pub message: String,
    /// The stack, innermost first.
    pub frames: Vec<ScriptFrame>,
    /// The worst that had happened to a request of the same step by then.
    pub after: Trouble,
}

/// How an error showed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ScriptErrorKind {
    /// Nothing caught it.
    Thrown,
    /// A promise was rejected, and nothing handled that.
    Rejected,
    /// A script passed it to `console.error`.
    Logged,
}

/// One call in a script's stack.
#[derive(Debug, Clone)]
#[expect(missing_docs, reason = "lines and columns count from 1, and the rest says itself")]
pub struct ScriptFrame {
    pub function: String,
    pub url: String,
    pub line: u64,
    pub column: u64,
}

/// Something wrong with the layout.
#[derive(Debug, Clone, Deserialize)]
pub struct Flaw {
    /// What it is.
    pub kind: FlawKind,
    /// The elements at fault. A covered control comes before its cover.
    pub parts: Vec<Part>,
    /// How far the page scrolls sideways.
    #[serde(default)]
    pub pixels: u32,
    /// The screen that shows it.
    #[serde(skip)]
    pub width: Width,
}

/// The kinds of [`Flaw`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[expect(missing_docs, reason = "each is named for its check")]
pub enum FlawKind {
    Overlap,
    Overflow,
    CoveredControl,
}

/// An element that has a part in a flaw.
#[derive(Debug, Clone, Deserialize)]
pub struct Part {
    /// A selector for its kind, such as `span.price`.
    pub signature: String,
    /// The start of its text.
    pub text: String,
    /// What names it in a screenshot's framing.
    pub handle: u32,
}
