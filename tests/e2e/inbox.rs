//! A running `stumble serve` on a free port.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use url::Url;

use crate::stumble::{Outcome, Stumble};

/// The server, killed on drop.
pub struct Inbox {
    pub process: Child,
    /// The first project's DSN.
    pub dsn: String,
    /// Such as `http://127.0.0.1:4000`, without a last slash.
    pub url: String,
}

/// What the server answered.
#[derive(Debug)]
pub struct Response {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Inbox {
    /// Its database is in `stumble`'s folder, unless `flags` name another.
    pub fn start(stumble: &Stumble, flags: &[&str]) -> Self {
        Self::of(stumble.command(&["serve", "--listen", "127.0.0.1:0"]).args(flags))
    }

    /// Runs any command that serves an inbox, and waits for its DSN.
    pub fn of(command: &mut Command) -> Self {
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::inherit()).spawn().unwrap();
        let mut lines = BufReader::new(process.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let dsn = lines.find_map(|line| line.strip_prefix("DSN: ").map(String::from));
        let dsn = dsn.expect("the inbox ended without printing a DSN");
        let url = Url::parse(&dsn).unwrap().origin().ascii_serialization();
        Self { process, dsn, url }
    }

    /// Stops it as a service manager does.
    pub fn stop(mut self) {
        kill_process(Pid::from_child(&self.process), Signal::TERM).unwrap();
        assert!(self.process.wait().unwrap().success());
    }

    pub fn key(&self) -> String {
        Url::parse(&self.dsn).unwrap().username().into()
    }

    /// One request by `curl`, with more of its `flags`. Redirects are not followed.
    pub fn curl(&self, path: &str, flags: &[&str]) -> Response {
        let mut curl = Command::new("curl");
        curl.args(["-qsSig", "--noproxy", "*", "--max-time", "60", "-H", "Expect:"]).args(flags);
        let outcome = Outcome::of(curl.arg(format!("{}{path}", self.url)));
        let (head, body) = outcome.exits(0).stdout.split_once("\r\n\r\n").unwrap();
        Response {
            status: head.split(' ').nth(1).unwrap().parse().unwrap(),
            head: head.into(),
            body: body.into(),
        }
    }

    /// Sends an event as an SDK does.
    #[track_caller]
    pub fn report(&self, event: &Value) {
        let path = format!("/api/1/store/?sentry_key={}", self.key());
        let response =
            self.curl(&path, &["-H", "Content-Type: application/json", "--data-binary", &event.to_string()]);
        assert_eq!(response.status, 200, "{response:?}");
    }

    /// The first page of the first project's issues.
    #[track_caller]
    pub fn issues(&self) -> Vec<Value> {
        self.curl("/api/1/issues", &[]).json()["issues"].as_array().unwrap().clone()
    }
}

impl Response {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }
}

impl Drop for Inbox {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
