//! `stumble walk`: the main job.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Result;
use clap::{ArgMatches, Command};
use stumble_crawler::{Settings, Technique};
use stumble_report::Run;
use stumble_scratch::Contents;
use stumble_scratch::diff::Diff;

use crate::config::{Config, keys};
use crate::focus::declared;
use crate::linted::{Linted, is_from_lint};
use crate::measuring::Measuring;
use crate::outputs::Outputs;
use crate::supervise;

const DEFAULT_BUDGET: Duration = Duration::from_mins(1);

const AFTER_HELP: &str = "\
The walk submits forms, so it changes and deletes data: use --scratch, or a database that you can throw away.
Every flag is also a key of stumble.toml.

Exit status: 0 nothing new, 1 something new, 2 could not run.

Examples:
  stumble walk localhost:8000
  stumble walk localhost:8000 --app 'python manage.py runserver --noreload'
  stumble walk localhost:8000 --for 5m --user ann:secret --login-url /login --log server.log
  stumble walk https://staging.example.test --read-only --rate 5 --exclude '/reports/*'";

pub fn command() -> Command {
    let groups = [
        keys::BUDGET,
        keys::BROWSING,
        keys::SIGNING_IN,
        keys::SCOPE,
        keys::SERVER,
        keys::COPYING,
        keys::REPORTS,
        keys::MEASURING,
    ];
    Command::new("walk")
        .about("Walk an application at random and report its faults")
        .after_help(AFTER_HELP)
        .args([keys::URL.positional(), keys::CONFIG.flag(), keys::WITHOUT.flag().hide(true)])
        .args(groups.iter().flat_map(keys::Group::flags))
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let mut config = Config::load(arguments)?;
    config.enter_scratch(Contents::WorkingTree)?;
    let mut settings =
        config.settings(Settings { duration: Some(DEFAULT_BUDGET), ..Settings::new(config.url()?) })?;
    for name in arguments.get_many::<String>(keys::WITHOUT.name).into_iter().flatten() {
        if let Some(technique) = Technique::named(name) {
            config.without.push(technique);
        } else {
            let others: Vec<_> = Technique::ALL.iter().map(|(name, _)| *name).collect();
            let strategy =
                name.parse().map_err(|known| anyhow::anyhow!("{known}, and also {}", others.join(", ")));
            settings.without.push(strategy?);
        }
    }
    let outputs = config.outputs()?;
    config.migrate()?;
    let run = walk_and_report(&config, &settings, &outputs, None).await?;
    Ok(outputs.exit_status(&run))
}

/// Walks, holds the findings against the baseline, and reports everywhere that the user asked. `smoke` brings
/// its `commit`: the linted source, and the change.
pub async fn walk_and_report(
    config: &Config,
    settings: &Settings,
    outputs: &Outputs,
    commit: Option<(&Linted, &Diff)>,
) -> Result<Run> {
    let (linted, diff) = commit.unzip();
    let (baseline, inbox) = (config.baseline()?.read()?, config.inbox()?);
    let mut extras = config.extras()?;
    extras.vocabulary = config.vocabulary()?;
    extras.guidance.stops_when_done = commit.is_some() && !config.is_on(&keys::KEEP_GOING);
    if let (Some(vocabulary), Some(diff), Some(folder)) = (&extras.vocabulary, diff, config.source_folder()?)
    {
        extras.guidance.declared = declared::near_change(vocabulary, diff, &folder);
    }
    outputs.prepare()?;
    let measuring = config.measuring()?;
    measuring.iter().try_for_each(Measuring::prepare)?;
    let walked =
        supervise::walk(settings.clone(), &extras, config.launch()?.as_ref(), measuring.as_ref(), diff).await;
    let (mut run, lines) = walked.map_err(|error| config.error_with_own_paths(error))?;
    if let Some(linted) = linted {
        linted.join(&mut run);
    }
    baseline
        .apply_where(&mut run, crate::baseline::today(), |known| linted.is_some() || !is_from_lint(known));
    let run = config.with_own_paths(run)?;
    let logs = config.with_own_paths(settings.logs.clone()).unwrap_or_default();
    let settings = &Settings { logs, ..settings.clone() };
    let delivered = outputs.deliver(&run, lines.as_ref(), settings, &extras);
    if let Some(inbox) = inbox {
        inbox.deliver(&run, lines.and_then(|it| it.lines), settings, &extras).await;
    }
    delivered.map(|()| run)
}
