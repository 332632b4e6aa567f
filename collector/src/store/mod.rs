//! Storage of projects, issues and events, in an SQLite file or in PostgreSQL.
//!
//! The logic is written once, as plain blocking functions over [`database::Sql`]; only `database/` knows which
//! database answers. Every change holds its project's lock to the end of its transaction, so the logic may read,
//! decide and write as if it were alone, however many processes share the database.
//!
//! ```text
//! record → packing (in the caller's task) → queue (one commit for all who wait) → filing → join → merge
//! ```

mod database;
mod error;
mod events;
mod filing;
mod health;
mod issue_row;
mod join;
mod list;
mod merge;
mod migrations;
mod notifications;
mod overview;
mod packing;
mod projects;
mod queue;
mod related;
mod releases;
mod retention;
mod states;
#[cfg(test)]
mod tests;
mod time;

use std::sync::Arc;

use database::Database;
pub use error::StoreError;
pub use events::{EventPage, EventSummary, Which};
pub use health::Health;
pub use list::{Facets, IssuePage, Query, Sort};
pub(crate) use notifications::{News, Notification};
pub use overview::{Overview, RunRecord, Tally};
pub use retention::Retention;

/// The inbox's database. Clones share their connections.
#[derive(Clone)]
pub struct Store {
    database: Arc<Database>,
    queue: queue::Queue,
    keys: Arc<projects::KeyCache>,
}

impl Store {
    /// Opens an SQLite file or a `postgres://` URL, and brings its schema up to date. A new one gets project 1.
    ///
    /// The store works for as long as the runtime that opened it.
    pub async fn open(location: &str) -> Result<Self, StoreError> {
        let database = Database::connect(location).await?;
        let ready = async {
            database.read(migrations::pending).await?;
            database.adopt().await?;
            let prepare = |sql: &mut dyn database::Sql| {
                migrations::apply(sql)?;
                projects::create_default(sql)
            };
            database.write(database::WHOLE_DATABASE, prepare).await
        };
        ready.await.map_err(|error| database.cannot_open(error))?;
        let database = Arc::new(database);
        Ok(Self { queue: queue::Queue::start(Arc::clone(&database)), database, keys: Arc::default() })
    }
}

impl std::fmt::Debug for Store {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Store({})", self.database.name())
    }
}
