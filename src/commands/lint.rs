//! `stumble lint`: broken references in templates and configuration.

use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgMatches, Command};
use stumble_report::check::Family;

use crate::config::{Config, keys};

const AFTER_HELP: &str = "\
It knows Struts 1 and 2, Tiles, Django, web2py and plain HTML, and runs nothing.

Exit status: 0 nothing new, 1 something new, 2 could not run.

Examples:
  stumble lint
  stumble lint shop --sarif lint.sarif --fail-on warning";

pub fn command() -> Command {
    Command::new("lint")
        .about("Find broken references in templates and configuration")
        .after_help(AFTER_HELP)
        .args([
            keys::SOURCE
                .positional()
                .help("The folder to check [default: that of stumble.toml, or this one]"),
            keys::CONFIG.flag(),
        ])
        .args(keys::REPORTS.flags().filter(|flag| flag.get_id() != keys::JOURNAL.name))
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let config = Config::load(arguments)?;
    let run = config.linted()?.run.clone();
    super::Reporter::new(&config)?.report(run, Family::Lint).await
}
