//! The walk: visitors follow links and submit forms at random, and checks judge every answer.
//!
//! ```text
//! explorer ─ Step → visitor ─ Observation → checks ─ Finding → confirm and shrink
//!     ↑________________________________|        ↑ the server's own reports
//! ```

pub mod checks;
pub mod driver;
pub mod input;
pub mod page;

/// The one source of randomness. Its algorithm is fixed, so a seed means the same everywhere.
pub type Random = rand_chacha::ChaCha8Rng;
