//! Weak assertions. One that fails is logged and sent to Stumble's inbox with its stack, and the program goes on.
//!
//! ```text
//! fn refund(order: &Order, cents: u64) -> u64 {
//!     stumble_probe::require!(order.is_paid, "order {} is not paid", order.id);
//!     stumble_probe::ensure!(left = order.total - cents => left <= order.total)
//! }
//! ```
//!
//! Reports go to `SENTRY_DSN`, which `stumble walk --app` sets. With `STUMBLE_FATAL=1` a failure aborts the
//! program. The failing thread only notes its stack: names are looked up and sent by another.

mod flood;
#[cfg(feature = "tower")]
mod layer;
mod report;
mod scope;
mod sender;

use std::backtrace::Backtrace;
use std::io::Write;

#[cfg(feature = "tower")]
pub use layer::{TraceLayer, TraceService, Traced};
pub use scope::{collect, with_trace_id};
pub use sender::flush;

use flood::Flood;
use report::Report;

/// Checks what must always be true. Gives whether it is, so that the caller can limit the damage.
///
/// A message may follow the condition, as for `format!`.
#[macro_export]
macro_rules! weak_assert {
    ($($arguments:tt)+) => { $crate::check!("", $($arguments)+) };
}

/// Checks what a function needs of its caller, as [`weak_assert!`] does.
#[macro_export]
macro_rules! require {
    ($($arguments:tt)+) => { $crate::check!("precondition: ", $($arguments)+) };
}

/// Checks what a function promises, as [`weak_assert!`] does.
///
/// `ensure!(total = add(a, b) => total >= a)` names a result, checks it, and gives it back.
#[macro_export]
macro_rules! ensure {
    ($name:ident = $result:expr => $($arguments:tt)+) => {{
        let $name = $result;
        $crate::check!("postcondition: ", $($arguments)+);
        $name
    }};
    ($($arguments:tt)+) => { $crate::check!("postcondition: ", $($arguments)+) };
}

#[doc(hidden)]
#[macro_export]
macro_rules! check {
    ($kind:literal, $condition:expr $(,)?) => { $crate::check!($kind, $condition, "") };
    ($kind:literal, $condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            static PLACE: $crate::Place = $crate::Place::new(concat!($kind, stringify!($condition)), file!(), line!());
            // A closure's type is named after the function around it, even where that is inlined.
            PLACE.fail(::std::any::type_name_of_val(&|| ()), format_args!($($message)+));
        }
        holds
    }};
}

/// One assertion in the source.
#[doc(hidden)]
#[derive(Debug)]
pub struct Place {
    condition: &'static str,
    file: &'static str,
    line: u32,
    flood: Flood,
}

impl Place {
    pub const fn new(condition: &'static str, file: &'static str, line: u32) -> Self {
        Self { condition, file, line, flood: Flood::new() }
    }

    #[cold]
    #[inline(never)]
    pub fn fail(&self, closure: &'static str, message: std::fmt::Arguments<'_>) {
        let report = |held_back| Report {
            kind: "Assertion",
            value: self.condition.split_whitespace().collect::<Vec<_>>().join(" "),
            function: Some(closure.trim_end_matches("::{{closure}}")),
            file: self.file.to_owned(),
            line: self.line,
            detail: message.to_string(),
            held_back,
            trace_id: scope::trace_id(),
        };
        if scope::is_collecting() {
            return scope::keep(&report(0).log_line());
        }
        let Some(report) = self.flood.admit(std::time::Instant::now()).map(report) else { return };
        // A closed standard error is no reason to panic.
        let _ = std::io::stderr().write_all(report.log_line().as_bytes());
        sender::send(report, Backtrace::force_capture);
        if std::env::var_os("STUMBLE_FATAL").is_some_and(|value| !value.is_empty() && value != "0") {
            flush();
            std::process::abort();
        }
    }
}

/// Sends each panic too, before the hook that was there prints it.
pub fn install_panic_hook() {
    let earlier = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let (file, line) = panic.location().map_or(("", 0), |place| (place.file(), place.line()));
        if let Some(held_back) = flood::admit_panic(file, line) {
            let report = Report {
                kind: "panic",
                value: panic.payload_as_str().unwrap_or("Box<dyn Any>").to_owned(),
                function: None,
                file: file.to_owned(),
                line,
                detail: String::new(),
                held_back,
                trace_id: scope::trace_id(),
            };
            sender::send(report, Backtrace::force_capture);
        }
        earlier(panic);
        if cfg!(panic = "abort") {
            flush();
        }
    }));
}

#[cfg(test)]
mod tests {
    use super::*;

    fn halve(number: u32) -> u32 {
        require!(number.is_multiple_of(2), "{number} is odd\nand so on");
        ensure!(half = number / 2 => half * 2 == number)
    }

    #[test]
    fn a_failure_is_logged_on_one_line_and_the_function_goes_on() {
        assert_eq!(collect(|| (halve(4), weak_assert!(halve(4) == 2))), ((2, true), String::new()));
        let (half, log) = collect(|| halve(5));
        let lines: Vec<_> = log.lines().map(|line| line.split_once(": ").unwrap().1).collect();
        let expected = [
            r"stumble_probe::tests::halve: Assertion `precondition: number.is_multiple_of(2)' failed. 5 is odd\nand so on",
            "stumble_probe::tests::halve: Assertion `postcondition: half * 2 == number' failed.",
        ];
        assert_eq!((half, lines), (2, expected.to_vec()));
    }
}
