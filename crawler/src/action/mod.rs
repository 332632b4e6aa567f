//! What a visitor can do, and how it is found again on a live page.

pub mod call;
mod declared;
pub mod locate;
mod trail;

pub use declared::Declared;
pub use trail::{Move, Pages, Precondition, Trail};
