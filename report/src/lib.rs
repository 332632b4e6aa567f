//! The words that all of Stumble shares, and the formats that carry them.
//!
//! A [`Finding`] is one fault with the [`Step`]s that lead to it. A [`StackTrace`] is what a server
//! said about a fault; its fingerprint makes the same crash one finding, whichever way it arrived.

#[macro_use]
mod patterns;

pub mod baseline;
pub mod check;
#[doc(hidden)]
pub mod duration;
#[doc(hidden)]
pub mod files;
mod finding;
pub mod format;
#[doc(hidden)]
pub mod lines;
pub mod log;
pub mod outline;
pub mod replay;
mod run;
#[doc(hidden)]
pub mod spelling;
mod step;
pub mod text;
pub mod trace;
#[doc(hidden)]
pub mod urls;
#[doc(hidden)]
pub mod vocabulary;

pub use finding::{Blame, Excerpt, Finding, Severity, stable_id};
pub use run::{Coverage, Gap, GapKind, LintStats, Run, Stats};
pub use step::{Call, FormRef, LinkRef, Step, Upload, Value, Values};
pub use trace::StackTrace;
