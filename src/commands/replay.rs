//! `stumble replay`: one saved finding, again. Its exit statuses are those of `git bisect run`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, anyhow};
use clap::{Arg, ArgMatches, Command, value_parser};
use stumble_crawler::checks::is_death;
use stumble_crawler::driver::Http;
use stumble_crawler::{Extras, Replayed, RunError, Settings, replay_with};
use stumble_report::check::Family;
use stumble_report::files;
use stumble_report::format::terminal::{self as format, printable};
use stumble_report::log::LogError;
use stumble_report::replay::SavedFinding;
use stumble_scratch::Contents;
use stumble_supervisor::{Application, Launch, environment};
use url::{Position, Url};

use crate::config::{Config, keys, parse};
use crate::signals::StopSignals;
use crate::terminal;

const GONE: u8 = 0;
const STILL_THERE: u8 = 1;
const COULD_NOT_TELL: u8 = 125;

const AFTER_HELP: &str = "\
The file holds no password: the login comes from flags, stumble.toml or STUMBLE_USER.

Exit status: 0 gone, 1 still there, 125 could not get that far, 2 bad file or flag.
During a `git bisect`, 2 becomes 125.

Examples:
  stumble replay .stumble/findings/5e0c7a91b2d4.json
  stumble replay finding.json --url localhost:9000 --user ann:secret --log server.log
  stumble replay finding.json --app 'npm start'";

pub fn command() -> Command {
    let file = Arg::new("file").value_name("FILE").required(true).value_parser(value_parser!(PathBuf));
    Command::new("replay")
        .about("Take a saved finding's steps again, and say whether it is still there")
        .after_help(AFTER_HELP)
        .arg(file.help("A finding that a walk saved"))
        .arg(keys::URL.flag().help("Where the application is now [default: where it was found]"))
        .arg(keys::CONFIG.flag())
        .args(
            [keys::BROWSING, keys::SIGNING_IN, keys::SCOPE, keys::SERVER, keys::COPYING]
                .iter()
                .flat_map(keys::Group::flags),
        )
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    match Box::pin(replay(arguments)).await {
        // Any file that a replay reads may be absent or different on an old commit, and git takes 2 for "bad".
        Err(error) if is_bisecting() => {
            terminal::print_error(&error);
            Ok(COULD_NOT_TELL.into())
        }
        outcome => outcome,
    }
}

/// Whether `git bisect` is under way in the current folder's work tree.
fn is_bisecting() -> bool {
    let mut git = std::process::Command::new("git");
    environment::isolate_from_git(&mut git);
    git.args(["bisect", "log"]).output().is_ok_and(|output| output.status.success())
}

async fn replay(arguments: &ArgMatches) -> Result<ExitCode> {
    let path: &PathBuf = arguments.get_one("file").expect("clap requires it");
    let cannot_replay = || format!("cannot replay {}", path.display());
    let saved = SavedFinding::from_json(&files::read_text(path)?).with_context(cannot_replay)?;
    let mut config = Config::load(arguments)?;
    config.enter_scratch(Contents::WorkingTree)?;
    let elsewhere = config.is_flag(&keys::URL).then(|| config.url()).transpose()?;
    let mut settings = config.settings(defaults(&saved, elsewhere).with_context(cannot_replay)?)?;
    // A check that is turned off sees nothing, which is not the same as the fault being gone.
    settings.rules.clear();
    // The file's journal is the walk's, which a replay must not overwrite.
    settings.journal = None;

    let (launch, extras) = (config.launch()?, config.extras()?);
    if let Some(lack) = lack(&saved, &settings, &extras, launch.is_some()) {
        terminal::print_error(&anyhow!(lack).context(cannot_replay()));
        return Ok(COULD_NOT_TELL.into());
    }
    if let Err(error) = config.migrate() {
        terminal::print_error(&error);
        return Ok(COULD_NOT_TELL.into());
    }
    let replayed = match launch {
        Some(launch) => {
            match with_application(&launch, settings, &extras, &saved, StopSignals::listen()?).await {
                Ok(replayed) => replayed,
                Err(status) => return Ok(status.into()),
            }
        }
        None => replay_with(settings, &extras, &saved.finding).await,
    };
    match replayed {
        Ok(Replayed::Gone) if extras.own_origins.is_empty() && was_sent_elsewhere(&saved) => {
            let lack = anyhow!("its request goes to another origin: give the run's --own-origin");
            terminal::print_error(&lack.context(cannot_replay()));
            Ok(COULD_NOT_TELL.into())
        }
        Ok(replayed) => {
            let (status, text) = verdict(&saved, &replayed);
            terminal::print(&config.with_own_paths(text)?)?;
            Ok(status.into())
        }
        Err(error) if is_bad_setting(&error) => Err(error.into()),
        Err(error) => {
            terminal::print_error(&error.into());
            Ok(COULD_NOT_TELL.into())
        }
    }
}

/// Whether a page met the fault at another origin. No step names that one, and the browser blocks it in silence.
fn was_sent_elsewhere(saved: &SavedFinding) -> bool {
    let origin = |url: &str| Url::parse(url).ok().map(|url| url.origin());
    let found_at = saved.finding.url.as_deref().and_then(origin);
    saved.finding.browser && found_at.is_some() && found_at != origin(&saved.target)
}

