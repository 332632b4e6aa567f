//! The `server/` checks. They judge no answer: the server's own reports raise them.

mod assertion;
mod died;
mod exception;
mod warning;

pub use assertion::CHECK as ASSERTION;
pub use died::CHECK as DIED;
pub use exception::CHECK as EXCEPTION;
pub use warning::CHECK as WARNING;

use super::Check;

/// The checks of this level.
pub static CHECKS: &[&Check] = &[&EXCEPTION, &ASSERTION, &DIED, &WARNING];
