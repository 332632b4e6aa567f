//! When the next request may go: the user's rate and the server's pleas, shared by all visitors.

use std::collections::HashSet;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use http::{HeaderMap, StatusCode, header};
use jiff::Timestamp;
use jiff::fmt::rfc2822::DateTimeParser;
use tokio::time::{Instant, sleep_until};

/// The longest pause that one `Retry-After` causes.
pub const MAX_PAUSE: Duration = Duration::from_secs(30);

/// The pause after a 429 that names none. It doubles while the refusals go on.
const FIRST_PAUSE: Duration = Duration::from_millis(250);

const MAX_CLOSED_PATHS: usize = 1000;

#[derive(Debug)]
pub(super) struct Pace {
    gap: Duration,
    /// Held while waiting. The lock is fair, so visitors go in the order they came.
    next_turn: tokio::sync::Mutex<Instant>,
    backoff: Mutex<Backoff>,
}

#[derive(Debug, Default)]
struct Backoff {
    until: Option<Instant>,
    refusals_in_a_row: u32,
    /// Paths that have answered 503 with `Retry-After`.
    closed_paths: HashSet<String>,
    /// The path whose limit says nothing about the rest.
    exempt_path: Option<String>,
}

impl Pace {
    pub(super) fn new(gap: Duration) -> Self {
        Self { gap, next_turn: Instant::now().into(), backoff: Mutex::default() }
    }

    /// Waits until a request may be sent.
    pub(super) async fn turn(&self) {
        let mut next_turn = self.next_turn.lock().await;
        loop {
            let due = self.backoff().until.map_or(*next_turn, |until| until.max(*next_turn));
            if due <= Instant::now() {
                break;
            }
            sleep_until(due).await;
        }
        *next_turn = Instant::now() + self.gap;
    }

    /// Takes note of a response, and pauses everyone if it asks for that.
    pub(super) fn heed(&self, path: &str, status: StatusCode, headers: &HeaderMap) {
        let mut backoff = self.backoff();
        let pause = match status {
            StatusCode::TOO_MANY_REQUESTS if backoff.exempt_path.as_deref() == Some(path) => return,
            StatusCode::TOO_MANY_REQUESTS => retry_after(headers)
                .filter(|pause| !pause.is_zero())
                .or(Some(FIRST_PAUSE * (1 << backoff.refusals_in_a_row.min(8)))),
            // One page that stays closed while the rest answers must not stall the run again and again.
            StatusCode::SERVICE_UNAVAILABLE => retry_after(headers).filter(|_| {
                backoff.closed_paths.len() >= MAX_CLOSED_PATHS
                    || backoff.closed_paths.insert(path.to_owned())
                    || backoff.refusals_in_a_row > 0
            }),
            _ => {
                backoff.refusals_in_a_row = 0;
                return;
            }
        };
        backoff.refusals_in_a_row = backoff.refusals_in_a_row.saturating_add(1);
        backoff.until = backoff.until.max(pause.map(|pause| Instant::now() + pause.min(MAX_PAUSE)));
    }

    pub(super) fn exempt(&self, path: &str) {
        self.backoff().exempt_path = Some(path.to_owned());
    }

    fn backoff(&self) -> MutexGuard<'_, Backoff> {
        self.backoff.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let text = headers.get(header::RETRY_AFTER)?.to_str().ok()?.trim();
    if let Ok(seconds) = text.parse() {
        return Duration::try_from_secs_f64(seconds).ok();
    }
    let parse = |date: &str| DateTimeParser::new().parse_timestamp(date).ok();
    // A date is on the server's clock, which may differ from ours.
    let now = headers.get(header::DATE).and_then(|date| parse(date.to_str().ok()?));
    Some(parse(text)?.duration_since(now.unwrap_or_else(Timestamp::now)).try_into().unwrap_or_default())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn asking(pause: &str) -> HeaderMap {
        HeaderMap::from_iter([
            (header::RETRY_AFTER, pause.parse().unwrap()),
            (header::DATE, "Wed, 21 Oct 2015 07:28:00 GMT".parse().unwrap()),
        ])
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_on_the_servers_clock() {
        let seconds = |text| retry_after(&asking(text)).map(|pause| pause.as_secs());
        assert_eq!(seconds("7"), Some(7));
        assert_eq!(seconds("Wed, 21 Oct 2015 07:28:09 GMT"), Some(9));
        assert_eq!(seconds("Wed, 21 Oct 2015 07:00:00 GMT"), Some(0));
        assert_eq!([seconds("soon"), seconds("-1"), seconds("inf")], [None; 3]);
    }

    #[test]
    fn a_pause_is_capped_and_one_closed_page_causes_only_one() {
        let pace = Pace::new(Duration::ZERO);
        pace.heed("/closed", StatusCode::SERVICE_UNAVAILABLE, &asking("86400"));
        assert!(pace.backoff().until.take().unwrap() <= Instant::now() + MAX_PAUSE);
        pace.heed("/", StatusCode::OK, &HeaderMap::new());
        pace.heed("/closed", StatusCode::SERVICE_UNAVAILABLE, &asking("86400"));
        assert_eq!(pace.backoff().until, None);
    }
}
