//! PostgreSQL: a pool of connections, driven from blocking threads, with an advisory lock for each project.
//!
//! Statements that return nothing are sent without waiting, and answered together with the next query. That saves
//! most of a batch's round trips.

use std::error::Error;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use deadpool_postgres::{Manager, Object, Pool, PoolError};
use tokio::runtime::Handle;
use tokio_postgres::config::{Host, SslMode};
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Config, NoTls, Statement};

use super::{Cell, Dialect, Parameter, Row, Sql, on_blocking_thread, parameters};
use crate::ProjectId;
use crate::store::error::{Result, StoreError};

const CONNECTIONS: usize = 8;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const RESPONSE_TIMEOUT: Duration = Duration::from_mins(1);
/// Keeps our advisory locks apart from those of other programs: "Stum" in the upper half.
const LOCK_SPACE: i64 = 0x5374_756d << 32;
const BEGIN_READING: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";
/// A commit is durable whatever the server's default, and a frozen process does not keep its lock for ever.
const BEGIN_WRITING: &str = "BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL idle_in_transaction_session_timeout = '30s';
    SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'";

pub(super) struct Postgres {
    pool: Pool,
}

impl Postgres {
    /// The database's name for messages, and a pool that connects on first use.
    pub(super) fn configure(url: &str) -> Result<(String, Self)> {
        // The parser's own message may quote a piece of the password.
        let malformed = || {
            StoreError::Invalid(
                "the database's URL is not like postgres://USER:PASSWORD@HOST:PORT/NAME; \
                 percent-encode any of @ / ? % in the password"
                    .into(),
            )
        };
        let mut config: Config = url.parse().map_err(|_| malformed())?;
        let host = match config.get_hosts().first().ok_or_else(malformed)? {
            Host::Tcp(name) => name.clone(),
            #[cfg(unix)]
            Host::Unix(folder) => folder.display().to_string(),
        };
        let port = config.get_ports().first().unwrap_or(&5432);
        let name = format!("postgres://{host}:{port}/{}", config.get_dbname().unwrap_or_default());
        if name.contains('@') {
            return Err(malformed());
        }
        if config.get_ssl_mode() == SslMode::Require {
            return Err(StoreError::CannotOpen {
                location: name,
                reason: "Stumble does not speak TLS to PostgreSQL; connect through a local proxy such as PgBouncer".into(),
            });
        }
        if let (None, Ok(password)) = (config.get_password(), std::env::var("PGPASSWORD")) {
            config.password(password);
        }
        if config.get_application_name().is_none() {
            config.application_name("stumble");
        }
        let pool = Pool::builder(Manager::new(config, NoTls)).max_size(CONNECTIONS).build();
        let pool = pool.map_err(|error| StoreError::Failed(error.to_string()))?;
        Ok((name, Self { pool }))
    }

    pub(super) async fn read<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut dyn Sql) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.transact(BEGIN_READING, work).await
    }

    pub(super) async fn write<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut dyn Sql) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.transact(BEGIN_WRITING, work).await
    }

    async fn transact<T: Send + 'static>(
        &self,
        begin: &'static str,
        work: impl FnOnce(&mut dyn Sql) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let client = tokio::time::timeout(CONNECT_TIMEOUT, self.pool.get()).await;
        let client = client.map_err(|_| no_response())?.map_err(|error| match error {
            PoolError::Backend(error) => StoreError::Unavailable(explain(&error)),
            other => StoreError::Unavailable(other.to_string()),
        })?;
        let lease = Lease { client: Some(client), is_clean: false };
        let runtime = Handle::current();
        on_blocking_thread(move || {
            let client = lease.client.as_ref().expect("a lease has its client until it is dropped");
            let mut transaction = Transaction { client, runtime, unanswered: Vec::new() };
            transaction.script(begin)?;
            let outcome = work(&mut transaction);
            match &outcome {
                Ok(_) => transaction.script("COMMIT")?,
                Err(StoreError::NotFound | StoreError::Invalid(_)) => transaction.script("ROLLBACK")?,
                Err(_) => return outcome,
            }
            drop(transaction);
            lease.release();
            outcome
        })
        .await
    }
}

/// A connection that returns to the pool only if its transaction ended. Otherwise it is closed, which rolls back.
struct Lease {
    client: Option<Object>,
    is_clean: bool,
}

impl Lease {
    fn release(mut self) {
        self.is_clean = true;
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(client) = self.client.take().filter(|_| !self.is_clean) {
            drop(Object::take(client));
        }
    }
}

type Response<'a> = Pin<Box<dyn Future<Output = Result<u64, tokio_postgres::Error>> + 'a>>;

struct Transaction<'a> {
    client: &'a Object,
    runtime: Handle,
    unanswered: Vec<Response<'a>>,
}

