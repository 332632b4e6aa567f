//! What a step brought: the verdict on a form, the object that it created, and what the server says about itself.

mod complaint;
mod created;
pub mod error_page;
mod reason;
mod request;
mod resources;
mod server;
#[cfg(test)]
mod tests;
mod verdict;

pub use complaint::{added_messages, announces_success, new_complaints, new_lines};
pub use created::{KnownObjects, Write, canaries};
pub use reason::Verdict;
pub use request::RequestInfo;
pub use resources::{Key, KeyKind, Keys, created_keys, listings};
pub use server::{BareCrash, Death, Sent, ServerFeed, ServerReport, ServerReports, Tables};
pub use verdict::{is_accepted_call, verdict, verdict_in_page};
