//! The user's rules: a check turned off or re-ranked, everywhere or on some routes.

use http::Method;
use stumble_report::Severity;
use url::Url;

use crate::checks;
use crate::route::{RoutePattern, wildcard};

/// One `[[check]]` of the configuration.
#[derive(Debug, Clone)]
pub struct Rule {
    checks: regex::Regex,
    on: Option<RoutePattern>,
    severity: Option<Severity>,
}

/// What is wrong with a rule.
#[derive(Debug, thiserror::Error)]
pub enum RuleError {
    /// Its name matches no check.
    #[error("no check is called {0:?}")]
    UnknownCheck(String),
    /// Its `on` is no pattern for routes.
    #[error("{0}")]
    Route(String),
}

impl Rule {
    /// A rule for the checks that match a glob, such as `html/*`. No `severity` turns them off.
    pub fn new(check_glob: &str, on: Option<&str>, severity: Option<Severity>) -> Result<Self, RuleError> {
        let matcher = wildcard(check_glob)
            .ok()
            .filter(|matcher| checks::all().any(|check| matcher.is_match(check.name)));
        Ok(Self {
            checks: matcher.ok_or_else(|| RuleError::UnknownCheck(check_glob.to_owned()))?,
            on: on.map(RoutePattern::new).transpose().map_err(RuleError::Route)?,
            severity,
        })
    }

    /// Whether it is about `check` at a request with this method, URL and route.
    pub(crate) fn applies(&self, check: &str, request: Option<(&Method, &Url, &str)>) -> bool {
        let is_there =
            |on: &RoutePattern| request.is_some_and(|(method, url, route)| on.matches(method, url, route));
        self.checks.is_match(check) && self.on.as_ref().is_none_or(is_there)
    }

    pub(crate) fn severity(&self) -> Option<Severity> {
        self.severity
    }
}
