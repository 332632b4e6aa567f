//! The file that `stumble replay` reads: one finding, and what it takes to meet it again.
//!
//! It says that a login is needed, never which: users commit these files and attach them to tickets.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::Finding;

/// A saved finding. Its JSON form is public interface: add fields, rename none.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SavedFinding {
    /// The format's version, [`SavedFinding::VERSION`].
    pub version: u32,
    /// The run's start URL.
    pub target: String,
    /// The login form's URL, if the run was given one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub login_url: Option<String>,
    /// Whether the visitor had a user, a cookie or an `Authorization` header.
    #[serde(default)]
    pub needs_login: bool,
    /// The server logs that the run followed.
    #[serde(default)]
    pub logs: Vec<PathBuf>,
    /// The run's `--timeout`, without which a timeout would not come back.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub timeout_seconds: Option<f64>,
    /// The run's `--slow`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub slow_seconds: Option<f64>,
    /// The finding, whose fields stand beside the others in the file.
    #[serde(flatten)]
    pub finding: Finding,
}

/// Why a file cannot be replayed.
#[derive(Debug, thiserror::Error)]
pub enum SavedFindingError {
    /// A later Stumble wrote it.
    #[error("it has version {0}, and this Stumble reads version {known}; upgrade Stumble", known = SavedFinding::VERSION)]
    Newer(u64),
    /// It is what `--json` writes.
    #[error("it is the report of a whole run; give one of the files in the run's findings folder")]
    WholeRun,
    /// It is JSON, but a field that a replay needs is missing or empty.
    #[error("it is not a saved finding: it has no valid `{0}`")]
    Lacks(&'static str),
    /// It is not JSON, or a field has the wrong type.
    #[error("it is damaged, or not a saved finding")]
    Damaged(#[from] serde_json::Error),
}

impl SavedFinding {
    /// The version of the file.
    pub const VERSION: u32 = 1;

    /// A finding that needs no login, log or limit of its own.
    pub fn of(finding: Finding, target: String) -> Self {
        Self {
            version: Self::VERSION,
            target,
            login_url: None,
            needs_login: false,
            logs: Vec::new(),
            timeout_seconds: None,
            slow_seconds: None,
            finding,
        }
    }

    /// Reads the file's text.
    pub fn from_json(text: &str) -> Result<Self, SavedFindingError> {
        // The version comes first, because a later one may have changed any other field.
        let fields: serde_json::Value = serde_json::from_str(text)?;
        match fields["version"].as_u64() {
            None | Some(0) => return Err(SavedFindingError::Lacks("version")),
            Some(version) if version > Self::VERSION.into() => return Err(SavedFindingError::Newer(version)),
            Some(_) if fields["findings"].is_array() => return Err(SavedFindingError::WholeRun),
            Some(_) => {}
        }
        let saved: Self = serde_json::from_str(text)?;
        // A finding's fields all have defaults, and a replay without these would call anything gone.
        let Finding { id, check, steps, .. } = &saved.finding;
        let needed = [("id", id.is_empty()), ("check", check.is_empty()), ("steps", steps.is_empty())];
        match needed.into_iter().find(|(_, lacking)| *lacking) {
            Some((field, _)) => Err(SavedFindingError::Lacks(field)),
            None => Ok(saved),
        }
    }

    /// The file's text.
    pub fn to_json(&self) -> String {
        crate::format::json::readable(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &str = r#"{"version": 1, "target": "http://localhost/", "id": "a", "check": "http/slow",
        "slow_seconds": 0.5, "added_later": true, "steps": [{"do": "open", "url": "/"},
        {"do": "submit", "form": {"button": "Go", "method": "POST", "url": "/", "nth": -1},
         "with": {"z": "1", "a": [], "m": {"array": "x"}}}]}"#;

    fn refusal(text: &str) -> String {
        SavedFinding::from_json(text).unwrap_err().to_string()
    }

    #[test]
    fn a_file_reads_back_as_it_was_written() {
        let saved = SavedFinding::from_json(FILE).unwrap();
        assert_eq!(saved.finding.steps[1].values().unwrap().keys().collect::<Vec<_>>(), ["z", "a", "m"]);
        assert_eq!(SavedFinding::from_json(&saved.to_json()).unwrap(), saved);
    }

    proptest::proptest! {
        #![proptest_config(proptest::test_runner::Config {
            rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
        })]

        #[test]
        fn an_edited_file_is_refused_or_reads_back(at in 0..FILE.len(), cut in 0..6_usize, put in r#"[a-z0-9é"\\{}\[\],:-]{0,3}"#) {
            let edited = [&FILE[..at], &put, FILE.get(at + cut..).unwrap_or_default()].concat();
            if let Ok(saved) = SavedFinding::from_json(&edited) {
                proptest::prop_assert_eq!(SavedFinding::from_json(&saved.to_json()).unwrap(), saved);
            }
        }
    }

    #[test]
    fn each_wrong_file_is_refused_for_its_own_reason() {
        assert!(refusal(r#"{"version": 2, "steps": 5}"#).contains("version 2"));
        assert!(refusal(r#"{"version": 1, "findings": []}"#).contains("whole run"));
        assert!(refusal("[]").contains("`version`"));
        assert!(refusal(&FILE.replace("steps", "stops")).contains("`steps`"));
        for length in 0..FILE.len() {
            assert!(refusal(&FILE[..length]).contains("damaged"));
        }
    }
}
