//! The network: it sends what a browser would, within the scope and the limits.
//!
//! One [`Http`] serves an identity and one [`Session`] a visitor. The session follows redirects itself, so
//! that the scope, the rate and the cookies apply at every hop. Nothing else opens a connection.

pub mod account;
mod body;
pub mod browser;
mod client;
mod content_encoding;
mod cookies;
mod curl;
mod extras;
mod fetch_metadata;
pub(crate) mod hazard;
mod login_enders;
mod rate;
mod redaction;
pub(crate) mod saved_settings;
pub mod scope;
pub mod session;
mod settings;
#[cfg(test)]
pub mod tests;
mod tls;
mod totp;
mod transport;
mod url_session;

pub use body::{BODY_PROGRESS, BODY_STALL_TIMEOUT, BODY_TIMEOUT, MAX_BODY_BYTES, MAX_MEDIA_BYTES};
pub use client::{Http, SetupError};
pub use curl::curl;
pub use extras::{Extras, OpenApiSource};
pub use rate::MAX_PAUSE;
pub use redaction::{MASK, Secrets};
pub use session::{MAX_REDIRECTS, Session};
pub use settings::{Credentials, HttpSettings};
pub use totp::{Totp, TotpError};

/// Advice for a 400 at the start, which is how frameworks refuse a host name that they do not know.
pub const WRONG_HOST: &str = "the application may expect another host name, such as localhost";
