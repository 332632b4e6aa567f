//! Stack traces, warnings and failed assertions, as servers write them.
//!
//! A log line is first freed of what the logger wrapped around it (`journal`, `envelope`, `json`). Its
//! program's `stream` then offers it to the parser of the trace that is open, or asks each `runtime`
//! whether a trace begins there. Error pages (`page`) are rewritten into what a log would hold, so that
//! one parser serves both. The fingerprint looks at the parsed fields alone, never at the text.
//! A finding's id adds what tells the crashes of one function apart (`crash_site`).

mod crash_site;
mod culprit;
mod envelope;
mod fingerprint;
mod frame;
#[cfg(test)]
mod framework_tests;
mod installed;
mod journal;
mod json;
mod message;
mod page;
mod query;
mod reader;
mod routine;
mod runtime;
#[cfg(test)]
mod site_tests;
mod sources;
mod stream;
mod succession;
#[cfg(test)]
mod tests;
mod unread;

#[doc(hidden)]
pub use crash_site::CrashSite;
pub use json::find_in_json;
pub use page::shown_on_page;
pub use reader::{TraceReader, find_all};
#[doc(hidden)]
pub use sources::Sources;
#[doc(hidden)]
pub use succession::{OldSource, coarser_ids, successor};
pub(crate) use succession::{crashed_file, successor_by_source};
#[doc(hidden)]
pub use unread::Unread;

use serde::{Deserialize, Serialize};

/// What a server said about one fault.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct StackTrace {
    /// Whether the program crashed, failed an assertion or only warned.
    pub kind: TraceKind,
    /// The runtime, in lower case, such as `python`; empty if unknown.
    pub platform: String,
    /// The chain of causes: the root cause first, the exception that escaped last. Never empty.
    pub exceptions: Vec<Exception>,
    /// The text as the server wrote it, without log prefixes.
    pub text: String,
}

/// Which `server/` check a trace belongs to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum TraceKind {
    /// An exception, a panic or a fatal error.
    #[default]
    Exception,
    /// A failed assertion.
    Assertion,
    /// A runtime's warning, after which the program went on.
    Warning,
    /// A note that a feature will go away, which is no fault yet.
    Deprecation,
}

/// One link in a chain of causes.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Exception {
    /// Its type, such as `ZeroDivisionError`.
    #[serde(rename = "type")]
    pub type_name: String,
    /// Its message.
    pub message: String,
    /// The calls that led to it, the outermost first.
    pub frames: Vec<Frame>,
}

/// One call in a stack.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Frame {
    /// The function, with its class or module where the runtime gives one; may be empty.
    pub function: String,
    /// The source file; may be empty.
    pub file: String,
    /// The line in that file.
    pub line: Option<u32>,
    /// Whether it is the application's own code, not a library's or the runtime's.
    pub in_app: bool,
}
