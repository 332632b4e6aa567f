//! Which driver a job walks with next, in a run with a browser.

/// For each second in the browser, this much goes to walks without it. Those are many times faster.
const TIME_SHARE: f64 = 0.3;
/// The same for each step, in a run without a time limit.
const STEP_SHARE: f64 = 0.7;

/// What one job has spent with each driver, in seconds or in steps.
#[derive(Debug)]
pub struct Turns {
    browser: f64,
    http: f64,
}

impl Turns {
    /// The second job begins without the browser, so that even a short run has both.
    pub fn of_job(number: usize) -> Self {
        Self { browser: f64::from(number == 1), http: 0.0 }
    }

    pub fn is_browsers(&self) -> bool {
        self.http >= self.browser
    }

    /// Notes a walk. `seconds` are given in a run with a time limit.
    pub fn note(&mut self, in_browser: bool, steps: u64, seconds: Option<f64>, had_work: bool) {
        let (spent, share) = seconds.map_or((steps as f64, STEP_SHARE), |seconds| (seconds, TIME_SHARE));
        if in_browser {
            self.browser += spent * share;
        } else {
            self.http += spent;
            if !had_work {
                self.http = self.http.max(self.browser);
            }
        }
    }
}
