//! The commands, a file each. `command` declares its flags and `run` returns its exit status.

mod baseline;
mod completions;
mod demo;
pub mod explain;
mod init;
mod lint;
mod manual;
mod replay;
mod reporter;
mod send;
mod serve;
mod smoke;
mod soak;
mod spec;
mod walk;

use std::process::ExitCode;

use anyhow::Result;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{ArgMatches, Command};

use reporter::Reporter;

const EXAMPLES: &str = "\
Examples:
  stumble demo
  stumble walk localhost:8000 --log server.log";

fn command() -> Command {
    Command::new("stumble")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .after_help(EXAMPLES)
        .max_term_width(110)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .args_override_self(true)
        .subcommands([
            demo::command(),
            walk::command(),
            replay::command(),
            init::command(),
            smoke::command(),
            baseline::command(),
            soak::command(),
            send::command(),
            serve::command(),
            spec::command(),
            lint::command(),
            explain::command(),
            completions::command(),
            manual::command(),
        ])
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    match arguments.subcommand() {
        Some(("demo", arguments)) => demo::run(arguments).await,
        Some(("walk", arguments)) => Box::pin(walk::run(arguments)).await,
        Some(("replay", arguments)) => replay::run(arguments).await,
        Some(("init", arguments)) => init::run(arguments),
        Some(("smoke", arguments)) => Box::pin(smoke::run(arguments)).await,
        Some(("baseline", arguments)) => baseline::run(arguments).await,
        Some(("soak", arguments)) => soak::run(arguments).await,
        Some(("send", arguments)) => send::run(arguments).await,
        Some(("serve", arguments)) => serve::run(arguments).await,
        Some(("spec", arguments)) => spec::run(arguments).await,
        Some(("lint", arguments)) => lint::run(arguments).await,
        Some(("explain", arguments)) => explain::run(arguments),
        Some(("completions", arguments)) => completions::run(arguments),
        Some(("manual", arguments)) => manual::run(arguments),
        _ => unreachable!("clap accepts only the commands above"),
    }
}

/// The process's arguments. It exits for `--help` and for wrong ones.
pub fn parse_arguments() -> ArgMatches {
    command().try_get_matches().unwrap_or_else(|error| without_secrets(error).exit())
}

/// A stray word is often the rest of an unquoted header or password, or a URL with a login.
fn without_secrets(mut error: clap::Error) -> clap::Error {
    let (kind, is_harmless): (_, fn(&str) -> bool) = match error.kind() {
        ErrorKind::UnknownArgument => {
            (ContextKind::InvalidArg, |word| word.starts_with('-') && !word.contains(':'))
        }
        ErrorKind::InvalidSubcommand => (ContextKind::InvalidSubcommand, |word| !word.contains('@')),
        _ => return error,
    };
    if matches!(error.get(kind), Some(ContextValue::String(word)) if !is_harmless(word)) {
        let tip = "it is not shown in case it is a secret; put quotes around a value that has spaces";
        error.insert(kind, ContextValue::String("…".into()));
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

#[cfg(test)]
mod tests {
    use super::command;

    #[test]
    fn every_help_has_examples_that_parse() {
        let root = command();
        for command_with_help in std::iter::once(&root).chain(root.get_subcommands()) {
            let help = command_with_help.get_after_help().unwrap().to_string();
            let examples: Vec<_> = help.lines().filter(|line| line.starts_with("  stumble ")).collect();
            assert!(!examples.is_empty(), "{help}");
            for example in examples {
                command().try_get_matches_from(shlex::split(example).unwrap()).unwrap();
            }
        }
    }
}
