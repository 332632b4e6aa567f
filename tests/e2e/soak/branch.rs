//! A git repository of the club's site, and a folder beside it in which `soak` runs.

use std::cell::Cell;
use std::process::Command;

use crate::inbox::Inbox;
use crate::mail::MailServer;
use crate::site::deaf_port;
use crate::stumble::{BINARY, Outcome, Stumble};

pub struct Branch {
    /// The repository is its folder `club`.
    pub stumble: Stumble,
    pub url: String,
    pub app: String,
    commits: Cell<u32>,
}

impl Branch {
    pub fn new() -> Self {
        let (stumble, url) = (Stumble::new(), deaf_port().1);
        let app = format!("exec python3 club.py {}", url.rsplit(':').next().unwrap());
        stumble.write("club/club.py", include_str!("../apps/club.py"));
        let promote = "echo $STUMBLE_COMMIT >> \"$MEMORY/promoted\"";
        let settings = "repository = 'club'\nsteps = 40\nrounds = 1\njobs = 1";
        stumble.write(
            "stumble.toml",
            format!("url = '{url}'\napp = '{app}'\npromote = '{promote}'\n{settings}\n"),
        );
        stumble.write("promoted", "");
        let branch = Self { stumble, url, app, commits: Cell::new(0) };
        branch.shell("git init -q -b main").exits(0);
        branch
    }

    fn program(&self, program: &str) -> Command {
        let mut command = self.stumble.program(program);
        command
            .env("MEMORY", self.stumble.path(""))
            .env("GIT_CONFIG_GLOBAL", "/dev/null")
            .env("STUMBLE", BINARY);
        for role in ["AUTHOR", "COMMITTER"] {
            let number = self.commits.get();
            command.env(format!("GIT_{role}_NAME"), format!("Author {number}"));
            command.env(format!("GIT_{role}_EMAIL"), format!("author{number}@example.test"));
        }
        command
    }

    /// Runs `line` in the repository.
    pub fn shell(&self, line: &str) -> Outcome {
        Outcome::of(self.program("sh").args(["-c", line]).current_dir(self.stumble.path("club")))
    }

    /// Commits "Change N" by "Author N", from 1, and returns its line for the file `promoted`.
    pub fn commit(&self, traits: &str) -> String {
        self.commits.set(self.commits.get() + 1);
        self.stumble.write("club/traits.txt", traits);
        let commit = format!("git add -A && git commit -q --allow-empty -m 'Change {}'", self.commits.get());
        self.shell(&format!("{commit} && git rev-parse HEAD")).exits(0).stdout.clone()
    }

    pub fn commit_each(&self, commits: &[&str]) {
        for traits in commits {
            self.commit(traits);
        }
    }

    pub fn command(&self, flags: &[&str]) -> Command {
        let mut command = self.program(BINARY);
        command.arg("soak").args(flags);
        command
    }

    #[track_caller]
    pub fn soak(&self, flags: &[&str]) -> Outcome {
        let outcome = Outcome::of(&mut self.command(flags));
        outcome.exits(0);
        outcome
    }

    pub fn promoted(&self) -> String {
        self.stumble.read("promoted")
    }

    pub fn inbox_with_mail(&self) -> (Inbox, MailServer) {
        let mail = MailServer::start();
        let flags =
            ["--smtp", &mail.url, "--mail-from", "inbox@example.test", "--mail-to", "team@example.test"];
        (Inbox::start(&self.stumble, &flags), mail)
    }
}

/// The state of each issue, the open ones first.
pub fn states(inbox: &Inbox) -> Vec<String> {
    let mut states: Vec<_> =
        inbox.issues().iter().map(|it| it["state"].as_str().unwrap().to_owned()).collect();
    states.sort();
    states
}
