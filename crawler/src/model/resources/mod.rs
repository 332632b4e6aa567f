//! The objects behind an API, and how its calls get their ids.
//!
//! Each class of calls has an [`Endpoint`], whose `reference`s are the places that may name an object. The
//! [`Store`] keeps the objects that responses told of. Before a call is sent, the [`Binder`] gives each reference
//! one of them. Names only suggest which: what the application then says decides.

mod binder;
mod endpoint;
mod reference;
mod store;

pub use binder::{Binder, Binding};
pub use endpoint::Endpoint;
pub use reference::Reference;
pub use store::{Collection, Resource, Store};
