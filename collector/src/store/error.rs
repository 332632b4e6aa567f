//! What can go wrong in the store.

use std::io::Write;

/// Why the store did not do what was asked. No message holds a password.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum StoreError {
    /// The project or the issue does not exist.
    #[error("there is no such project or issue")]
    NotFound,
    /// The request makes no sense, and will not on a second try.
    #[error("{0}")]
    Invalid(String),
    /// The disk is full or the database is down; a later try may work.
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
    /// The location is not a database that this Stumble can use.
    #[error("cannot open the database {location}: {reason}")]
    CannotOpen {
        /// The file, or the server and the database's name.
        location: String,
        /// Why not.
        reason: String,
    },
    /// The database refused a statement, or holds something unreadable.
    #[error("the database failed: {0}")]
    Failed(String),
}

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        Self::Failed(format!("unreadable JSON: {error}"))
    }
}

/// Tells whoever runs the inbox. Unlike `eprintln!` it does not panic when the log is on the disk that is full.
pub(super) fn warn(what: &str, error: &StoreError) {
    let _ = writeln!(std::io::stderr(), "warning: {what}: {error}");
}

pub(super) type Result<T, E = StoreError> = std::result::Result<T, E>;
