//! `stumble demo`: a walk of the built-in shop, its findings in an inbox, or the shop alone.
//!
//! It reads neither `stumble.toml` nor the environment: those describe the user's own application.

use std::net::Ipv4Addr;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Arg, ArgAction, ArgGroup, ArgMatches, Command, value_parser};
use stumble_collector::Store;
use stumble_collector::client::{Client, RunReport};
use stumble_crawler::driver::Credentials;
use stumble_crawler::{Extras, Settings};
use stumble_demo::{Mode, Options, PASSWORD, Shop, USER};
use stumble_report::Run;
use stumble_report::replay::SavedFinding;

use super::serve::{Server, listen};
use crate::config::random_seed;
use crate::outputs::{Outputs, saved_findings};
use crate::signals::StopSignals;
use crate::tables::Tables;
use crate::{supervise, terminal};

const LOG: &str = "shop.log";
const TABLES: &str = "receipts.md";
const BUDGET: Duration = Duration::from_secs(8);
// Short, so that the shop's slow and hanging pages leave time for the rest.
const SLOW_PAGE: Duration = Duration::from_millis(600);
const SLOW: Duration = Duration::from_millis(500);
const TIMEOUT: Duration = Duration::from_secs(1);

const EXAMPLES: &str = "\
Examples:
  stumble demo
  stumble demo --serve
  stumble demo --shop --port 8000 --log shop.log";

pub fn command() -> Command {
    let switch = |name: &'static str| Arg::new(name).long(name).action(ArgAction::SetTrue);
    let valued = |name: &'static str, value| Arg::new(name).long(name).value_name(value);
    let port = valued("port", "N").value_parser(value_parser!(u16)).requires("server");
    let log =
        valued("log", "FILE").value_parser(value_parser!(PathBuf)).requires("shop").conflicts_with("serve");
    let command = Command::new("demo").about("Walk a built-in shop with planted faults").after_help(EXAMPLES);
    command.group(ArgGroup::new("server").args(["serve", "shop"])).args([
        switch("serve").help("Show the findings in a temporary inbox, until Ctrl-C"),
        switch("shop").help("Only serve the shop, until Ctrl-C"),
        switch("mended").help("Use the shop with every fault fixed"),
        port.help("The port of the inbox or the shop [default: a free one]"),
        log.help("Write the shop's log here"),
    ])
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let mode = if arguments.get_flag("mended") { Mode::Mended } else { Mode::Faulty };
    let port = arguments.get_one("port").copied().unwrap_or(0);
    if arguments.get_flag("shop") {
        serve(Options { mode, port, log: arguments.get_one("log").cloned(), slow: SLOW_PAGE }).await?;
    } else if arguments.get_flag("serve") {
        show_in_inbox(mode, port).await?;
    } else {
        show_in_terminal(mode).await?;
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

async fn show_in_terminal(mode: Mode) -> Result<()> {
    let outputs = prepared_outputs()?;
    let (shop, run, _) = walk(mode, &outputs).await?;
    if !run.findings.is_empty() {
        let (port, log) = (shop.url().port().unwrap_or_default().to_string(), outputs.folder.join(LOG));
        let serve = outputs.command(["demo", "--shop", "--port", &port, "--log", &log.to_string_lossy()]);
        terminal::print(&format!(
            "\nTo try an `again:` line, first serve the shop (add --mended to see the fault gone):\n  {serve}\n"
        ))?;
    }
    let walk = outputs.command(["walk", "localhost:8000"]);
    terminal::print(&format!("To walk your own application:\n  {walk}\n"))
}

async fn show_in_inbox(mode: Mode, port: u16) -> Result<()> {
    let listener = listen((Ipv4Addr::LOCALHOST, port).into()).await?;
    let outputs = prepared_outputs()?;
    // The shop stays up, so that a replay file from the dashboard works.
    let (_shop, run, findings) = walk(mode, &outputs).await?;

    let folder = tempfile::Builder::new().prefix("stumble-inbox-").tempdir()?;
    let store = Store::open(&folder.path().join("inbox.db").to_string_lossy()).await?;
    let server = Server::start(listener, store, stumble_dashboard::Settings::default()).await?;
    Client::new(server.dsn.parse()?).send_run(&RunReport::new(run, findings, None)).await?;
    terminal::print(&format!(
        "\nThe inbox lasts until Ctrl-C. To replay, sign in with --user {USER}:{PASSWORD}\n"
    ))?;
    server.until_stopped().await
}

async fn walk(mode: Mode, outputs: &Outputs) -> Result<(Shop, Run, Vec<SavedFinding>)> {
    // The log outlives the run, because the saved findings name it for their replay.
    let log = outputs.folder.join(LOG);
    stumble_report::files::write(&log, "")?;
    let options = Options { mode, port: 0, log: Some(log.clone()), slow: SLOW_PAGE };
    let shop = Shop::start(options).await.context("cannot start the shop")?;

    let mut settings = Settings::new(shop.url());
    settings.http.user = Some(Credentials { name: USER.into(), password: PASSWORD.into() });
    (settings.http.slow, settings.http.timeout) = (SLOW, TIMEOUT);
    (settings.seed, settings.duration, settings.logs) = (random_seed(), Some(BUDGET), vec![log.clone()]);
    let path = outputs.folder.join(TABLES);
    stumble_report::files::write(&path, stumble_demo::TABLES)?;
    let (spec, zone) = (Tables::read(&path)?, jiff::tz::TimeZone::UTC);
    settings.tables = Some(Arc::new(Tables { path, spec, time_format: None, zone, app_log: PathBuf::new() }));
    terminal::print_aside(&format!(
        "Walking the demo shop at {} for {} s.\n\n",
        shop.url(),
        BUDGET.as_secs()
    ));
    let extras = Extras::default();
    let (run, _) = supervise::walk(settings.clone(), &extras, None, None, None).await?;
    outputs.deliver(&run, None, &settings, &extras)?;
    let findings = saved_findings(&run, &settings, &extras);
    Ok((shop, run, findings))
}

/// Findings go under the current folder, or a temporary one if that cannot be written.
fn prepared_outputs() -> Result<Outputs> {
    let mut outputs = Outputs {
        folder: Path::new(Outputs::DEFAULT_FOLDER).join("demo"),
        // Whoever tries the demo may not have installed the program yet.
        program: std::env::args_os().next().map_or("stumble".into(), |path| path.to_string_lossy().into()),
        // The shop's login is no secret.
        replay_flags: vec!["--user".into(), format!("{USER}:{PASSWORD}")],
        ..Outputs::default()
    };
    if outputs.prepare().is_err() {
        outputs.folder = tempfile::Builder::new().prefix("stumble-demo-").tempdir()?.keep();
        outputs.prepare()?;
    }
    outputs.replay_flags.extend(["--spec".into(), outputs.folder.join(TABLES).to_string_lossy().into()]);
    Ok(outputs)
}
