//! The thin layer that makes SQLite and PostgreSQL look alike: statements with `?1` parameters in, rows out.
//!
//! Work runs on a blocking thread, in one transaction, and to its end even if the caller stops waiting.

mod postgres;
mod sqlite;
mod value;

use std::sync::{Mutex, PoisonError};

pub(super) use value::{Cell, FromCell, Parameter, Row, parameters};

use super::error::{Result, StoreError};
use crate::ProjectId;

/// The lock for changes that belong to no project. No project has this number.
pub(super) const WHOLE_DATABASE: ProjectId = 0;

/// An open transaction.
pub(super) trait Sql {
    fn dialect(&self) -> Dialect;

    fn rows(&mut self, statement: &str, parameters: &[Parameter]) -> Result<Vec<Row>>;

    /// Runs a statement for its effect. Its failure may show only at a later call, or at the commit.
    fn execute(&mut self, statement: &str, parameters: &[Parameter]) -> Result<()>;

    /// Runs several statements without parameters.
    fn script(&mut self, statements: &str) -> Result<()>;

    /// Keeps all other writers of the project waiting until the transaction ends.
    fn lock(&mut self, project: ProjectId) -> Result<()>;
}

impl dyn Sql + '_ {
    pub(super) fn row(&mut self, statement: &str, parameters: &[Parameter]) -> Result<Option<Row>> {
        Ok(self.rows(statement, parameters)?.into_iter().next())
    }

    /// The first column of every row.
    pub(super) fn column<T: FromCell>(
        &mut self,
        statement: &str,
        parameters: &[Parameter],
    ) -> Result<Vec<T>> {
        let rows = self.rows(statement, parameters)?;
        rows.into_iter().map(|mut row| row.take()).collect()
    }

    /// The first column of the first row.
    pub(super) fn value<T: FromCell>(
        &mut self,
        statement: &str,
        parameters: &[Parameter],
    ) -> Result<Option<T>> {
        Ok(self.column(statement, parameters)?.into_iter().next())
    }

    /// The first two columns of every row.
    pub(super) fn pairs<A: FromCell, B: FromCell>(
        &mut self,
        statement: &str,
        parameters: &[Parameter],
    ) -> Result<Vec<(A, B)>> {
        let rows = self.rows(statement, parameters)?;
        rows.into_iter().map(|mut row| Ok((row.take()?, row.take()?))).collect()
    }
}

/// The few places where the two databases need different words.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    Sqlite,
    Postgres,
}

impl Dialect {
    pub(super) fn translate_schema(self, schema: &str) -> String {
        match self {
            Self::Postgres => schema.to_owned(),
            Self::Sqlite => schema
                .replace("BIGSERIAL PRIMARY KEY", "INTEGER PRIMARY KEY AUTOINCREMENT")
                .replace("BYTEA", "BLOB")
                .replace("/* WITHOUT ROWID */", "WITHOUT ROWID"),
        }
    }

    pub(super) fn table_names(self) -> &'static str {
        match self {
            Self::Sqlite => "SELECT name FROM sqlite_master WHERE type = 'table'",
            Self::Postgres => {
                "SELECT CAST(tablename AS TEXT) FROM pg_tables WHERE schemaname = current_schema()"
            }
        }
    }

    /// The function that gives the position of one text in another, or 0.
    pub(super) fn position_function(self) -> &'static str {
        match self {
            Self::Sqlite => "instr",
            Self::Postgres => "strpos",
        }
    }
}

enum Backend {
    Sqlite(sqlite::Sqlite),
    Postgres(postgres::Postgres),
}

pub(super) struct Database {
    backend: Backend,
    name: String,
    last_write_failure: Mutex<Option<String>>,
}

impl Database {
    /// Connects, and changes nothing in a database that exists.
    pub(super) async fn connect(location: &str) -> Result<Self> {
        let (name, backend) = match location.split_once("://") {
            Some(("postgres" | "postgresql", _)) => {
                let (name, server) = postgres::Postgres::configure(location)?;
                (name, Ok(Backend::Postgres(server)))
            }
            Some(_) => return Err(not_a_location()),
            None if location.contains("password=") || location.starts_with("postgres:") => {
                return Err(not_a_location());
            }
            None => (location.to_owned(), sqlite::Sqlite::open(location.into()).await.map(Backend::Sqlite)),
        };
        Ok(Self {
            backend: backend.map_err(|error| cannot_open(&name, error))?,
            name,
            last_write_failure: Mutex::default(),
        })
    }

    /// Makes the lasting settings, once the database is known to be ours.
    pub(super) async fn adopt(&self) -> Result<()> {
        match &self.backend {
            Backend::Sqlite(file) => file.use_write_ahead_log().await,
            Backend::Postgres(_) => Ok(()),
        }
    }

    /// Where the database is, without a password.
    pub(super) fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn cannot_open(&self, error: StoreError) -> StoreError {
        cannot_open(&self.name, error)
    }

    /// Runs `work` on one snapshot. Writers do not hold it up.
    pub(super) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut dyn Sql) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        match &self.backend {
            Backend::Sqlite(file) => file.read(work).await,
            Backend::Postgres(server) => server.read(work).await,
        }
    }

    /// Runs `work` under the project's lock. `Ok` means that all of it is on disk.
    pub(super) async fn write<T: Send + 'static>(
        &self,
        project: ProjectId,
        work: impl FnOnce(&mut dyn Sql) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let work = move |sql: &mut dyn Sql| {
            sql.lock(project)?;
            work(sql)
        };
        let outcome = match &self.backend {
            Backend::Sqlite(file) => file.write(work).await,
            Backend::Postgres(server) => server.write(work).await,
        };
        if let Err(StoreError::Unavailable(reason)) = &outcome {
            *self.last_write_failure() = Some(reason.clone());
        }
        outcome
    }

    /// Why a write last found the database unavailable, until a health check clears it.
    pub(super) fn last_write_failure(&self) -> std::sync::MutexGuard<'_, Option<String>> {
        self.last_write_failure.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Does not repeat the location, which may hold a password.
fn not_a_location() -> StoreError {
    StoreError::Invalid("the database must be a file or a URL like postgres://USER:PASSWORD@HOST/NAME".into())
}

fn cannot_open(name: &str, error: StoreError) -> StoreError {
    match error {
        StoreError::Invalid(reason) | StoreError::Unavailable(reason) | StoreError::Failed(reason) => {
            StoreError::CannotOpen { location: name.to_owned(), reason }
        }
        other => other,
    }
}

async fn on_blocking_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let outcome = tokio::task::spawn_blocking(work).await;
    outcome.map_err(|error| StoreError::Failed(error.to_string()))?
}
