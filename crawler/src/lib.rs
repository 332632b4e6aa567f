//! The walk: visitors follow links and submit forms at random, and checks judge every answer.
//!
//! ```text
//! explorer ─ Step → visitor ─ Observation → checks ─ Finding → confirm and shrink
//!     ↑________________________________|        ↑ the server's own reports
//! ```
//!
//! [`walk`] and [`replay()`] are the two ways in.

pub mod browser;
mod call;
pub mod checks;
mod contract;
mod declared;
pub mod driver;
mod explore;
mod gaps;
pub mod input;
pub mod page;
mod recent;
mod replay;
mod route;
mod rule;
mod run;
mod visitor;

pub use contract::{Contract, ContractError, ContractSource};
pub use explore::{Knowledge, Strategy};
pub use route::wildcard;
pub use rule::{Rule, RuleError};
#[doc(hidden)]
pub use run::replay_on_older_version;
pub use run::{Control, Progress, Replayed, RunError, ServerFeed, Settings, Watchlist, replay, walk};

/// The one source of randomness. Its algorithm is fixed, so a seed means the same everywhere.
pub type Random = rand_chacha::ChaCha8Rng;

/// Settings for a property test that draws the same cases every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
