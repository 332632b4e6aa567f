//! The `html/` checks.

use super::Check;

/// The checks of this level.
pub const CHECKS: &[&Check] = &[];

/// Work on one observation that several checks share. It is done on first use.
#[derive(Debug, Default)]
pub struct Shared {}
