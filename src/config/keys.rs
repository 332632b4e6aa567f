//! Every setting, declared once. A [`Key`] is both a flag and a key of `stumble.toml`.
//!
//! To add one: declare it here, put it in a group, and read it in [`Config`](super::Config).

use clap::{Arg, ArgAction, value_parser};

/// One setting.
#[derive(Debug)]
pub struct Key {
    pub name: &'static str,
    pub shape: Shape,
    /// What stands for its value in `--help`.
    placeholder: &'static str,
    help: &'static str,
}

/// How many values a [`Key`] takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Switch,
    One,
    Many,
}

/// Keys that a command takes together, under one heading of `--help`.
pub struct Group {
    heading: &'static str,
    keys: &'static [Key],
}

pub const URL: Key = one("url", "URL", "Where to start, such as localhost:8000");

pub const FOR: Key =
    one("for", "TIME", "Stop after this long, such as 90s or 5m [default: 1m without --steps]");
pub const STEPS: Key = one("steps", "N", "Stop after this many steps");
pub const SEED: Key = one("seed", "N", "The seed of all random choices [default: random, and printed]");
pub const JOBS: Key = one("jobs", "N", "Visitors at once [default: 4]");
pub const TODAY: Key = one("today", "DATE", "Draw dates around this day, so that a seed repeats on another");
pub const BUDGET: Group = Group { heading: "Budget", keys: &[FOR, STEPS, SEED, JOBS, TODAY] };

pub const BROWSER: Key = switch("browser", "Walk in Chromium too, and check scripts and rendering");
pub const BROWSER_PATH: Key =
    one("browser-path", "FILE", "Chromium's or Chrome's program [default: found on PATH]");
pub const ALLOW_ORIGIN: Key =
    many("allow-origin", "URL", "Let pages load scripts, styles and fonts from here; may be repeated");
pub const BROWSING: Group = Group { heading: "Browser", keys: &[BROWSER, BROWSER_PATH, ALLOW_ORIGIN] };

pub const USER: Key = one("user", "NAME:PASSWORD", "Sign in as this user [env: STUMBLE_USER]");
pub const LOGIN_URL: Key = one("login-url", "URL", "The login form's page, such as /login");
pub const HEADER: Key = many("header", "NAME: VALUE", "Send this header with every request; may be repeated");
pub const COOKIE: Key = many("cookie", "NAME=VALUE", "Give every visitor this cookie; may be repeated");
pub const TOTP: Key = one("totp", "SECRET", "Enter one-time codes made from this secret [env: STUMBLE_TOTP]");
pub const STORAGE: Key =
    many("storage", "KEY=VALUE", "Put this into the browser's localStorage; may be repeated");
pub const SIGNING_IN: Group =
    Group { heading: "Signing in", keys: &[USER, LOGIN_URL, TOTP, HEADER, COOKIE, STORAGE] };

pub const OWN_ORIGIN: Key =
    many("own-origin", "ORIGIN", "Another origin of the application, such as its API; may be repeated");
pub const INCLUDE: Key = many("include", "GLOB", "Request only such paths and queries; may be repeated");
pub const EXCLUDE: Key = many("exclude", "GLOB", "Never request such paths and queries; may be repeated");
pub const READ_ONLY: Key = switch("read-only", "Submit no form that writes, signing in aside");
pub const ALLOW_WRITES: Key = switch("allow-writes", "Submit forms on a host that is not loopback");
pub const RATE: Key = one("rate", "N", "At most this many requests a second");
pub const SCOPE: Group =
    Group { heading: "Scope", keys: &[OWN_ORIGIN, INCLUDE, EXCLUDE, READ_ONLY, ALLOW_WRITES, RATE] };

pub const APP: Key =
    one("app", "COMMAND", "Start the application with this, follow it, and stop it at the end");
pub const APP_TIMEOUT: Key = one("app-timeout", "TIME", "How long it may take to start [default: 1m]");
pub const LOG: Key = many("log", "FILE", "Follow this server log for stack traces; may be repeated");
pub const SPEC: Key = one("spec", "FILE", "Check the logs and the application's output against these tables");
pub const TIME_FORMAT: Key =
    one("time-format", "FORMAT", "How the logs write times, as for strftime [default: detected]");
pub const TIME_ZONE: Key =
    one("time-zone", "ZONE", "The zone of times that name none [default: this machine's]");
pub const SOURCE: Key =
    one("source", "DIR", "Take routes, parameters and rules from the source in this folder");
