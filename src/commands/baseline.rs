//! `stumble baseline`: accept the last run's findings as known, or drop those that are gone.

use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use clap::{Arg, ArgAction, ArgMatches, Command};
use stumble_crawler::{Replayed, Settings, replay_with};
use stumble_report::Finding;
use stumble_report::format::terminal::{counted, printable};
use stumble_report::replay::SavedFinding;
use stumble_scratch::Contents;

use super::replay;
use crate::baseline::today;
use crate::config::{Config, keys};
use crate::linted::is_from_lint;
use crate::signals::StopSignals;
use crate::terminal;

const EXAMPLES: &str = "\
Examples:
  stumble baseline accept
  stumble baseline accept 5e0c7a91b2d4 --reason 'ticket 812' --expires 2031-12-24
  stumble baseline prune";

pub fn command() -> Command {
    let files = || [keys::CONFIG.flag(), keys::BASELINE.flag(), keys::OUT.flag()];
    let accept =
        Command::new("accept").about("Add the last run's findings to the baseline").args(files()).args([
            Arg::new("id").value_name("ID").action(ArgAction::Append).help("Only these findings"),
            Arg::new("reason").long("reason").value_name("TEXT").help("Why they may stay"),
            Arg::new("expires")
                .long("expires")
                .value_name("DATE")
                .help("The last day on which they are known"),
        ]);
    let prune = Command::new("prune")
        .about("Replay each known finding, and remove those that are gone")
        .args(files())
        .arg(keys::URL.flag())
        .args(
            [keys::BROWSING, keys::SIGNING_IN, keys::SCOPE, keys::SERVER, keys::COPYING]
                .iter()
                .flat_map(keys::Group::flags),
        );
    Command::new("baseline")
        .about("Keep the list of known findings, which fail no run")
        .after_help(EXAMPLES)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([accept.after_help(EXAMPLES), prune.after_help(EXAMPLES)])
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    match arguments.subcommand() {
        Some(("accept", arguments)) => accept(arguments),
        Some(("prune", arguments)) => Box::pin(prune(arguments)).await,
        _ => unreachable!("clap accepts only the commands above"),
    }
}

fn accept(arguments: &ArgMatches) -> Result<ExitCode> {
    let config = Config::load(arguments)?;
    let expires = arguments.get_one::<String>("expires").map(|day| day.trim().parse());
    let expires = expires.transpose().context("bad --expires: write a date such as 2031-12-24")?;
    let (file, run) = (config.baseline()?, config.outputs()?.last_run()?);
    let ids: Vec<&String> = arguments.get_many("id").into_iter().flatten().collect();
    if let Some(id) = ids.iter().find(|id| run.findings.iter().all(|finding| finding.id != ***id)) {
        bail!("the last run has no finding {id}");
    }

    let mut baseline = file.read()?;
    let reason = arguments.get_one::<String>("reason").map(String::as_str);
    let chosen = run.findings.iter().filter(|finding| ids.is_empty() || ids.contains(&&finding.id));
    let added = chosen.filter(|finding| baseline.accept(finding, reason, expires, today())).count();
    file.write(&baseline)?;
    let (added, all) = (counted(added as u64, "finding"), baseline.known.len());
    terminal::print(&format!("Added {added} to {}, which now has {all}. Commit it.\n", file.path.display()))?;
    Ok(ExitCode::SUCCESS)
}

async fn prune(arguments: &ArgMatches) -> Result<ExitCode> {
    let mut config = Config::load(arguments)?;
    let file = config.baseline()?;
    let mut baseline = file.read()?;
    config.enter_scratch(Contents::WorkingTree)?;
    config.migrate()?;
    let mut gone = Vec::new();
    for known in &baseline.known {
        let finding = &known.finding;
        let verdict = match try_again(finding, &config).await? {
            Replayed::Gone => {
                gone.push(finding.id.clone());
                "gone".to_owned()
            }
            Replayed::StillThere(_) => "still there".to_owned(),
            Replayed::Diverged { reason, .. } => format!("kept, since it could not be tried: {reason}"),
        };
        terminal::print(&format!(
            "{}\n",
            printable(&format!("{} {}: {verdict}", finding.id, finding.message))
        ))?;
    }
    if !gone.is_empty() {
        baseline.known.retain(|known| !gone.contains(&known.finding.id));
        file.write(&baseline)?;
    }
    terminal::print(&format!(
        "Removed {} from {}.\n",
        counted(gone.len() as u64, "finding"),
        file.path.display()
    ))?;
    Ok(ExitCode::SUCCESS)
}

/// The application is started anew for each, so that one replay's death is not the next one's.
async fn try_again(finding: &Finding, config: &Config) -> Result<Replayed> {
    if is_from_lint(finding) {
        let again = config.linted()?.run.findings.iter().find(|again| again.id == finding.id);
        return Ok(again.map_or(Replayed::Gone, |again| Replayed::StillThere(Box::new(again.clone()))));
    }
    // A check that is turned off sees nothing, which is not the same as the fault being gone.
    let settings =
        &Settings { rules: Vec::new(), journal: None, ..config.settings(Settings::new(config.url()?))? };
    let (launch, extras) = (config.launch()?, config.extras()?);
    let saved = SavedFinding {
        needs_login: finding.signed_in,
        ..SavedFinding::of(finding.clone(), settings.http.start.to_string())
    };
    if let Some(lack) = replay::lack(&saved, settings, &extras, launch.is_some()) {
        return Ok(Replayed::Diverged { step: 1, reason: lack.to_owned() });
    }
    let Some(launch) = launch else { return Ok(replay_with(settings.clone(), &extras, finding).await?) };
    match replay::with_application(&launch, settings.clone(), &extras, &saved, StopSignals::listen()?).await {
        Ok(replayed) => Ok(replayed?),
        Err(_) => bail!("the baseline is unchanged"),
    }
}
