//! Which driver a worker walks with next, in a run with a browser.

/// For each second in the browser, this much goes to walks without it. Those are many times faster.
const HTTP_TIME_SHARE: f64 = 0.3;
/// The same for each step, in a run without a time limit.
const HTTP_STEP_SHARE: f64 = 0.7;
/// A factor for both where a document tells of calls that no page makes.
const WITH_API: f64 = 6.0;
/// A walk with no more steps has found nothing to do.
const MAX_IDLE_STEPS: u64 = 10;

/// What one worker has spent with each driver, in seconds or in steps.
#[derive(Debug)]
pub struct DriverShare {
    pub has_api: bool,
    browser: f64,
    http: f64,
}

impl DriverShare {
    /// The second worker begins without the browser, so that even a short run has both.
    pub fn of_worker(number: usize) -> Self {
        Self { has_api: false, browser: f64::from(number == 1), http: 0.0 }
    }

    pub fn is_browsers_turn(&self) -> bool {
        self.http >= self.browser
    }

    /// Notes a walk. `seconds` are given in a run with a time limit.
    pub fn note(&mut self, in_browser: bool, steps: u64, seconds: Option<f64>) {
        let (spent, share) =
            seconds.map_or((steps as f64, HTTP_STEP_SHARE), |seconds| (seconds, HTTP_TIME_SHARE));
        if in_browser {
            self.browser += spent * share * if self.has_api { WITH_API } else { 1.0 };
        } else {
            self.http += spent;
            if steps <= MAX_IDLE_STEPS {
                self.http = self.http.max(self.browser);
            }
        }
    }
}
