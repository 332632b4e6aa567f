//! Decision tables, checked against log lines. The tables only judge: anything may drive the system.
//!
//! ```text
//! Markdown → table → Spec ─────────────────────────┐
//! lines → time → Monitor ─ matches, in time order → engine → failed cases and coverage
//! ```
//!
//! Nothing here reads a file or a clock. A live caller says when lines arrived, and when time has passed.

mod binding;
mod engine;
mod finished;
mod live;
#[cfg(test)]
mod model;
mod monitor;
mod table;
#[cfg(test)]
mod tests;
mod time;
mod wording;

pub use finished::check_finished;
pub use live::Live;
pub use monitor::{MAX_LISTED, Outcome};
pub use table::{Spec, SpecError};
pub use time::{TimeError, TimeSettings};

/// The first release's name for [`MAX_LISTED`].
pub const MOST_LISTED: u64 = MAX_LISTED;

/// Microseconds, since 1970 or since a machine's start.
type Time = i64;

const SECOND: Time = 1_000_000;

/// Settings for a property test that draws the same cases every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
