//! Errors of Node's database drivers. They are made where the server's reply is parsed, so all of them have the
//! same frames, and none of the application's. What tells them apart is the statement, or else the complaint.

use super::installed::package_of;
use super::{StackTrace, message};

patterns! {
    DRIVER = r"^(?:pg|pg-protocol|pg-pool|postgres|mysql2?|mariadb|tedious|mongodb|knex|sequelize|typeorm)$";
    // Knex puts the statement before the database's words.
    STATEMENT = r#"(?isx)^(?: (update) | (select|insert|delete|with)\b.*?\b(from|into) )\s+
        ["`\[]?([a-z_]\w*) .*?\x20-\x20(\D.*)"#;
}

/// A query that a database refused.
#[derive(Debug)]
pub(super) struct FailedQuery<'a> {
    /// Such as `insert into orders`.
    pub statement: Option<String>,
    pub complaint: &'a str,
}

impl FailedQuery<'_> {
    /// What is the same for every input.
    pub fn identity(&self) -> String {
        self.statement.clone().unwrap_or_else(|| message::masked(self.complaint))
    }
}

impl StackTrace {
    /// The query, if only a driver's frames tell of the error.
    pub(super) fn failed_query(&self) -> Option<FailedQuery<'_>> {
        let (package, _) = package_of(self.site().filter(|site| !site.in_app)?)?;
        let is_script = self.site()?.extension().ends_with("js");
        if !is_script || !DRIVER.is_match(&package) || self.with_installed_application().site()?.in_app {
            return None;
        }
        let message = &self.exceptions.first()?.message;
        let Some(found) = STATEMENT.captures(message) else {
            return Some(FailedQuery { statement: None, complaint: message });
        };
        let words: Vec<_> = (1..=4).filter_map(|index| Some(found.get(index)?.as_str())).collect();
        Some(FailedQuery {
            statement: Some(words.join(" ").to_lowercase()),
            complaint: found.get(5)?.as_str(),
        })
    }
}
