//! The command line. It is wiring: flags and `stumble.toml` become one [`config::Config`], a command
//! hands that to a library, and [`outputs`] puts the result in front of the user.

mod application;
mod baseline;
mod commands;
mod config;
mod files;
mod inbox;
mod nearest;
mod outputs;
mod setup;
mod signals;
mod soak;
mod supervise;
mod terminal;

use std::process::ExitCode;

/// The exit status for bad input, nothing listening or a failed login.
const COULD_NOT_RUN: u8 = 2;

fn main() -> ExitCode {
    let arguments = commands::parse_arguments();
    let outcome = tokio::runtime::Runtime::new().map_err(anyhow::Error::from).and_then(|runtime| {
        let outcome = runtime.block_on(commands::run(&arguments));
        // A stuck name look-up must not hold the process once its report is out.
        runtime.shutdown_background();
        outcome
    });
    outcome.unwrap_or_else(|error| {
        terminal::print_error(&error);
        ExitCode::from(COULD_NOT_RUN)
    })
}
