//! The `form/` checks.

use super::Check;

/// The checks of this level.
pub const CHECKS: &[&Check] = &[];
