//! `stumble manual`: the pages for `man`, made from the commands' own help.

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Arg, ArgMatches, Command, value_parser};

use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  stumble manual
  stumble manual ~/.local/share/man/man1";

pub fn command() -> Command {
    let folder = Arg::new("folder").value_name("DIR").value_parser(value_parser!(PathBuf));
    Command::new("manual")
        .about("Print the manual page, or save one for each command")
        .after_help(EXAMPLES)
        .arg(folder.help("Save stumble.1, stumble-walk.1 and the others here"))
}

pub fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    if let Some(folder) = arguments.get_one::<PathBuf>("folder") {
        std::fs::create_dir_all(folder)
            .and_then(|()| clap_mangen::generate_to(super::command(), folder))
            .with_context(|| format!("cannot write to {}", folder.display()))?;
    } else {
        let mut page = Vec::new();
        clap_mangen::Man::new(super::command().disable_help_subcommand(true)).render(&mut page)?;
        terminal::print(&String::from_utf8(page)?)?;
    }
    Ok(ExitCode::SUCCESS)
}
