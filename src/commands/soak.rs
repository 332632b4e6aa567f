//! `stumble soak`: the run without end.

use std::path::Path;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use clap::{ArgMatches, Command};
use stumble_crawler::{Extras, Settings};
use stumble_report::Run;
use stumble_report::baseline::Baseline;
use stumble_report::lines::LineCoverage;
use stumble_report::replay::SavedFinding;
use stumble_soak::{Host, Plan, Soak, Walk};
use stumble_supervisor::Launch;
use tokio::sync::watch;

use crate::baseline::BaselineFile;
use crate::config::{Config, keys};
use crate::measuring::Measuring;
use crate::outputs::{Outputs, saved_findings};
use crate::signals::StopSignals;
use crate::{supervise, terminal};

const DEFAULT_ROUND: Duration = Duration::from_mins(10);

const AFTER_HELP: &str = "\
Each round fetches the branch, builds and starts it, and walks with a new seed. A new error is bisected to
its commit, and one that a later commit fixes is resolved in the inbox. Ctrl-C or SIGTERM ends it.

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
        keys::MEASURING,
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
    let project = config.launch()?.and_then(|launch| launch.folder).unwrap_or_else(|| ".".into());
    config.enter_scratch_to_soak()?;
    let settings =
        config.settings(Settings { duration: Some(DEFAULT_ROUND), ..Settings::new(config.url()?) })?;
    let (stop, stopped) = watch::channel(false);
    let mut signals = StopSignals::listen()?;
    tokio::spawn(async move {
        signals.next().await;
        stop.send_replace(true);
        let status = signals.next().await;
        stumble_supervisor::kill_all();
        std::process::exit(status);
    });
    let soaking = config.soaking()?;
    let (outputs, baseline, inbox) = (config.outputs()?, config.baseline()?, config.inbox()?);
    baseline.read()?;
    let mut extras = config.extras()?;
    extras.vocabulary = config.vocabulary()?;
    let plan = Plan {
        soaking,
        settings,
        extras,
        launch: config.launch()?,
        project,
        folder: outputs.folder.join("soak"),
        baseline: baseline.path,
        release: inbox.as_ref().and_then(|inbox| inbox.release.clone()),
        inbox: inbox.map(|inbox| inbox.client),
    };
    outputs.prepare()?;
    let measuring = config.measuring()?;
    measuring.iter().try_for_each(Measuring::prepare)?;
    let has_work_tree = plan.soaking.repository.is_some();
    let host = CommandLine { outputs, extras: plan.extras.clone(), measuring, has_work_tree };
    Box::pin(Soak::new(plan, Box::new(host), stopped).await?.run()).await?;
    Ok(ExitCode::SUCCESS)
}

struct CommandLine {
    outputs: Outputs,
    extras: Extras,
    measuring: Option<Measuring>,
    /// Whether the application runs in a checkout of its own, whose files are then the ones to measure.
    has_work_tree: bool,
}

impl Host for CommandLine {
    fn say(&self, line: &str) {
        if self.outputs.json.as_deref() == Some(Path::new("-")) {
            self.note(line);
        } else if let Err(error) = terminal::print(&format!("{line}\n")) {
            self.warn(&error);
        }
    }

    fn note(&self, line: &str) {
        terminal::print_aside(&format!("{line}\n"));
    }

    fn warn(&self, error: &anyhow::Error) {
        terminal::print_error(error);
    }

    fn read_baseline(&self, path: &Path) -> Result<Baseline> {
        BaselineFile { path: path.to_owned() }.read()
    }

    fn walk<'a>(&self, settings: Settings, launch: Option<&'a Launch>) -> Walk<'a> {
        let extras = self.extras.clone();
        let work_tree = launch.and_then(|launch| launch.folder.as_deref()).filter(|_| self.has_work_tree);
        let measuring =
            self.measuring.as_ref().map(|it| work_tree.map_or_else(|| it.clone(), |tree| it.in_folder(tree)));
        Box::pin(async move { supervise::walk(settings, &extras, launch, measuring.as_ref(), None).await })
    }

    fn deliver(&self, run: &Run, lines: Option<&LineCoverage>, settings: &Settings) -> Vec<SavedFinding> {
        if let Err(error) = self.outputs.deliver(run, lines, settings, &self.extras) {
            self.warn(&error);
        }
        saved_findings(run, settings, &self.extras)
    }
}
