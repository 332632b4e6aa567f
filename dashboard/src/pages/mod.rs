//! The pages, a file each. A handler reads the store, and plain functions turn what it read into markup.

pub mod actions;
pub mod events;
mod first_report;
pub mod issue;
pub mod list;
pub mod login;
pub mod overview;
pub mod projects;
pub mod runs;
