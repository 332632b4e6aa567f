//! Whether the store can take reports.

use super::Store;
use super::database::{Sql, WHOLE_DATABASE, parameters};
use super::error::Result;

/// More than a usual batch, which may fail where a single row still fits.
const PROBE_BYTES: usize = 256 << 10;

/// Whether the store can take reports.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Health {
    /// Whether a report would be stored now.
    pub is_writable: bool,
    /// What is wrong, such as a full disk.
    pub warning: Option<String>,
}

impl Store {
    /// Asks the database. After a failed write it tries a real one, so that health returns without any traffic.
    pub async fn health(&self) -> Result<Health> {
        let warning = self.probe().await.err().map(|error| error.to_string());
        Ok(Health { is_writable: warning.is_none(), warning })
    }

    async fn probe(&self) -> Result<()> {
        let has_failed = self.database.last_write_failure().is_some();
        if has_failed {
            let fill = |sql: &mut dyn Sql| {
                // Random, or PostgreSQL would compress it to nothing.
                let filler: Vec<u8> = rand::random_iter().take(PROBE_BYTES).collect();
                sql.execute("INSERT INTO write_probes (filler) VALUES (?1)", parameters![filler.as_slice()])
            };
            self.database.write(WHOLE_DATABASE, fill).await?;
        }
        let empty = |sql: &mut dyn Sql| sql.execute("DELETE FROM write_probes WHERE length(filler) > 0", &[]);
        self.database.write(WHOLE_DATABASE, empty).await?;
        if has_failed {
            *self.database.last_write_failure() = None;
        }
        Ok(())
    }
}
