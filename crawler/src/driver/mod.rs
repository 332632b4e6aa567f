//! The HTTP driver: it sends what a browser would, within the scope and the limits.

mod exchange;
mod settings;

pub use exchange::{Body, Exchange, Failure, Hop, Request, Response};
pub use settings::{Credentials, HttpSettings};
