//! Takes reports in over HTTP, and turns each into an [`Event`](crate::Event).
//!
//! ```text
//! routes → admission → body ─┬ envelope → sentry ─┬ scrub → grouping → store, or a run's channel
//!                            ├ report ────────────┤
//!                            └ run ───────────────┘
//! ```
//!
//! The readers are pure functions from bytes to a `Batch`. They are lenient: a field of the wrong shape is
//! passed over, and only a body that holds nothing readable is refused. An SDK's event is parsed once, and
//! scrubbed before anything is taken from it.

mod admission;
mod body;
mod envelope;
mod grouping;
mod identity;
mod json;
mod listener;
mod metrics;
mod refusal;
mod report;
mod routes;
mod run;
mod sentry;
mod stack;
#[cfg(test)]
mod tests;

pub(crate) use grouping::crash_site;
pub use identity::new_id;
pub use listener::{Listener, listen};
pub use routes::router;
pub(crate) use run::RunPart;

/// The most bytes in one event.
const MAX_EVENT_BYTES: usize = 1024 * 1024;

/// What one request brought.
#[derive(Debug, Default)]
struct Batch {
    events: Vec<crate::Event>,
    /// How many items of each kind were passed over.
    dropped: std::collections::BTreeMap<&'static str, u64>,
    run: Option<crate::WithPromotion<crate::RunRecord>>,
    /// The fingerprints of the findings that were gone in that run.
    gone: Vec<String>,
    /// The key, if the body names one.
    key: Option<String>,
}

/// Hands a body to each reader.
#[cfg(feature = "fuzzing")]
pub fn read_in_every_way(body: &[u8]) {
    let _ = envelope::read(&mut &*body);
    let _ = sentry::read(&mut &*body);
    let _ = report::read(&mut &*body, &serde_json::Value::Null, false);
    let _ = run::read(&mut &*body);
}
