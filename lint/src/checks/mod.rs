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

pub use stumble_report::check::Check;

pub use custom::CHECK as CUSTOM;
pub use malformed::CHECK as MALFORMED;
pub use missing_bean::CHECK as MISSING_BEAN;
pub use missing_file::CHECK as MISSING_FILE;
pub use missing_message::CHECK as MISSING_MESSAGE;
pub use missing_property::CHECK as MISSING_PROPERTY;
pub use missing_route::CHECK as MISSING_ROUTE;
pub use unescaped_output::CHECK as UNESCAPED_OUTPUT;
pub use validation::CHECK as VALIDATION;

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
