//! A run with a person watching: a live progress line, and signals that end it in good order.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use stumble_crawler::focus::Guidance;
use stumble_crawler::{Control, Extras, Settings};
use stumble_report::format::terminal::{counted, printable, progress};
use stumble_report::lines::LineCoverage;
use stumble_report::{Gap, GapKind, Run};
use stumble_scratch::diff::Diff;
use stumble_supervisor::{Application, Launch};
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::measuring::Measuring;
use crate::signals::StopSignals;
use crate::terminal;

const REDRAW_INTERVAL: Duration = Duration::from_millis(100);
/// The part of the wall time that is kept for stopping the application.
const SHUTDOWN_RESERVE: Duration = Duration::from_millis(300);
/// No more than one part in this many of the time goes to waiting for the changed files' functions.
const MAX_DESCRIBING_PART: u32 = 4;

/// Walks until the budget is spent or a signal comes. A second signal ends the process at once.
///
/// With a `launch`, it starts the application first and stops it afterwards, both within the budget. With
/// `measuring` too, it returns the lines that ran, and begins with the routes that reach the `diff`.
pub async fn walk(
    mut settings: Settings,
    extras: &Extras,
    launch: Option<&Launch>,
    measuring: Option<&Measuring>,
    diff: Option<&Diff>,
) -> Result<(Run, Option<LineCoverage>)> {
    let began = Instant::now();
    let mut launch = launch.cloned();
    let measurement = measuring.zip(launch.as_mut()).map(|(measuring, launch)| measuring.begin(launch));
    let control = Control::default();
    // indicatif draws nothing unless standard error is a terminal.
    let line = ProgressBar::new_spinner()
        .with_style(ProgressStyle::with_template("{spinner} {elapsed:>3}  {wide_msg}")?)
        .with_finish(ProgressFinish::AndClear);
    let stopped = watch::Sender::new(false);
    // Dropping the set ends the task, so that a later signal is the caller's to handle.
    let mut listening = JoinSet::new();
    listening.spawn(stop_on_signal(StopSignals::listen()?, control.clone(), stopped.clone(), line.clone()));

    let mut application = None;
    if let Some(launch) = &launch {
        line.set_message("starting the application");
        line.enable_steady_tick(REDRAW_INTERVAL);
        let started =
            Application::start(launch, &settings.http, cancelled(&stopped, settings.duration)).await;
        line.disable_steady_tick();
        application = Some(started.inspect_err(|_| line.finish_and_clear())?);
        settings.server = application.as_ref().map(Application::feed);
    }
    let mut extras = extras.clone();
    let tracer = match measuring.zip(measurement) {
        Some((measuring, Ok(measurement))) => {
            let has_waited = cancelled(&stopped, settings.duration.map(|all| all / MAX_DESCRIBING_PART));
            let tracer = Arc::new(measuring.trace(measurement, diff, has_waited).await);
            extras.guidance.remembered = tracer.recall();
            extras.guidance.tracer = Some(tracer.clone());
            Some(Ok(tracer))
        }
        Some((_, Err(error))) => Some(Err(error)),
        None => None,
    };
    if application.is_some() {
        settings.duration =
            settings.duration.map(|all| all.saturating_sub(began.elapsed() + SHUTDOWN_RESERVE.min(all / 10)));
    }
    if let Some(start) = starting_point(&extras.guidance) {
        line.suspend(|| terminal::print_aside(&start));
    }

    let drawing = tokio::spawn(draw(control.clone(), line.clone()));
    let run = stumble_crawler::walk_with(settings, &extras, control.clone()).await;
    let was_stopped = *stopped.borrow();
    let mut measured = None;
    if let (Some(measuring), Some(tracer), Ok(_)) = (measuring, &tracer, &run) {
        measured = Some(measuring.finish(tracer).await);
    }
    if let Some(application) = application {
        application.stop().await;
    }
    drawing.abort();
    let _ = drawing.await;
    line.finish_and_clear();
    let mut run = run?;
    for summary in control.login_summary().into_iter().chain(control.api_summary()) {
        terminal::print_aside(&format!("{}.\n", printable(&summary)));
    }
    if let Some(reason) = control.stop_reason().filter(|_| diff.is_some()) {
        terminal::print_aside(&format!("Stopped, since {reason}.\n"));
    }
    if was_stopped {
        let (subject, reason) = ("the run".into(), "stopped by a signal".into());
        run.gaps.insert(0, Gap { kind: GapKind::EndedEarly, subject, reason, count: 1 });
    }
    Ok((run, measured.map(|(lines, _)| lines)))
}

fn starting_point(guidance: &Guidance) -> Option<String> {
    let groups = [
        (guidance.remembered.len(), "that ran the changed code before"),
        (guidance.declared.len(), "that the source has near the change"),
    ];
    let groups = groups.iter().filter(|(count, _)| *count > 0);
    let groups: Vec<_> =
        groups.map(|(count, kind)| format!("{} {kind}", counted(*count as u64, "route"))).collect();
    (!groups.is_empty()).then(|| format!("Starting with {}.\n", groups.join(", and ")))
}

/// Ends when there is no more point in waiting for the application to start.
async fn cancelled(stopped: &watch::Sender<bool>, budget: Option<Duration>) -> anyhow::Error {
    let mut stopped = stopped.subscribe();
    tokio::select! {
        _ = stopped.wait_for(|stopped| *stopped) => anyhow!("stopped by a signal before the application had answered"),
        () = tokio::time::sleep(budget.unwrap_or_default()), if budget.is_some() => {
            anyhow!("the run's time (--for) was over before the application had answered")
        }
    }
}

async fn draw(control: Control, line: ProgressBar) {
    while !line.is_hidden() {
        let now = control.progress();
        line.set_message(format!("{}, {}", progress(&now.stats), counted(now.findings as u64, "finding")));
        line.tick();
        tokio::time::sleep(REDRAW_INTERVAL).await;
    }
}

async fn stop_on_signal(
    mut signals: StopSignals,
    control: Control,
    stopped: watch::Sender<bool>,
    line: ProgressBar,
) {
    signals.next().await;
    stopped.send_replace(true);
    control.stop();
    line.suspend(|| terminal::print_aside("Stopping. Press Ctrl-C again to quit without a report.\n"));
    let status = signals.next().await;
    line.finish_and_clear();
    stumble_supervisor::kill_all();
    std::process::exit(status);
}
