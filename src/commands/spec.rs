//! `stumble spec`: decision tables against finished logs or live ones.

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::{Arg, ArgAction, ArgMatches, Command};
use stumble_report::check::Family;
use stumble_report::format::terminal as format;
use stumble_report::log::{LogFollower, LogReader};
use stumble_report::{Run, Stats};
use stumble_spec::{Live, Outcome, check_finished};
use tokio::sync::mpsc;

use crate::config::{Config, keys};
use crate::signals::StopSignals;
use crate::tables::Tables;
use crate::terminal;

const STANDARD_INPUT: &str = "-";
const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How many lines of standard input wait to be judged.
const BACKLOG: usize = 4096;

const AFTER_HELP: &str = "\
Several logs are merged by time. Without --log it reads standard input.

Exit status: 0 no case failed, 1 one did, 2 could not run.

Examples:
  stumble spec receipts.md --log shop.log --log mail.log
  stumble spec boot.md --log console.log --follow --for 10m
  stumble spec receipts.md --log old.log --time-format '%d/%m/%Y %H:%M:%S'";

pub fn command() -> Command {
    let follow = Arg::new("follow").long("follow").action(ArgAction::SetTrue);
    Command::new("spec")
        .about("Check logs against decision tables")
        .after_help(AFTER_HELP)
        .args([
            keys::SPEC.positional().help("The Markdown file with the tables"),
            keys::LOG.flag().help("A log to check; - is standard input; may be repeated"),
            follow.help("Read on as the logs grow, until Ctrl-C or the end of standard input"),
            keys::FOR.flag().help("Stop following after this long").requires("follow"),
            keys::TIME_FORMAT.flag(),
            keys::TIME_ZONE.flag(),
            keys::CONFIG.flag(),
        ])
        .args(keys::REPORTS.flags().filter(|flag| flag.get_id() != keys::JOURNAL.name))
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let config = Config::load(arguments)?;
    let tables = config
        .tables()?
        .context("no tables to check: give their file, as in `stumble spec rules.md --log app.log`")?;
    let mut logs = config.logs()?;
    if logs.is_empty() {
        ensure!(
            !io::IsTerminal::is_terminal(&io::stdin()),
            "no log to check: give --log FILE, or pipe one in"
        );
        logs.push(STANDARD_INPUT.into());
    }
    let reporter = super::Reporter::new(&config)?;

    let (began, is_live) = (Instant::now(), arguments.get_flag("follow"));
    let outcome = if is_live {
        follow(&tables, &logs, config.flagged_duration()?).await?
    } else {
        check(&tables, &logs)?
    };
    let Outcome { findings, coverage, gaps, lines } = outcome;
    let stats = Stats { lines: Some(lines), seconds: began.elapsed().as_secs_f64(), ..Stats::default() };
    let run = Run { stats, findings, coverage, gaps, ..Run::of(tables.path.display().to_string()) };
    reporter.report(run, Family::Spec).await
}

fn name(log: &Path) -> String {
    if log == STANDARD_INPUT { "standard input".to_owned() } else { log.display().to_string() }
}

fn check(tables: &Tables, logs: &[PathBuf]) -> Result<Outcome> {
    let cannot_read = |log: &Path| format!("cannot read {}", name(log));
    let open = |log: &PathBuf| -> Result<LogReader<Box<dyn io::Read>>> {
        if log == STANDARD_INPUT {
            return Ok(LogReader::new(Box::new(io::stdin())));
        }
        Ok(LogReader::new(Box::new(std::fs::File::open(log).with_context(|| cannot_read(log))?)))
    };
    let mut readers: Vec<_> = logs.iter().map(open).collect::<Result<_>>()?;
    let outcome = check_finished(
        tables.spec.clone(),
        &tables.time_settings(),
        logs.iter().map(|log| name(log)).zip(&mut readers).collect(),
    );
    for (log, reader) in logs.iter().zip(readers) {
        reader.finish().with_context(|| cannot_read(log))?;
    }
    Ok(outcome?)
}

async fn follow(tables: &Tables, logs: &[PathBuf], duration: Option<Duration>) -> Result<Outcome> {
    let (mut signals, began) = (StopSignals::listen()?, Instant::now());
    let mut live = Live::new(
        tables.spec.clone(),
        &tables.time_settings(),
        logs.iter().map(|log| name(log)).collect(),
        began,
    );
    let files = logs.iter().enumerate().filter(|(_, log)| *log != STANDARD_INPUT);
    let mut files: Vec<_> =
        files.map(|(index, log)| Ok((index, LogFollower::from_start(log)?))).collect::<Result<_>>()?;
    let mut input = logs.iter().position(|log| log == STANDARD_INPUT).map(|index| (index, read_input()));
    let mut is_last = false;
    loop {
        let mut batches: Vec<_> = files.iter_mut().map(|(index, file)| (*index, file.poll())).collect();
        if let Some((index, lines)) = &mut input {
            is_last |= lines.is_closed() && lines.is_empty();
            batches.push((*index, std::iter::from_fn(|| lines.try_recv().ok()).take(BACKLOG).collect()));
        }
        let is_quiet = batches.iter().all(|(_, lines)| lines.is_empty());
        live.push(batches, Instant::now(), None)?;
        if is_quiet {
            live.tick(Instant::now());
        }
        for finding in live.new_findings() {
            terminal::print_aside(&format!("{}\n", format::headline(finding)));
        }
        if is_last {
            return Ok(live.finish());
        }
        tokio::select! {
            biased;
            _ = signals.next() => is_last = true,
            () = tokio::time::sleep(if is_quiet { POLL_INTERVAL } else { Duration::ZERO }) => {}
        }
        is_last |= duration.is_some_and(|duration| began.elapsed() >= duration);
    }
}

fn read_input() -> mpsc::Receiver<String> {
    let (sender, lines) = mpsc::channel(BACKLOG);
    std::thread::spawn(move || LogReader::new(io::stdin()).try_for_each(|line| sender.blocking_send(line)));
    lines
}
