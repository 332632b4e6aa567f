//! A `stumble serve` to send to, and a look into its database.

use std::io::{BufRead, BufReader};
use std::process::Child;

use stumble_collector::{Event, Issue, Query, Store, Which};
use tokio::runtime::Runtime;

use crate::stumble::Stumble;

/// A running inbox, which stops on drop.
pub struct Receiver {
    pub dsn: String,
    process: Child,
    store: Store,
    runtime: Runtime,
    _folder: Stumble,
}

impl Receiver {
    pub fn start() -> Self {
        let folder = Stumble::new();
        let mut process =
            folder.command(&["serve", "--listen", "127.0.0.1:0", "--db", "inbox.db"]).spawn().unwrap();
        let mut lines = BufReader::new(process.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let dsn = lines.find_map(|line| line.strip_prefix("DSN: ").map(str::to_owned)).unwrap();
        let runtime = Runtime::new().unwrap();
        let store = runtime.block_on(Store::open(folder.path("inbox.db").to_str().unwrap())).unwrap();
        Self { dsn, process, store, runtime, _folder: folder }
    }

    pub fn key(&self) -> String {
        url::Url::parse(&self.dsn).unwrap().username().to_owned()
    }

    /// Each issue's count and title, sorted.
    pub fn issues(&self) -> Vec<String> {
        let mut lines: Vec<_> =
            self.stored().iter().map(|issue| format!("{} {}", issue.count, issue.title)).collect();
        lines.sort();
        lines
    }

    /// The first and the latest event of each issue.
    pub fn events(&self) -> Vec<Event> {
        let event =
            |issue: &Issue, which| self.runtime.block_on(self.store.event(issue.id, which)).unwrap().unwrap();
        self.stored()
            .iter()
            .flat_map(|issue| [event(issue, Which::First), event(issue, Which::Latest)])
            .collect()
    }

    /// Each run's release.
    pub fn runs(&self) -> Vec<Option<String>> {
        self.runtime.block_on(self.store.runs(1, 100)).unwrap().into_iter().map(|run| run.release).collect()
    }

    fn stored(&self) -> Vec<Issue> {
        self.runtime.block_on(self.store.issues(1, &Query::default())).unwrap().issues
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