impl Transaction<'_> {
    fn wait<T>(&self, response: impl Future<Output = Result<T, tokio_postgres::Error>>) -> Result<T> {
        let response =
            self.runtime.block_on(async { tokio::time::timeout(RESPONSE_TIMEOUT, response).await });
        Ok(response.map_err(|_| no_response())??)
    }

    /// Waits for all that was sent before, so that the first failure is the one told.
    fn settle(&mut self) -> Result<()> {
        let responses = std::mem::take(&mut self.unanswered);
        self.wait(async {
            for response in responses {
                response.await?;
            }
            Ok(())
        })
    }

    fn prepare(&mut self, statement: &str, parameters: &[Parameter]) -> Result<Statement> {
        let types: Vec<Type> = parameters.iter().map(type_of).collect();
        let (client, statement) = (self.client, statement.replace('?', "$"));
        let mut prepared = Box::pin(client.prepare_typed_cached(&statement, &types));
        if let Poll::Ready(cached) = start(prepared.as_mut()) {
            return Ok(cached?);
        }
        self.settle()?;
        self.wait(prepared)
    }
}

/// Polls once, which is when the client puts a request on the wire.
fn start<F: Future + ?Sized>(request: Pin<&mut F>) -> Poll<F::Output> {
    request.poll(&mut Context::from_waker(Waker::noop()))
}

impl Sql for Transaction<'_> {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    fn rows(&mut self, statement: &str, parameters: &[Parameter]) -> Result<Vec<Row>> {
        let (client, statement) = (self.client, self.prepare(statement, parameters)?);
        let values = values_of(parameters);
        let values = borrowed(&values);
        let mut response = Box::pin(client.query(&statement, &values));
        let early = start(response.as_mut());
        self.settle()?;
        let rows = match early {
            Poll::Ready(rows) => rows?,
            Poll::Pending => self.wait(response)?,
        };
        let cells =
            |row: &tokio_postgres::Row| (0..row.len()).map(|index| cell(row, index)).collect::<Result<_>>();
        rows.iter().map(|row| cells(row).map(Row::new)).collect()
    }

    fn execute(&mut self, statement: &str, parameters: &[Parameter]) -> Result<()> {
        let (client, statement) = (self.client, self.prepare(statement, parameters)?);
        let values = values_of(parameters);
        let mut response: Response =
            Box::pin(async move { client.execute(&statement, &borrowed(&values)).await });
        match start(response.as_mut()) {
            Poll::Ready(outcome) => {
                self.settle()?;
                outcome?;
            }
            Poll::Pending => self.unanswered.push(response),
        }
        Ok(())
    }

    fn script(&mut self, statements: &str) -> Result<()> {
        self.settle()?;
        self.wait(self.client.batch_execute(statements))
    }

    fn lock(&mut self, project: ProjectId) -> Result<()> {
        self.execute("SELECT pg_advisory_xact_lock(?1)", parameters![LOCK_SPACE ^ project])
    }
}

fn type_of(parameter: &Parameter) -> Type {
    match parameter {
        Parameter::Integer(_) => Type::INT8,
        Parameter::Text(_) => Type::TEXT,
        Parameter::Bytes(_) => Type::BYTEA,
    }
}

fn values_of(parameters: &[Parameter]) -> Vec<Box<dyn ToSql + Sync>> {
    let value = |parameter: &Parameter| -> Box<dyn ToSql + Sync> {
        match parameter {
            Parameter::Integer(number) => Box::new(*number),
            Parameter::Text(text) => Box::new(text.as_deref().map(str::to_owned)),
            Parameter::Bytes(bytes) => Box::new(bytes.to_vec()),
        }
    };
    parameters.iter().map(value).collect()
}

fn borrowed(values: &[Box<dyn ToSql + Sync>]) -> Vec<&(dyn ToSql + Sync)> {
    values.iter().map(AsRef::as_ref).collect()
}

fn cell(row: &tokio_postgres::Row, index: usize) -> Result<Cell> {
    let cell = match *row.columns()[index].type_() {
        Type::INT8 => row.try_get::<_, Option<_>>(index)?.map(Cell::Integer),
        Type::BYTEA => row.try_get::<_, Option<_>>(index)?.map(Cell::Bytes),
        _ => row.try_get::<_, Option<_>>(index)?.map(Cell::Text),
    };
    Ok(cell.unwrap_or(Cell::Null))
}

fn no_response() -> StoreError {
    StoreError::Unavailable("PostgreSQL did not answer in time".into())
}

fn explain(error: &tokio_postgres::Error) -> String {
    match (error.as_db_error(), error.source()) {
        (Some(refusal), _) => refusal.message().to_owned(),
        (None, Some(cause)) => format!("{error}: {cause}"),
        (None, None) => error.to_string(),
    }
}

impl From<tokio_postgres::Error> for StoreError {
    fn from(error: tokio_postgres::Error) -> Self {
        // Connection, transaction state (a standby), rollback, resources, locks, shutdown, system.
        const PASSING_CLASSES: [&str; 7] = ["08", "25", "40", "53", "55", "57", "58"];
        let will_pass = match error.code() {
            Some(state) => PASSING_CLASSES.iter().any(|class| state.code().starts_with(class)),
            None => error.is_closed() || error.source().is_some_and(<dyn Error>::is::<std::io::Error>),
        };
        if will_pass { Self::Unavailable(explain(&error)) } else { Self::Failed(explain(&error)) }
    }
}
