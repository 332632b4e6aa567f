//! The thread that sends reports, so that the program never waits for the inbox.

use std::backtrace::Backtrace;
use std::io::Write;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Condvar, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use crate::report::Report;

/// How many reports wait to be sent. Further ones are only logged.
const MAX_WAITING: usize = 100;
const TIMEOUT: Duration = Duration::from_secs(5);
/// How long the program's end waits for them.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(3);

type Waiting = (Report, Backtrace);

/// None if there is nowhere to send to.
static QUEUE: OnceLock<Option<SyncSender<Waiting>>> = OnceLock::new();
static UNSENT: (Mutex<usize>, Condvar) = (Mutex::new(0), Condvar::new());

#[allow(unsafe_code, reason = "the standard library has no hook for the end of the program")]
unsafe extern "C" {
    safe fn atexit(hook: extern "C" fn()) -> std::ffi::c_int;
}

pub fn send(report: Report, stack: impl FnOnce() -> Backtrace) {
    let Some(queue) = QUEUE.get_or_init(start) else { return };
    if *unsent() >= MAX_WAITING {
        return;
    }
    let waiting = (report, stack());
    let mut unsent = unsent();
    *unsent += usize::from(queue.try_send(waiting).is_ok());
}

/// Waits up to three seconds for the reports that are still to be sent. The program's end does so by itself.
pub fn flush() {
    drop(UNSENT.1.wait_timeout_while(unsent(), FLUSH_TIMEOUT, |unsent| *unsent > 0));
}

fn unsent() -> std::sync::MutexGuard<'static, usize> {
    UNSENT.0.lock().unwrap_or_else(PoisonError::into_inner)
}

fn start() -> Option<SyncSender<Waiting>> {
    extern "C" fn at_exit() {
        flush();
    }
    let dsn = std::env::var("SENTRY_DSN").ok().filter(|dsn| !dsn.is_empty())?;
    let Some(address) = store_url(dsn.trim()) else {
        warn("SENTRY_DSN is not like http://KEY@HOST:PORT/1");
        return None;
    };
    let (queue, waiting) = sync_channel(MAX_WAITING);
    std::thread::Builder::new()
        .name("stumble-probe".to_owned())
        .spawn(move || deliver(&address, &waiting))
        .ok()?;
    atexit(at_exit);
    Some(queue)
}

fn store_url(dsn: &str) -> Option<String> {
    let (scheme, rest) = dsn.split_once("://")?;
    let (key, rest) = rest.split_once('@')?;
    let (root, project) = rest.trim_end_matches('/').rsplit_once('/')?;
    Some(format!("{scheme}://{root}/api/{project}/store/?sentry_key={}", key.split(':').next()?))
}

fn deliver(address: &str, waiting: &Receiver<Waiting>) {
    let agent = ureq::Agent::config_builder().timeout_global(Some(TIMEOUT)).proxy(None).build().new_agent();
    let mut has_warned = false;
    for (report, stack) in waiting {
        let sent =
            agent.post(address).content_type("application/json").send(report.event(&stack).to_string());
        if let Some(error) = sent.err().filter(|_| !has_warned) {
            warn(&error.to_string());
            has_warned = true;
        }
        *unsent() -= 1;
        UNSENT.1.notify_all();
    }
}

fn warn(cause: &str) {
    let _ = writeln!(std::io::stderr(), "stumble-probe: cannot send reports: {cause}");
}