pub const OPENAPI: Key =
    one("openapi", "FILE|URL", "The API's OpenAPI document, or off [default: sought at the usual URLs]");
pub const TIMEOUT: Key = one("timeout", "TIME", "Give up on a response after this long [default: 10s]");
pub const SLOW: Key = one("slow", "TIME", "Warn of responses slower than this [default: 3s]");
pub const CA_FILE: Key = one("ca-file", "FILE", "Trust the certificates in this PEM file");
pub const INSECURE: Key = switch("insecure", "Accept any TLS certificate");
pub const VERBOSE: Key =
    switch("verbose", "Say on standard error why each login, verdict and skip came out so");
pub const SERVER: Group = Group {
    heading: "Server",
    keys: &[
        APP,
        APP_TIMEOUT,
        LOG,
        SPEC,
        TIME_FORMAT,
        TIME_ZONE,
        SOURCE,
        OPENAPI,
        TIMEOUT,
        SLOW,
        CA_FILE,
        INSECURE,
        VERBOSE,
    ],
};

pub const SCRATCH: Key =
    switch("scratch", "Run the application in a throwaway copy of the project and its data");
pub const MIGRATE: Key = one("migrate", "COMMAND", "Run this in the copy before the application starts");
pub const DATABASE_URL: Key =
    one("database-url", "URL", "A throwaway database on a server [env: STUMBLE_DATABASE_URL]");
pub const THROWAWAY_DATA: Key = switch("throwaway-data", "Write also to data that the copy does not hold");
pub const COPYING: Group =
    Group { heading: "Scratch copy", keys: &[SCRATCH, MIGRATE, DATABASE_URL, THROWAWAY_DATA] };

pub const UNSTAGED: Key = switch("unstaged", "Copy the working tree, not what is staged");
pub const SKIP_DOCUMENTATION: Key =
    switch("skip-documentation", "Pass at once if only documentation is staged");
pub const STAGING: Group = Group { heading: "Scratch copy", keys: &[UNSTAGED, SKIP_DOCUMENTATION] };

pub const JSON: Key = one("json", "FILE", "Write the JSON report here; - is standard output");
pub const JUNIT: Key = one("junit", "FILE", "Write a JUnit XML report here");
pub const SARIF: Key = one("sarif", "FILE", "Write a SARIF 2.1.0 report here");
pub const HTML: Key = one("html", "FILE", "Write a report for a browser here, as one file");
pub const BASELINE: Key = one("baseline", "FILE", "The known findings [default: stumble-baseline.toml]");
pub const OUT: Key = one("out", "DIR", "Save findings as DIR/findings/ID.json [default: .stumble]");
pub const JOURNAL: Key = one("journal", "FILE", "Write a line for each step here");
pub const FAIL_ON: Key = one("fail-on", "LEVEL", "Exit 1 on: error, warning or never [default: error]");
pub const INBOX: Key = one("inbox", "DSN", "Also send the run and its findings to this `stumble serve`");
pub const RELEASE: Key = one("release", "VERSION", "The application's version, for the inbox");
pub const REPORTS: Group = Group {
    heading: "Reports",
    keys: &[JSON, JUNIT, SARIF, HTML, BASELINE, OUT, JOURNAL, FAIL_ON, INBOX, RELEASE],
};

pub const COVERAGE: Key = one("coverage", "FILE", "Measure the lines that --app runs, and write LCOV here");
pub const MEASURING: Group = Group { heading: "Reports", keys: &[COVERAGE] };

pub const KEEP_GOING: Key = switch("keep-going", "Use the whole budget, also when done or after a new error");
pub const BASE: Key =
    one("base", "REF", "Take all since this branch or commit for the change [default: HEAD]");
pub const GUARDING: Group = Group { heading: "Budget", keys: &[KEEP_GOING, BASE] };

pub const REPOSITORY: Key = one("repository", "PATH|URL", "Fetch, build and walk this git repository");
pub const BRANCH: Key = one("branch", "NAME", "The branch to fetch [default: the repository's HEAD]");
pub const BUILD: Key = one("build", "COMMAND", "Run this for each new commit");
pub const RESET: Key = one("reset", "COMMAND", "Run this before each walk, to reset the data");
pub const PROMOTE: Key = one("promote", "COMMAND", "Run this after a commit's first clean round");
pub const ROUNDS: Key = one("rounds", "N", "Stop after this many rounds [default: never]");
pub const SOAKING: Group =
    Group { heading: "Rounds", keys: &[REPOSITORY, BRANCH, BUILD, RESET, PROMOTE, ROUNDS] };

