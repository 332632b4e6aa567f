//! What a step brought: the verdict on a form, and what the server says about itself.

mod complaint;
pub mod server;
#[cfg(test)]
mod tests;
mod verdict;

pub use complaint::{announces_success, new_complaints, new_lines};
pub use verdict::{Verdict, verdict, verdict_in_page};
