//! Reads logs as they grow.
//!
//! [`Lines`] turns bytes from any source into lines, and [`LogFollower`] feeds it from a file. Unlike a
//! file that a user wrote, a log holds whatever visitors sent, so no content is an error.

mod follower;
mod lines;
#[cfg(test)]
mod tests;

pub use follower::{LogError, LogFollower};
pub use lines::Lines;
