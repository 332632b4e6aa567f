//! `--verbose`: the libraries' reasons for their decisions, on standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;

use stumble_crawler::Extras;
use stumble_crawler::driver::{HttpSettings, Secrets};
use stumble_report::format::terminal::printable;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::debug_fn;
use tracing_subscriber::prelude::*;

/// The name of each of our crates begins so.
const OWN_CRATES: &str = "stumble";
const ERASE_LINE: &[u8] = b"\r\x1b[2K";

/// Shows the events from now on, without the secrets of `settings`. Only the first call counts.
pub fn start(settings: &HttpSettings, extras: &Extras) {
    // The closure is cloned for each event.
    let secrets = Arc::new(Secrets::with_extras(settings, extras));
    let fields = debug_fn(move |writer, _, value| {
        writer.write_str(&printable(&secrets.scrub(&secrets.scrub_url(&format!("{value:?}")))))
    });
    let lines = tracing_subscriber::fmt::layer()
        .without_time()
        .with_level(false)
        .with_target(false)
        .fmt_fields(fields.delimited(" "))
        .with_writer(standard_error);
    let own_events = Targets::new().with_target(OWN_CRATES, LevelFilter::DEBUG);
    let _ = tracing_subscriber::registry().with(lines).with(own_events).try_init();
}

/// Standard error, cleared of the progress line, which draws itself again.
fn standard_error() -> io::StderrLock<'static> {
    let mut output = io::stderr().lock();
    if output.is_terminal() {
        let _ = output.write_all(ERASE_LINE);
    }
    output
}
