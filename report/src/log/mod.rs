//! Reads logs as they grow.
//!
//! [`Lines`] turns bytes from any source into lines, and [`LogFollower`] feeds it from a file. Unlike a
//! file that a user wrote, a log holds whatever visitors sent, so no content is an error.

mod follower;
mod judge;
mod lines;
mod reader;
#[cfg(test)]
mod tests;
mod unpacker;

pub use follower::{LogError, LogFollower};
pub use judge::{Judge, Rules, SPEC_VIOLATED, Tag, Violation};
pub use lines::Lines;
pub use reader::LogReader;
#[doc(hidden)]
pub use unpacker::Unpacker;
