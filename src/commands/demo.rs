//! `stumble demo`: a walk of the built-in shop, or the shop alone.
//!
//! It reads neither `stumble.toml` nor the environment: those describe the user's own application.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use stumble_crawler::Settings;
use stumble_crawler::driver::Credentials;
use stumble_demo::{Mode, Options, PASSWORD, Shop, USER};

use crate::config::random_seed;
use crate::outputs::Outputs;
use crate::signals::StopSignals;
use crate::{supervise, terminal};

const BUDGET: Duration = Duration::from_secs(8);
// Short, so that the shop's slow and hanging pages leave time for the rest.
const SLOW_PAGE: Duration = Duration::from_millis(600);
const SLOW: Duration = Duration::from_millis(500);
const TIMEOUT: Duration = Duration::from_secs(1);

const EXAMPLES: &str = "\
Examples:
  stumble demo
  stumble demo --shop --port 8000 --log shop.log";

pub fn command() -> Command {
    let switch = |name: &'static str| Arg::new(name).long(name).action(ArgAction::SetTrue);
    let of_shop = |name: &'static str, value| Arg::new(name).long(name).value_name(value).requires("shop");
    Command::new("demo").about("Walk a built-in shop with planted faults").after_help(EXAMPLES).args([
        switch("shop").help("Only serve the shop, until Ctrl-C"),
        switch("mended").help("Use the shop with every fault mended"),
        of_shop("port", "N").value_parser(value_parser!(u16)).help("The shop's port [default: a free one]"),
        of_shop("log", "FILE").value_parser(value_parser!(PathBuf)).help("Write the shop's log here"),
    ])
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let mode = if arguments.get_flag("mended") { Mode::Mended } else { Mode::Faulty };
    if arguments.get_flag("shop") {
        let port = arguments.get_one("port").copied().unwrap_or(0);
        serve(Options { mode, port, log: arguments.get_one("log").cloned(), slow: SLOW_PAGE }).await?;
    } else {
        walk(mode).await?;
    }
    Ok(ExitCode::SUCCESS)
}

async fn serve(options: Options) -> Result<()> {
    let mut signals = StopSignals::listen()?;
    let shop = Shop::start(options).await.context("cannot start the shop")?;
    terminal::print(&format!("URL: {}\nLogin: {USER}:{PASSWORD}\nCtrl-C stops the shop.\n", shop.url()))?;
    signals.next().await;
    Ok(())
}

async fn walk(mode: Mode) -> Result<()> {
    let outputs = prepared_outputs()?;
    // The log outlives the run, because the saved findings name it for their replay.
    let log = outputs.folder.join("shop.log");
    crate::files::write(&log, "")?;
    let options = Options { mode, port: 0, log: Some(log.clone()), slow: SLOW_PAGE };
    let shop = Shop::start(options).await.context("cannot start the shop")?;

    let mut settings = Settings::new(shop.url());
    settings.http.user = Some(Credentials { name: USER.into(), password: PASSWORD.into() });
    (settings.http.slow, settings.http.timeout) = (SLOW, TIMEOUT);
    (settings.seed, settings.duration, settings.logs) = (random_seed(), Some(BUDGET), vec![log.clone()]);
    terminal::print_aside(&format!(
        "Walking the demo shop at {} for {} s.\n\n",
        shop.url(),
        BUDGET.as_secs()
    ));
    let run = supervise::walk(settings.clone(), None).await?;
    outputs.deliver(&run, &settings)?;

    if !run.findings.is_empty() {
        let (port, log) = (settings.http.start.port().unwrap_or_default().to_string(), log.to_string_lossy());
        let serve = outputs.command(["demo", "--shop", "--port", &port, "--log", &log]);
        terminal::print(&format!(
            "\nTo try an `again:` line, first serve the shop (add --mended to see the fault gone):\n  {serve}\n"
        ))?;
    }
    let walk = outputs.command(["walk", "localhost:8000"]);
    terminal::print(&format!("To walk your own application:\n  {walk}\n"))
}

/// Findings go under the current folder, or a temporary one if that cannot be written.
fn prepared_outputs() -> Result<Outputs> {
    let mut outputs = Outputs {
        folder: Path::new(Outputs::DEFAULT_FOLDER).join("demo"),
        json: None,
        fail_on: None,
        // Whoever tries the demo may not have installed the program yet.
        program: std::env::args_os().next().map_or("stumble".into(), |path| path.to_string_lossy().into()),
        // The shop's login is no secret.
        replay_flags: vec!["--user".into(), format!("{USER}:{PASSWORD}")],
    };
    if outputs.prepare().is_err() {
        outputs.folder = tempfile::Builder::new().prefix("stumble-demo-").tempdir()?.keep();
        outputs.prepare()?;
    }
    Ok(outputs)
}
