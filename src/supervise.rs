//! A run with a person watching: a live progress line, and signals that end it in good order.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use stumble_crawler::{Control, Settings};
use stumble_report::format::terminal::{counted, progress};
use stumble_report::{Gap, GapKind, Run};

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
    let stopped = Arc::new(AtomicBool::new(false));
    tokio::spawn(stop_on_signal(StopSignals::listen()?, control.clone(), Arc::clone(&stopped), line.clone()));
    let drawing = tokio::spawn(draw(control.clone(), line.clone()));

    let run = stumble_crawler::walk(settings, control).await;
    drawing.abort();
    let _ = drawing.await;
    line.finish_and_clear();
    let mut run = run?;
    if stopped.load(Ordering::SeqCst) {
        let (subject, reason) = ("the run".into(), "stopped by a signal".into());
        run.gaps.insert(0, Gap { kind: GapKind::EndedEarly, subject, reason, count: 1 });
    }
    Ok(run)
}

async fn draw(control: Control, line: ProgressBar) {
    while !line.is_hidden() {
        let now = control.progress();
        line.set_message(format!("{}, {}", progress(&now.stats), counted(now.findings as u64, "finding")));
        line.tick();
        tokio::time::sleep(REDRAW).await;
    }
}

async fn stop_on_signal(
    mut signals: StopSignals,
    control: Control,
    stopped: Arc<AtomicBool>,
    line: ProgressBar,
) {
    signals.next().await;
    stopped.store(true, Ordering::SeqCst);
    control.stop();
    line.suspend(|| terminal::print_aside("Stopping. Press Ctrl-C again to quit without a report.\n"));
    let status = signals.next().await;
    line.finish_and_clear();
    std::process::exit(status);
}
