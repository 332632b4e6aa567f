//! What a run is given, and why it may not start.

use std::path::PathBuf;
use std::time::Duration;

use stumble_report::Values;
use stumble_report::log::{LogError, Rules};
use url::Url;

use crate::auth::LoginError;
use crate::base::Failure;
use crate::checks::{Contract, Rule};
use crate::execute::EntryError;
use crate::explore::Switch;
use crate::model::Knowledge;
use crate::net::browser::{Browser, BrowserError};
use crate::net::{Extras, Http, HttpSettings, SetupError};
use crate::observe::ServerFeed;

/// Everything that the user says about a run.
#[derive(Debug, Clone)]
pub struct Settings {
    /// Where the application is, how to sign in, and what to keep away from.
    pub http: HttpSettings,
    /// The seed of all random choices.
    pub seed: u64,
    /// The day around which dates are drawn, if not the real one.
    pub today: Option<jiff::civil::Date>,
    /// The most steps to walk.
    pub steps: Option<u64>,
    /// The most wall time to take, shrinking included.
    pub duration: Option<Duration>,
    /// How many visitors walk at once.
    pub jobs: usize,
    /// The browser, for walks and for the findings that need one.
    pub browser: Option<std::sync::Arc<dyn Browser>>,
    /// Whether to walk in it too.
    pub in_browser: bool,
    /// The server's logs.
    pub logs: Vec<PathBuf>,
    /// News of the server, where the caller has started it.
    pub server: Option<ServerFeed>,
    /// A file that gets one line for each step.
    pub journal: Option<PathBuf>,
    /// Values for named fields.
    pub values: Values,
    /// Checks that are turned off or re-ranked. The last rule that applies wins.
    pub rules: Vec<Rule>,
    /// What the user says must hold.
    pub contracts: Vec<Contract>,
    /// Decision tables over the logs and the server's output.
    pub tables: Option<std::sync::Arc<dyn Rules>>,
    /// The routes that the application's source declares.
    pub outline: std::sync::Arc<stumble_report::outline::Outline>,
    /// What an earlier run learned. The run puts what it has learned in its place.
    pub knowledge: Option<std::sync::Arc<std::sync::Mutex<Knowledge>>>,
    /// What earlier runs found.
    pub watchlist: super::Watchlist,
    /// Strategies to turn off, to measure what they pay.
    pub without: Vec<Switch>,
}

impl Settings {
    /// The defaults, without a budget.
    pub fn new(start: Url) -> Self {
        Self {
            http: HttpSettings::new(start),
            seed: 0,
            today: None,
            steps: None,
            duration: None,
            jobs: 4,
            browser: None,
            in_browser: false,
            logs: Vec::new(),
            server: None,
            journal: None,
            values: Values::new(),
            rules: Vec::new(),
            contracts: Vec::new(),
            tables: None,
            outline: std::sync::Arc::default(),
            knowledge: None,
            watchlist: super::Watchlist::default(),
            without: Vec::new(),
        }
    }

    /// The client for a run with these settings.
    #[doc(hidden)]
    pub fn client(&self, extras: &Extras) -> Result<Http, SetupError> {
        Http::with_extras(&self.http, &Extras { login_values: self.values.clone(), ..extras.clone() })
    }
}

/// Why a run could not start.
#[derive(Debug, thiserror::Error)]
pub enum RunError {
    /// The settings for HTTP are wrong.
    #[error(transparent)]
    Setup(#[from] SetupError),
    /// A log cannot be followed.
    #[error(transparent)]
    Log(#[from] LogError),
    /// The journal cannot be written.
    #[error("cannot write the journal {}", path.display())]
    Journal {
        /// The file.
        path: PathBuf,
        /// The cause.
        source: std::io::Error,
    },
    /// There is no browser.
    #[error(transparent)]
    Browser(#[from] BrowserError),
    /// The login failed.
    #[error(transparent)]
    Login(#[from] LoginError),
    /// The start URL gave no response.
    #[error("cannot open {url}")]
    NoAnswer {
        /// The start URL.
        url: String,
        /// The cause.
        source: Failure,
    },
    /// The start URL's response leads nowhere.
    #[error("{url} answered {status}, with nothing to walk; {advice}")]
    DeadEnd {
        /// The start URL.
        url: String,
        /// Its status.
        status: http::StatusCode,
        /// What to do about it.
        advice: &'static str,
    },
    /// The run was over before the application had answered.
    #[error("the run ended before the application had answered once")]
    NoTime,
}

impl From<EntryError> for RunError {
    fn from(error: EntryError) -> Self {
        match error {
            EntryError::Login(error) => error.into(),
            EntryError::Browser(error) => error.into(),
        }
    }
}
