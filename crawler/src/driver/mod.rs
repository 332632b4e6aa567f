//! The HTTP driver: it sends what a browser would, within the scope and the limits.
//!
//! One [`Http`] serves a run and one [`Session`] a visitor. The session follows redirects itself, so
//! that the scope, the pace and the cookies apply at every hop. Nothing else opens a connection.

mod body;
mod client;
mod cookies;
mod curl;
mod exchange;
pub mod guard;
pub(crate) mod login;
mod pace;
pub(crate) mod relay;
mod scope;
mod secrets;
mod session;
mod settings;
#[cfg(test)]
mod tests;
mod transport;
mod wording;

pub use body::{BODY_PATIENCE, BODY_PROGRESS, LARGEST_BODY, LARGEST_MEDIA, LONGEST_BODY};
pub use client::{Http, SetupError};
pub use curl::curl;
pub use exchange::{Body, Exchange, Failure, Hop, Request, Response};
pub use guard::{endangers_account, is_login_form, is_sign_out, own_choices};
pub use login::{LoginError, sign_in};
pub use pace::LONGEST_PAUSE;
pub use relay::LARGEST_RESOURCE;
pub use scope::is_loopback;
pub(crate) use secrets::is_secret_name;
pub use secrets::{MASK, Secrets};
pub use session::{MOST_REDIRECTS, Session};
pub use settings::{Credentials, HttpSettings};

/// Advice for a 400 at the start, which is how frameworks refuse a host name that they do not know.
pub(crate) const WRONG_HOST: &str = "the application may expect another host name, such as localhost";
