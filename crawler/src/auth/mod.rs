//! Identities, signing in, and keeping a signed-in walk from locking itself out.

pub mod guard;
pub mod login;
#[cfg(test)]
mod tests;

pub use login::{LoginError, sign_in};
