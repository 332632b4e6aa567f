//! A run with a person watching: a live progress line, and signals that end it in good order.

use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use stumble_crawler::{Control, Settings};
use stumble_report::Run;
use stumble_report::format::terminal::{counted, progress};

use crate::signals::StopSignals;
use crate::terminal;

const REDRAW: Duration = Duration::from_millis(100);

/// Walks until the budget is spent or a signal comes. A second signal ends the process at once.
pub async fn walk(settings: Settings) -> Result<Run> {
    let control = Control::default();
    // indicatif draws nothing unless standard error is a terminal.
    let line = ProgressBar::new_spinner()
        .with_style(ProgressStyle::with_template("{spinner} {elapsed:>3}  {wide_msg}")?)
        .with_finish(ProgressFinish::AndClear);
    tokio::spawn(stop_on_signal(StopSignals::listen()?, control.clone(), line.clone()));
    let drawing = tokio::spawn(draw(control.clone(), line.clone()));

    let run = stumble_crawler::walk(settings, control).await;
    drawing.abort();
    let _ = drawing.await;
    line.finish_and_clear();
    Ok(run?)
}

async fn draw(control: Control, line: ProgressBar) {
    while !line.is_hidden() {
        let now = control.progress();
        line.set_message(format!("{}, {}", progress(&now.stats), counted(now.findings as u64, "finding")));
        line.tick();
        tokio::time::sleep(REDRAW).await;
    }
}

async fn stop_on_signal(mut signals: StopSignals, control: Control, line: ProgressBar) {
    signals.next().await;
    control.stop();
    line.suspend(|| terminal::print_aside("Stopping. Press Ctrl-C again to quit without a report.\n"));
    let status = signals.next().await;
    line.finish_and_clear();
    std::process::exit(status);
}
