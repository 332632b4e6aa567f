//! Which driver a worker walks with next, in a run with a browser.

/// For each second in the browser, this much goes to walks without it. Those are many times faster.
const HTTP_TIME_SHARE: f64 = 0.3;
/// The same for each step, in a run without a time limit.
const HTTP_STEP_SHARE: f64 = 0.7;
/// With a document, each so many of its operations add that share once more, up to a factor.
const OPERATIONS_PER_SHARE: f64 = 40.0;
const MAX_API_FACTOR: f64 = 6.0;
/// All workers but the first then begin without the browser, for this long an operation.
const SECONDS_PER_OPERATION: f64 = 0.3;
const STEPS_PER_OPERATION: f64 = 3.0;
/// A walk with no more steps has found nothing to do.
const MAX_IDLE_STEPS: u64 = 10;

/// What one worker has spent with each driver, in seconds or in steps.
#[derive(Debug)]
pub struct DriverShare {
    api_factor: f64,
    browser: f64,
    http: f64,
}

impl DriverShare {
    /// The second worker begins without the browser, so that even a short run has both.
    fn of_worker(number: usize) -> Self {
        Self { api_factor: 1.0, browser: f64::from(number == 1), http: 0.0 }
    }

    /// The same in a run whose document has so many operations, which only the other driver calls.
    pub fn with_operations(number: usize, operations: usize, is_timed: bool) -> Self {
        let (mut share, operations) = (Self::of_worker(number), operations as f64);
        share.api_factor = (1.0 + operations / OPERATIONS_PER_SHARE).min(MAX_API_FACTOR);
        if number > 0 {
            share.browser += operations * if is_timed { SECONDS_PER_OPERATION } else { STEPS_PER_OPERATION };
        }
        share
    }

    pub fn is_browsers_turn(&self) -> bool {
        self.http >= self.browser
    }

    /// Notes a walk. `seconds` are given in a run with a time limit.
    pub fn note(&mut self, in_browser: bool, steps: u64, seconds: Option<f64>) {
        let (spent, share) =
            seconds.map_or((steps as f64, HTTP_STEP_SHARE), |seconds| (seconds, HTTP_TIME_SHARE));
        if in_browser {
            self.browser += spent * share * self.api_factor;
        } else {
            self.http += spent;
            if steps <= MAX_IDLE_STEPS {
                self.http = self.http.max(self.browser);
            }
        }
    }
}
