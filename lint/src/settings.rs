//! What the user says about linting.

use globset::{GlobBuilder, GlobSet};
use regex::Regex;
use stumble_report::Severity;

/// Everything that the user says about linting.
#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// Files that get no findings.
    pub exclude: Files,
    /// The user's own rules.
    pub rules: Vec<Rule>,
    /// Checks that are turned off or re-ranked. The last that applies wins.
    pub rankings: Vec<Ranking>,
}

/// The files that some globs name.
#[derive(Debug, Clone, Default)]
pub struct Files(GlobSet);

impl Files {
    /// As in `.gitignore`, a glob without a slash matches at any depth, and a folder stands for all in it.
    pub fn new<'a>(globs: impl IntoIterator<Item = &'a str>) -> Result<Self, globset::Error> {
        let mut set = GlobSet::builder();
        for glob in globs {
            let glob = glob.trim().trim_end_matches('/');
            let start = if glob.contains('/') || glob == "**" { "" } else { "**/" };
            let glob = glob.trim_start_matches("./").trim_start_matches('/');
            for end in ["", "/**"] {
                set.add(GlobBuilder::new(&format!("{start}{glob}{end}")).literal_separator(true).build()?);
            }
        }
        Ok(Self(set.build()?))
    }

    #[doc(hidden)]
    pub fn has(&self, path: &str) -> bool {
        self.0.is_match(path)
    }
}

/// One `[[lint.rule]]`.
#[derive(Debug, Clone)]
pub struct Rule {
    /// The files that it is about.
    pub files: Files,
    /// What it asks of each.
    pub demand: Demand,
    /// What a finding says.
    pub message: String,
    /// How severe a finding is.
    pub severity: Severity,
}

/// What a [`Rule`] asks of a file.
#[derive(Debug, Clone)]
pub enum Demand {
    /// The pattern must occur.
    Require(Regex),
    /// It must not.
    Forbid(Regex),
}

/// One `[[check]]`, for one check.
#[derive(Debug, Clone)]
pub struct Ranking {
    /// The check's name.
    pub check: &'static str,
    /// The files that it is about, if not all.
    pub files: Option<Files>,
    /// `None` turns the check off.
    pub severity: Option<Severity>,
}
