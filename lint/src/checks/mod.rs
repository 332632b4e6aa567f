//! The checks of `stumble lint`. The readers and the resolver report under these names.

mod custom;
mod malformed;
mod missing_bean;
mod missing_file;
mod missing_message;
mod missing_property;
mod missing_route;
mod unescaped_output;
mod validation;

use stumble_report::Severity;

pub use custom::CHECK as CUSTOM;
pub use malformed::CHECK as MALFORMED;
pub use missing_bean::CHECK as MISSING_BEAN;
pub use missing_file::CHECK as MISSING_FILE;
pub use missing_message::CHECK as MISSING_MESSAGE;
pub use missing_property::CHECK as MISSING_PROPERTY;
pub use missing_route::CHECK as MISSING_ROUTE;
pub use unescaped_output::CHECK as UNESCAPED_OUTPUT;
pub use validation::CHECK as VALIDATION;

/// One kind of fault, in its released form.
#[derive(Debug)]
pub struct Check {
    /// Its fixed name, such as `lint/missing-route`.
    pub name: &'static str,
    /// Its severity, unless the user re-ranks it.
    pub severity: Severity,
    /// Markdown for `stumble explain` and `docs/checks.md`. The first paragraph is one sentence.
    pub explanation: &'static str,
}

/// Every check.
pub static ALL: [&Check; 9] = [
    &MISSING_ROUTE,
    &MISSING_FILE,
    &MISSING_MESSAGE,
    &MISSING_PROPERTY,
    &MISSING_BEAN,
    &CUSTOM,
    &MALFORMED,
    &VALIDATION,
    &UNESCAPED_OUTPUT,
];
