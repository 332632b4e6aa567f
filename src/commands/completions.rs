//! `stumble completions`: a script with which a shell completes commands and flags.

use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Arg, ArgMatches, Command, value_parser};
use clap_complete::Shell;

use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  stumble completions bash

Save it where the shell looks:
  bash   ~/.local/share/bash-completion/completions/stumble
  zsh    _stumble, in a folder of $fpath
  fish   ~/.config/fish/completions/stumble.fish";

pub fn command() -> Command {
    Command::new("completions")
        .about("Print completions for a shell")
        .after_help(EXAMPLES)
        .arg(Arg::new("shell").value_name("SHELL").required(true).value_parser(value_parser!(Shell)))
}

pub fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let (shell, mut script) = (arguments.get_one::<Shell>("shell").context("no shell is named")?, Vec::new());
    clap_complete::generate(*shell, &mut super::command(), "stumble", &mut script);
    terminal::print(&String::from_utf8(script)?)?;
    Ok(ExitCode::SUCCESS)
}
