//! `stumble soak`: the run without end.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use clap::{ArgMatches, Command};
use stumble_crawler::Settings;
use tokio::sync::watch;

use crate::config::{Config, keys};
use crate::signals::StopSignals;
use crate::soak::Soak;

const DEFAULT_ROUND: Duration = Duration::from_mins(10);

const AFTER_HELP: &str = "\
Each round fetches the branch, builds and starts it, and walks with a new seed. A new error is bisected to
its commit, and one that a later commit mends is resolved in the inbox. Ctrl-C or SIGTERM ends it.

Examples:
  stumble soak localhost:8000
  stumble soak --repository . --branch main --reset './reset-database' --inbox http://KEY@localhost:7777/1";

pub fn command() -> Command {
    let groups = [
        keys::SOAKING,
        keys::BUDGET,
        keys::BROWSING,
        keys::SIGNING_IN,
        keys::SCOPE,
        keys::SERVER,
        keys::REPORTS,
    ];
    Command::new("soak")
        .about("Walk a branch or a URL without end, and send the findings to the inbox")
        .after_help(AFTER_HELP)
        .args([keys::URL.positional(), keys::CONFIG.flag()])
        .args(groups.iter().flat_map(keys::Group::flags))
        .mut_arg(keys::FOR.name, |flag| flag.help("How long each round walks [default: 10m without --steps]"))
        .mut_arg(keys::FAIL_ON.name, |flag| flag.hide(true))
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let mut config = Config::load(arguments)?;
    config.enter_scratch_to_soak()?;
    let settings =
        config.settings(Settings { duration: Some(DEFAULT_ROUND), ..Settings::new(config.url()?) })?;
    let (stop, stopped) = watch::channel(false);
    let mut signals = StopSignals::listen()?;
    tokio::spawn(async move {
        signals.next().await;
        stop.send_replace(true);
        let status = signals.next().await;
        crate::application::kill_all();
        std::process::exit(status);
    });
    Soak::new(&config, settings, stopped).await?.run().await?;
    Ok(ExitCode::SUCCESS)
}
