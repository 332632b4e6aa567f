//! `stumble smoke`: the run before a commit.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::Result;
use clap::{ArgMatches, Command};
use stumble_crawler::{Settings, Watchlist};
use stumble_report::Finding;
use stumble_report::check::Family;
use stumble_scratch::Contents;

use crate::config::{Config, keys};
use crate::linted::is_from_lint;
use crate::outputs::Outputs;
use crate::terminal;

const DEFAULT_BUDGET: Duration = Duration::from_mins(5);

const ADVICE: &str = "To live with these for now: stumble baseline accept\n";

const AFTER_HELP: &str = "\
It lints the source, starts the application, replays the findings of earlier runs, and walks, beginning with
the routes that reach your change. It ends at the first confirmed error that the baseline does not know, or when
it is done. A finding that does not come back is shown and fails nothing. With --coverage, it lists the changed
lines that never ran. With --scratch, it does all that in a copy of what is staged. `stumble init` turns both on.

Exit status: 0 nothing new, 1 something new, 2 could not run.

Examples:
  stumble smoke
  stumble smoke --keep-going --for 2m
  stumble smoke --base origin/main --junit stumble.xml --sarif stumble.sarif --html stumble.html";

pub fn command() -> Command {
    let groups = [
        keys::BUDGET,
        keys::GUARDING,
        keys::BROWSING,
        keys::SIGNING_IN,
        keys::SCOPE,
        keys::SERVER,
        keys::COPYING,
        keys::STAGING,
        keys::REPORTS,
        keys::MEASURING,
    ];
    Command::new("smoke")
        .about("Test a change for up to five minutes before its commit, and fail only on what is new")
        .after_help(AFTER_HELP)
        .args([keys::URL.positional(), keys::CONFIG.flag()])
        .args(groups.iter().flat_map(keys::Group::flags))
        .mut_arg(keys::FOR.name, |flag| {
            flag.help("Stop after this long, start-up included [default: 5m without --steps]")
        })
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let began = Instant::now();
    let mut config = Config::load(arguments)?;
    if config.skips_commit()? {
        terminal::print_aside("Only documentation is staged, so there is nothing to test.\n");
        return Ok(ExitCode::SUCCESS);
    }
    let diff = config.diff()?;
    config.enter_scratch(if config.is_on(&keys::UNSTAGED) {
        Contents::WorkingTree
    } else {
        Contents::Staged
    })?;
    let mut settings =
        config.settings(Settings { duration: Some(DEFAULT_BUDGET), ..Settings::new(config.url()?) })?;
    let outputs = Outputs { needs_proof: true, ..config.outputs()? };
    let baseline = config.baseline()?.read()?;

    let known: Vec<_> =
        baseline.current(crate::baseline::today()).map(|known| known.finding.clone()).collect();
    let linted = config.linted()?;
    let is_new = |finding: &&Finding| known.iter().all(|known| known.id != finding.id);
    if !config.is_on(&keys::KEEP_GOING)
        && linted.run.findings.iter().filter(is_new).any(|finding| outputs.fails(finding))
    {
        let status = super::Reporter::new(&config)?.report(linted.run.clone(), Family::Lint).await;
        terminal::print_aside(ADVICE);
        return status;
    }
    config.migrate()?;
    settings.duration = settings.duration.map(|all| all.saturating_sub(began.elapsed()));
    let known: Vec<_> = known.into_iter().filter(|known| !is_from_lint(known)).collect();
    let mut earlier = outputs.earlier_findings();
    earlier.retain(|saved| known.iter().all(|known| known.id != saved.id));
    settings.watchlist = Watchlist {
        known: known.iter().map(|known| known.id.clone()).collect(),
        earlier: [earlier, known].concat(),
        stop_at: outputs.fail_on.filter(|_| !config.is_on(&keys::KEEP_GOING)),
    };
    let run = super::walk::walk_and_report(&config, &settings, &outputs, Some((linted, &diff))).await?;
    if run.findings.iter().any(|finding| outputs.fails(finding)) {
        terminal::print_aside(ADVICE);
    }
    Ok(outputs.exit_status(&run))
}
