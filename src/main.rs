//! The command line. It is wiring: flags and `stumble.toml` become one [`config::Config`], a command
//! hands that to a library, and [`outputs`] puts the result in front of the user.

mod baseline;
mod commands;
mod config;
mod focus;
mod inbox;
mod linted;
mod measuring;
mod outputs;
mod setup;
mod signals;
mod supervise;
mod tables;
mod terminal;
mod verbose;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use stumble_crawler::browser::Browser;

/// Parsing pages is mostly small allocations, which this serves far faster than the system's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The exit status for bad input, nothing listening or a failed login.
const COULD_NOT_RUN: u8 = 2;

/// The browser that starts when a run first needs one, unless this build has none.
#[allow(clippy::unnecessary_wraps, clippy::needless_pass_by_value, reason = "it depends on the feature")]
fn browser(program: Option<PathBuf>) -> Option<Arc<dyn Browser>> {
    #[cfg(feature = "browser")]
    return Some(Arc::new(stumble_browser::Chromium::new(program)));
    #[cfg(not(feature = "browser"))]
    program.and(None)
}

fn main() -> ExitCode {
    let arguments = commands::parse_arguments();
    let outcome = tokio::runtime::Runtime::new().map_err(anyhow::Error::from).and_then(|runtime| {
        let outcome = runtime.block_on(commands::run(&arguments));
        // The inbox folds its log into its file as it closes. A stuck name look-up must not hold a run.
        let is_inbox = arguments.subcommand_name() == Some("serve");
        runtime.shutdown_timeout(if is_inbox { Duration::from_secs(10) } else { Duration::ZERO });
        outcome
    });
    outcome.unwrap_or_else(|error| {
        terminal::print_error(&error);
        ExitCode::from(COULD_NOT_RUN)
    })
}