pub const WEBHOOK: Key =
    one("webhook", "URL", "Post notifications here; Slack's works [env: STUMBLE_WEBHOOK]");
pub const SMTP: Key = one("smtp", "URL", "Mail notifications through this server [env: STUMBLE_SMTP]");
pub const MAIL_FROM: Key = one("mail-from", "ADDRESS", "The sender of mails");
pub const MAIL_TO: Key =
    many("mail-to", "ADDRESS", "Gets digests, and notifications without an author; may be repeated");
pub const AUTHOR_DOMAIN: Key = many("author-domain", "DOMAIN", "Mail authors only here; may be repeated");
pub const NOTIFICATIONS_AN_HOUR: Key =
    one("notices-an-hour", "N", "The cap on a project's notifications [default: 20]");
pub const NOTIFICATIONS: Group = Group {
    heading: "Notifications",
    keys: &[WEBHOOK, SMTP, MAIL_FROM, MAIL_TO, AUTHOR_DOMAIN, NOTIFICATIONS_AN_HOUR],
};

pub const LISTEN: Key = one("listen", "ADDR", "Listen on this address and port [default: 127.0.0.1:7777]");
pub const DB: Key = one("db", "FILE|URL", "An SQLite file, or postgres://… [default: .stumble/inbox.db]");
pub const PASSWORD: Key =
    one("password", "PASSWORD", "Guard the dashboard; needed off loopback [env: STUMBLE_PASSWORD]");
pub const PUBLIC_URL: Key = one("public-url", "URL", "The URL at which others reach the inbox");
pub const KEEP_DAYS: Key = one("keep-days", "N", "Remove events older than this many days [default: 90]");
pub const KEEP_EVENTS: Key = one("keep-events", "N", "Keep this many events of each issue [default: 1000]");
pub const SERVING: Group =
    Group { heading: "Inbox", keys: &[LISTEN, DB, PASSWORD, PUBLIC_URL, KEEP_DAYS, KEEP_EVENTS] };

/// For `bench/`, which measures what each strategy pays. It is no key of the file.
pub const WITHOUT: Key = many("without", "STRATEGY", "Turn one of the explorer's strategies off");

/// The one public flag that is no key of the file.
pub const CONFIG: Key = one("config", "FILE", "Read settings from this file [default: stumble.toml]");

/// Every key of the file. Each command accepts them all there, so that one file serves every command.
pub fn all() -> impl Iterator<Item = &'static Key> {
    let groups = [
        BUDGET,
        GUARDING,
        BROWSING,
        SIGNING_IN,
        SCOPE,
        SERVER,
        COPYING,
        STAGING,
        REPORTS,
        MEASURING,
        SOAKING,
        SERVING,
        NOTIFICATIONS,
    ];
    std::iter::once(&URL).chain(groups.into_iter().flat_map(|group| group.keys))
}

/// The key with this name, in which `_` may stand for `-`.
pub fn named(name: &str) -> Option<&'static Key> {
    let name = name.replace('_', "-");
    all().find(|key| key.name == name)
}

impl Key {
    /// The key as a bare argument. Values stay text, so that no message of clap's repeats a secret.
    pub fn positional(&self) -> Arg {
        Arg::new(self.name).value_name(self.placeholder).help(self.help).value_parser(value_parser!(String))
    }

    /// The key as a flag.
    pub fn flag(&self) -> Arg {
        let valued = self.positional().long(self.name).allow_negative_numbers(true);
        match self.shape {
            Shape::Switch => Arg::new(self.name).long(self.name).help(self.help).action(ArgAction::SetTrue),
            Shape::One => valued,
            Shape::Many => valued.action(ArgAction::Append),
        }
    }
}

impl Group {
    pub fn flags(&self) -> impl Iterator<Item = Arg> {
        self.keys.iter().map(|key| key.flag().help_heading(self.heading))
    }
}

const fn one(name: &'static str, placeholder: &'static str, help: &'static str) -> Key {
    Key { name, shape: Shape::One, placeholder, help }
}

const fn many(name: &'static str, placeholder: &'static str, help: &'static str) -> Key {
    Key { name, shape: Shape::Many, placeholder, help }
}

const fn switch(name: &'static str, help: &'static str) -> Key {
    Key { name, shape: Shape::Switch, placeholder: "", help }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_manual_has_a_row_for_every_key() {
        let manual = include_str!("../../docs/configuration.md");
        for key in super::all() {
            assert!(manual.contains(&format!("| `{}` |", key.name)), "{}", key.name);
        }
    }
}
