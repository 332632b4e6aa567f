//! Identities, signing in, and keeping a signed-in walk from locking itself out.

pub(crate) mod calls;
pub mod guard;
mod identity;
pub mod login;
mod policy;
mod pool;
#[cfg(test)]
mod tests;

pub use identity::{Identities, Identity, IdentityId};
pub use login::{LoginError, sign_in};
pub use pool::{Lease, Need, Usage};
