//! What the server says about itself: in its logs, in its output, through its SDK, and by dying.

mod dedup;
mod feed;
mod health;
mod refusals;
mod reports;
mod requests;
mod tables;

pub use feed::ServerFeed;
pub use reports::{Death, ServerReport, ServerReports};
pub use requests::{BareCrash, Sent};
pub use tables::Tables;
