//! SQLite: one connection that writes and a few that read, over a write-ahead log that is synced at each commit.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{Connection, ErrorCode, OpenFlags, ToSql, Transaction, TransactionBehavior, params_from_iter};
use tokio::sync::{Mutex, Semaphore};

use super::{Cell, Dialect, Parameter, Row, Sql, on_blocking_thread};
use crate::ProjectId;
use crate::store::error::{Result, StoreError};

const READERS: usize = 4;
/// How long to wait for another process that writes to the same file.
const BUSY_TIMEOUT: Duration = Duration::from_secs(10);
/// A long log lets one checkpoint write a busy page once for many commits.
const WRITER_SETTINGS: &str = "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA cache_size = -16000;
    PRAGMA wal_autocheckpoint = 8000; PRAGMA journal_size_limit = 67108864; PRAGMA temp_store = MEMORY";
const READER_SETTINGS: &str = "PRAGMA query_only = ON; PRAGMA temp_store = MEMORY";

pub(super) struct Sqlite {
    // Declared first to be closed first: the last connection to close folds the log into the file.
    readers: Vec<Arc<Mutex<Connection>>>,
    idle_readers: Arc<Semaphore>,
    writer: Arc<Mutex<Connection>>,
}

impl Sqlite {
    pub(super) async fn open(path: PathBuf) -> Result<Self> {
        on_blocking_thread(move || {
            let path = create_file(&path).map_err(|error| StoreError::Invalid(error.to_string()))?;
            Ok(Self {
                writer: connect(&path, WRITER_SETTINGS)?,
                readers: (0..READERS).map(|_| connect(&path, READER_SETTINGS)).collect::<Result<_>>()?,
                idle_readers: Arc::new(Semaphore::new(READERS)),
            })
        })
        .await
    }

    pub(super) async fn use_write_ahead_log(&self) -> Result<()> {
        let connection = Arc::clone(&self.writer).lock_owned().await;
        on_blocking_thread(move || {
            // SQLite does not wait for its lock here, as it does elsewhere.
            let start = Instant::now();
            loop {
                match connection.execute_batch("PRAGMA journal_mode = WAL") {
                    Err(error)
                        if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
                            && start.elapsed() < BUSY_TIMEOUT =>
                    {
                        std::thread::sleep(Duration::from_millis(10));
                    }
                    outcome => return Ok(outcome?),
                }
            }
        })
        .await
    }

    pub(super) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut dyn Sql) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let turn = Arc::clone(&self.idle_readers).acquire_owned().await;
        let connection = loop {
            // One is idle, but another thread may take it and free an earlier one while this looks.
            if let Some(idle) =
                self.readers.iter().find_map(|reader| Arc::clone(reader).try_lock_owned().ok())
            {
                break idle;
            }
        };
        let mut held = (connection, turn);
        on_blocking_thread(move || {
            let outcome = transact(&mut held.0, TransactionBehavior::Deferred, work);
            drop(held);
            outcome
        })
        .await
    }

    pub(super) async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut dyn Sql) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let mut connection = Arc::clone(&self.writer).lock_owned().await;
        on_blocking_thread(move || {
            let outcome = transact(&mut connection, TransactionBehavior::Immediate, work);
            if matches!(outcome, Err(StoreError::Unavailable(_))) {
                // On a full disk the log's own space is the first to win back. The write's error is the one to tell.
                let _ = connection.execute_batch("PRAGMA wal_checkpoint(PASSIVE)");
            }
            outcome
        })
        .await
    }
}

/// Makes the file for its owner alone, as it holds keys. The absolute path keeps names like `:memory:` plain.
fn create_file(path: &Path) -> std::io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    if path.is_dir() {
        return Err(std::io::Error::other("it is a folder; name a file in it"));
    }
    if let Some(folder) = path.parent() {
        std::fs::create_dir_all(folder)?;
    }
    let mut options = std::fs::File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    // Never opens a file that exists: closing it would drop the locks that SQLite holds on it in this process.
    match options.write(true).create_new(true).open(&path) {
        Err(error) if error.kind() != std::io::ErrorKind::AlreadyExists => Err(error),
        // SQLite would take a file of one byte for an empty one, and overwrite it.
        Err(_) if path.metadata()?.len() == 1 => Err(std::io::Error::other("file is not a database")),
        _ => Ok(path),
    }
}

fn connect(path: &Path, settings: &str) -> Result<Arc<Mutex<Connection>>> {
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    connection.set_prepared_statement_cache_capacity(64);
    connection.execute_batch(settings)?;
    Ok(Arc::new(Mutex::new(connection)))
}

fn transact<T>(
    connection: &mut Connection,
    behavior: TransactionBehavior,
    work: impl FnOnce(&mut dyn Sql) -> Result<T>,
) -> Result<T> {
    let mut transaction = connection.transaction_with_behavior(behavior)?;
    let outcome = work(&mut transaction)?;
    transaction.commit()?;
    Ok(outcome)
}

impl Sql for Transaction<'_> {
    fn dialect(&self) -> Dialect {
        Dialect::Sqlite
    }

    fn rows(&mut self, statement: &str, parameters: &[Parameter]) -> Result<Vec<Row>> {
        let mut statement = self.prepare_cached(statement)?;
        let width = statement.column_count();
        let rows = statement.query_map(params_from_iter(parameters), |row| {
            let cells = (0..width).map(|index| row.get_ref(index).map(cell));
            cells.collect::<Result<_, _>>().map(Row::new)
        })?;
        Ok(rows.collect::<Result<_, _>>()?)
    }

    fn execute(&mut self, statement: &str, parameters: &[Parameter]) -> Result<()> {
        self.prepare_cached(statement)?.execute(params_from_iter(parameters))?;
        Ok(())
    }

    fn script(&mut self, statements: &str) -> Result<()> {
        Ok(self.execute_batch(statements)?)
    }

    /// A writing transaction has the whole file already.
    fn lock(&mut self, _: ProjectId) -> Result<()> {
        Ok(())
    }
}

fn cell(value: ValueRef) -> Cell {
    match value {
        ValueRef::Null | ValueRef::Real(_) => Cell::Null,
        ValueRef::Integer(number) => Cell::Integer(number),
        ValueRef::Text(text) => Cell::Text(String::from_utf8_lossy(text).into_owned()),
        ValueRef::Blob(bytes) => Cell::Bytes(bytes.to_vec()),
    }
}

impl ToSql for Parameter<'_> {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        Ok(ToSqlOutput::Borrowed(match self {
            Self::Integer(None) | Self::Text(None) => ValueRef::Null,
            Self::Integer(Some(number)) => ValueRef::Integer(*number),
            Self::Text(Some(text)) => ValueRef::Text(text.as_bytes()),
            Self::Bytes(bytes) => ValueRef::Blob(bytes),
        }))
    }
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error_code() {
            Some(ErrorCode::DiskFull) => Self::Unavailable("the disk is full".into()),
            Some(
                ErrorCode::DatabaseBusy
                | ErrorCode::DatabaseLocked
                | ErrorCode::SystemIoFailure
                | ErrorCode::CannotOpen
                | ErrorCode::ReadOnly
                | ErrorCode::OutOfMemory,
            ) => Self::Unavailable(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}
