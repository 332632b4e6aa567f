//! What the application inherits, and what it leaves in `app.log`.

use std::net::TcpListener;

use crate::python;
use crate::site::{PASSWORD, Site};
use crate::smoke::Repository;
use crate::stumble::{Outcome, Stumble};

/// It prints its secrets, and reports a crash through each DSN that it finds, as a loader of `.env` would.
const TALKATIVE: &str = r#"
import os, secrets, sys
import flask, sentry_sdk

for line in open(".env"):
    os.environ.setdefault(*line.strip().split("=", 1))
app = flask.Flask(__name__)
print("starting with", sys.argv[2])

@app.get("/")
def home():
    session = secrets.token_hex(15) + "a1"
    print("new session", session, "for", flask.request.headers.get("X-Token"))
    response = flask.make_response("<!doctype html><html lang=en><title>Home</title><a href=/>Home</a>")
    response.set_cookie("session", session)
    print(session, file=open("sessions", "a"))
    return response

for name in ["SENTRY_LARAVEL_DSN", "NEXT_PUBLIC_SENTRY_DSN", "CRASH_URL"]:
    sentry_sdk.init(os.environ[name])
    sentry_sdk.capture_exception(type(name, (Exception,), {})())
    sentry_sdk.flush()
app.run(port=int(sys.argv[1]))
"#;

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

#[test]
fn the_teams_sentry_hears_nothing_and_the_log_holds_no_secret() {
    let (stumble, sentry, port) = (Stumble::new(), Site::sound(), free_port());
    let dsn = format!("{}/1", sentry.url.replace("://", &format!("://{}@", "0a".repeat(16))));
    stumble.write("talkative.py", TALKATIVE);
    stumble.write(
        ".env",
        format!("SENTRY_LARAVEL_DSN={dsn}\nCRASH_URL={dsn}\nSENTRY_SPOTLIGHT={}\n", sentry.url),
    );
    let app = format!("'{}' talkative.py {port} {PASSWORD}", python::interpreter().display());
    let (url, header) = (format!("127.0.0.1:{port}"), format!("X-Token: {PASSWORD}"));
    let mut walk = stumble.command(&["walk", &url, "--app", &app, "--header", &header, "--steps", "5"]);
    Outcome::of(walk.env("NEXT_PUBLIC_SENTRY_DSN", &dsn)).never_says(PASSWORD).says("steps");
    assert_eq!(sentry.requests(), [""; 0]);

    let (log, sessions) = (stumble.read(".stumble/app.log"), stumble.read("sessions"));
    assert!(log.contains("starting with ***") && log.contains("new session *** for ***"), "{log}");
    assert!(!sessions.lines().chain([PASSWORD]).any(|secret| log.contains(secret)), "{log}");
}

#[test]
fn an_application_that_runs_git_under_a_hook_leaves_a_linked_work_tree_alone() {
    let (repository, elsewhere, port) = (Repository::new(), Stumble::new(), free_port());
    let app = format!(
        "(cd '{}' && git init -q && touch page && git add -A && git -c user.name=Wiki -c user.email=wiki@example.test \
         commit -qnm wiki) && exec python -m http.server -b 127.0.0.1 {port}",
        elsewhere.path("").display()
    );
    let walk = format!(
        "stumble walk 127.0.0.1:{port} --steps 1 --fail-on never --app {}",
        shlex::try_quote(&app).unwrap()
    );
    repository.shell("git add -A && git commit -qm first && git worktree add -q linked").exits(0);
    repository.0.write(".git/hooks/pre-commit", format!("#!/bin/sh\n{walk}\n"));
    repository
        .shell("chmod +x .git/hooks/pre-commit && cd linked && git commit -qm second --allow-empty")
        .exits(0);
    let history = repository.shell("git log --format=%s linked -- && git ls-tree --name-only linked").stdout;
    assert_eq!(history, "second\nfirst\n.gitignore\napp.py\n");
    assert!(elsewhere.path(".git/index").exists());
}
