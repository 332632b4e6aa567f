//! Crashes that look like Rust panics in the log, without being any.
//!
//! A real panic would print to the terminal of whoever runs the shop, and its backtrace would have
//! no lines in a release build. These traces name the real function, file and line in every build.

use std::panic::Location;

use axum::http::StatusCode;

use crate::reply::Reply;

/// The log entry of a panic at this place, with a message as `format!` takes it.
macro_rules! trace {
    ($($message:tt)+) => {
        // A closure's type is named after the function around it.
        $crate::crash::format_trace(std::any::type_name_of_val(&|| ()), &format!($($message)+))
    };
}

/// Leaves the function with a trace in the log and a 500.
macro_rules! crash {
    ($($message:tt)+) => {
        return Err($crate::crash::error_page().logging($crate::crash::trace!($($message)+)))
    };
}

/// Leaves the function with a trace in the log and a friendly 200, so that only the log tells.
macro_rules! crash_quietly {
    ($($message:tt)+) => {
        return Err($crate::crash::friendly_page().logging($crate::crash::trace!($($message)+)))
    };
}

pub(crate) use {crash, crash_quietly, trace};

/// What `Option::unwrap` says.
pub const UNWRAPPED_NONE: &str = "called `Option::unwrap()` on a `None` value";
/// What `Result::unwrap` says, before the error.
pub const UNWRAPPED_ERROR: &str = "called `Result::unwrap()` on an `Err` value";

#[track_caller]
pub fn format_trace(closure: &str, message: &str) -> String {
    const LIBRARY: &str = "/rustc/0000000000000000000000000000000000000000/library";
    let function = closure.trim_end_matches("::{{closure}}");
    let place = Location::caller();
    format!(
        "thread 'worker' panicked at {place}:
{message}
stack backtrace:
   0: __rustc::rust_begin_unwind
             at {LIBRARY}/std/src/panicking.rs:689:5
   1: core::panicking::panic_fmt
             at {LIBRARY}/core/src/panicking.rs:80:14
   2: {function}
             at ./{place}
   3: core::ops::function::FnOnce::call_once
             at {LIBRARY}/core/src/ops/function.rs:250:5
note: Some details are omitted, run with `RUST_BACKTRACE=full` for a verbose backtrace.
"
    )
}

pub fn error_page() -> Reply {
    Reply::problem(StatusCode::INTERNAL_SERVER_ERROR, "Something went wrong on our side.")
}

pub fn friendly_page() -> Reply {
    Reply::message("Back in a moment", "We are tidying this shelf. Do have a look around meanwhile.")
}
