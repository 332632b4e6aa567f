//! Numbered changes of the schema. A released migration is never edited: add the next one.

use super::database::{Sql, parameters};
use super::error::{Result, StoreError};

const MIGRATIONS: &[&str] =
    &[include_str!("../../migrations/001_inbox.sql"), include_str!("../../migrations/002_notices.sql")];

/// The migrations that the database lacks. Refuses, without writing, one that is newer or another program's.
pub(super) fn pending(sql: &mut dyn Sql) -> Result<&'static [&'static str]> {
    let tables: Vec<String> = sql.column(sql.dialect().table_names(), &[])?;
    if !tables.iter().any(|name| name == "stumble_migrations") {
        return match tables.first() {
            None => Ok(MIGRATIONS),
            Some(name) => Err(StoreError::Invalid(format!(
                "it is not a Stumble inbox: it has other tables, such as {name:?}; give a new or an empty database"
            ))),
        };
    }
    let version: u64 =
        sql.value("SELECT COALESCE(MAX(version), 0) FROM stumble_migrations", &[])?.unwrap_or(0);
    usize::try_from(version).ok().and_then(|done| MIGRATIONS.get(done..)).ok_or_else(|| {
        StoreError::Invalid(format!(
            "it has schema version {version}, and this Stumble knows only up to {}; upgrade Stumble",
            MIGRATIONS.len()
        ))
    })
}

pub(super) fn apply(sql: &mut dyn Sql) -> Result<()> {
    let pending = pending(sql)?;
    for (version, migration) in (MIGRATIONS.len() - pending.len() + 1..).zip(pending) {
        sql.script("CREATE TABLE IF NOT EXISTS stumble_migrations (version BIGINT PRIMARY KEY)")?;
        sql.script(&sql.dialect().translate_schema(migration))?;
        sql.execute("INSERT INTO stumble_migrations (version) VALUES (?1)", parameters![version])?;
    }
    Ok(())
}
