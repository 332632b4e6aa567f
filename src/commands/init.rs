//! `stumble init`: a first `stumble.toml`, and the git hook.

use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Arg, ArgAction, ArgMatches, Command};
use stumble_report::files;

use crate::config::DEFAULT_FILE;
use crate::setup::{framework, hook};
use crate::terminal;

const EXAMPLES: &str = "\
It guesses the start command for Django, Flask, FastAPI, Rails, Express, Laravel and Spring. It replaces nothing.

Examples:
  stumble init
  stumble init --hook";

const NEXT: &str = "\
Next:
  stumble smoke --keep-going   find what is wrong today
  stumble baseline accept      let only new findings fail a run
";

pub fn command() -> Command {
    Command::new("init")
        .about("Write a first stumble.toml for the project in this folder")
        .after_help(EXAMPLES)
        .arg(
            Arg::new("hook")
                .long("hook")
                .action(ArgAction::SetTrue)
                .help("Also run `stumble smoke` before each commit"),
        )
}

pub fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let file = Path::new(DEFAULT_FILE);
    if file.symlink_metadata().is_ok() {
        terminal::print(&format!("Kept the {DEFAULT_FILE} that is here.\n"))?;
    } else {
        let guess = framework::guess(Path::new("."));
        files::write(file, framework::configuration(guess.as_ref()))?;
        terminal::print(&match guess {
            Some(guess) => format!(
                "Wrote {DEFAULT_FILE} for {}. The application will run in a scratch copy, with its database.\n",
                guess.framework
            ),
            None => {
                format!("Wrote {DEFAULT_FILE}. No known framework is here, so set `app` and `url` in it.\n")
            }
        })?;
    }
    if arguments.get_flag("hook") {
        for file in hook::install()? {
            terminal::print(&format!("{} runs `stumble smoke`.\n", file.display()))?;
        }
        terminal::print("`git commit --no-verify` skips it.\n")?;
    }
    terminal::print(NEXT)?;
    Ok(ExitCode::SUCCESS)
}
