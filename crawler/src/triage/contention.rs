//! Failures that the walk's own concurrency can cause.

use crate::execute::Occurrence;

/// What databases and pools say when two requests get in each other's way, in lower case.
const MESSAGES: &[&str] = &[
    // SQLite's `sqlite3_errstr` for SQLITE_BUSY and SQLITE_LOCKED, and the names of the former in drivers.
    "database is locked",
    "database table is locked",
    "sqlite_busy",
    "busyexception",
    // PostgreSQL's errors 40P01, 40001, 55P03 and 53300.
    "deadlock detected",
    "could not serialize access",
    "could not obtain lock",
    "too many clients",
    // MySQL's errors 1213, 1205 and 1040, and SQL Server's 1205.
    "deadlock found when trying",
    "lock wait timeout exceeded",
    "too many connections",
    "chosen as the deadlock victim",
    // The pools of Active Record, SQLAlchemy, HikariCP, Knex and Prisma.
    "could not obtain a connection from the pool",
    "queuepool limit",
    "connection is not available, request timed out",
    "timeout acquiring a connection",
    "timed out fetching a new connection",
];

/// Whether the server says that it had to wait for another request.
pub fn is_reported_in(occurrence: &Occurrence) -> bool {
    let exceptions = occurrence.trace.iter().flat_map(|trace| &trace.exceptions);
    let texts = exceptions.flat_map(|it| [&it.type_name, &it.message]).chain([&occurrence.message]);
    texts.map(|text| text.to_lowercase()).any(|text| MESSAGES.iter().any(|message| text.contains(message)))
}

/// Whether the load of other visitors is a likely cause, so that only a visitor who is alone can tell.
pub fn may_explain(occurrence: &Occurrence) -> bool {
    let is_overloaded = occurrence.is_bare_crash()
        && occurrence.request.as_ref().is_some_and(|it| matches!(it.status, Some(502..=504)));
    is_overloaded || is_reported_in(occurrence) || (occurrence.took_too_long() && !occurrence.is_reported())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::{self, Fault};

    #[test]
    fn a_lock_is_contention_and_another_database_error_is_not() {
        let crash = |message| {
            Occurrence::of_fault(checks::named("server/exception").unwrap(), Fault::new("", message))
        };
        assert!(may_explain(&crash("OperationalError: database is locked")));
        assert!(may_explain(&crash("SQLSTATE[40001]: Deadlock found when trying to get lock")));
        assert!(!may_explain(&crash("OperationalError: no such column: locked")));
    }
}