fn is_bad_setting(error: &RunError) -> bool {
    match error {
        // Another commit may bring the folder.
        RunError::Log(LogError::NoFolder(_)) => false,
        RunError::Setup(_) | RunError::Log(_) | RunError::Browser(_) => true,
        _ => false,
    }
}

/// Replays between the application's start and stop. The outer error is the exit status, if it got no further.
pub async fn with_application(
    launch: &Launch,
    mut settings: Settings,
    extras: &Extras,
    saved: &SavedFinding,
    mut signals: StopSignals,
) -> Result<Result<Replayed, RunError>, u8> {
    // A signal's status makes `git bisect run` stop, where 125 would have it go on.
    let mut status = COULD_NOT_TELL;
    let mut signal = async || {
        status = signals.next().await.try_into().unwrap_or(u8::MAX);
        anyhow!("stopped by a signal")
    };
    let replayed = match Application::start(launch, &settings.http, signal()).await {
        Ok(application) => {
            settings.server = Some(application.feed());
            let replayed = tokio::select! {
                replayed = replay_with(settings, extras, &saved.finding) => Ok(replayed),
                error = signal() => Err(error),
            };
            // Another signal drops the application, which kills it.
            tokio::select! {
                () = application.stop() => replayed,
                error = signal() => Err(error),
            }
        }
        Err(error) => Err(error),
    };
    replayed.inspect_err(terminal::print_error).map_err(|_| status)
}

/// The settings of the run that saved the finding, moved to `elsewhere` if that is given.
fn defaults(saved: &SavedFinding, elsewhere: Option<Url>) -> Result<Settings> {
    let found_at = parse::target(&saved.target).context("bad `target`")?.url;
    let start = match elsewhere {
        Some(url) if &url[Position::BeforePath..] == "/" => moved(&found_at, &url),
        Some(url) => url,
        None => found_at.clone(),
    };
    let mut settings = Settings::new(start.clone());
    if let Some(login_url) = &saved.login_url {
        settings.http.login_url =
            Some(moved(&parse::relative_url(login_url, &found_at).context("bad `login_url`")?, &start));
    }
    if let Some(seconds) = saved.timeout_seconds {
        settings.http.timeout = parse::seconds(seconds).context("bad `timeout_seconds`")?;
    }
    if let Some(seconds) = saved.slow_seconds {
        settings.http.slow = parse::seconds(seconds).context("bad `slow_seconds`")?;
    }
    // A server at another URL may write to another log, and the old one's silence would read as "gone".
    if start.origin() == found_at.origin() && saved.logs.iter().map(PathBuf::as_path).all(Path::is_file) {
        settings.logs.clone_from(&saved.logs);
    }
    Ok(settings)
}

/// The path and query of `url` at the origin of `to`.
fn moved(url: &Url, to: &Url) -> Url {
    let mut moved = to.clone();
    moved.set_path(url.path());
    moved.set_query(url.query());
    moved
}

/// What the replay has not been given, and without which it would call the finding gone.
pub fn lack(
    saved: &SavedFinding,
    settings: &Settings,
    extras: &Extras,
    starts_application: bool,
) -> Option<&'static str> {
    let (family, http) = (Family::of(&saved.finding.check), &settings.http);
    if saved.needs_login && !Http::with_extras(http, extras).is_ok_and(|http| http.has_login()) {
        Some(
            "it needs a login: give --user NAME:PASSWORD, STUMBLE_USER, or the run's --cookie, --header or --storage",
        )
    } else if family == Some(Family::Server)
        && !is_death(&saved.finding)
        && settings.logs.is_empty()
        && !starts_application
    {
        Some("it shows only in the server's log or reports: give --log FILE or --app COMMAND")
    } else if family == Some(Family::Spec) && settings.tables.is_none() {
        Some("it needs its decision tables: give the run's --spec FILE")
    } else if family == Some(Family::Contract) && settings.contracts.is_empty() {
        Some("it needs its [[contract]]: run it beside the run's stumble.toml, or give --config FILE")
    } else {
        None
    }
}

fn verdict(saved: &SavedFinding, replayed: &Replayed) -> (u8, String) {
    let finding = &saved.finding;
    match replayed {
        Replayed::StillThere(found) => {
            (STILL_THERE, format!("{}\nStill there.\n", format::finding(found, None)))
        }
        Replayed::Gone => {
            let doubt = match finding.reproduced {
                Some(true) => "",
                Some(false) => "These steps did not bring it back in its own run either.\n",
                None => "Its own run never confirmed that these steps cause it.\n",
            };
            (GONE, format!("Gone: {}: {}\n{doubt}", printable(&finding.check), printable(&finding.message)))
        }
        Replayed::Diverged { step, reason } => {
            let taken = (1..).zip(&finding.steps).take(*step);
            let taken: Vec<_> = taken
                .map(|(number, step)| format!("  {number}. {}\n", printable(&step.to_string())))
                .collect();
            let (all, reason) = (finding.steps.len(), printable(reason));
            (
                COULD_NOT_TELL,
                format!("{}\nThe application differs at step {step} of {all}: {reason}\n", taken.concat()),
            )
        }
    }
}
