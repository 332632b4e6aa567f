//! The walk: visitors follow links and submit forms at random, and checks judge every response.
//!
//! ```text
//! explore ─ Step → execute ─ Occurrence → triage ─ Finding
//!    ↑ model ←─ Outcome ┘ ↑ checks, and the server's own reports
//! ```
//!
//! [`walk`] and [`replay()`] are the two ways in. `docs/architecture.md` maps the folders.

mod action;
mod auth;
mod base;
pub mod checks;
mod execute;
mod explore;
#[cfg(test)]
mod layering;
mod lexicon;
mod model;
mod net;
mod observe;
pub mod page;
mod released;
mod route;
mod run;
mod triage;
mod values;

pub use base::Random;
#[doc(hidden)]
pub use base::{Technique, focus};
pub use checks::contract::{Contract, ContractError, ContractSource};
pub use checks::rule::{Rule, RuleError};
pub use explore::Switch as Strategy;
#[doc(hidden)]
pub use lexicon::{OwnWords, WordsError, is_secret_name};
pub use model::Knowledge;
#[doc(hidden)]
pub use net::{Extras, OpenApiSource, Totp, TotpError};
pub use observe::ServerFeed;
pub use released::{browser, driver, input};
pub use route::wildcard;
pub use run::{Control, Progress, Replayed, RunError, Settings, Watchlist, replay, walk};
#[doc(hidden)]
pub use run::{check_openapi_file, replay_on_older_version, replay_with, walk_with};

/// Settings for a property test that draws the same cases every time.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
