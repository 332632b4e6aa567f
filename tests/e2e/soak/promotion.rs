//! What is promoted, what is held, and how a round says so.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use axum::Router;
use axum::http::StatusCode;
use axum::routing::get;

use super::branch::{Branch, states};
use crate::inbox::Inbox;
use crate::site::{Site, page, shows};
use crate::stumble::{Outcome, Stumble};

#[test]
fn empty_forbidden_or_identical_pages_are_held_and_one_page_less_is_not() {
    let branch = Branch::new();
    let inbox = Inbox::start(&branch.stumble, &[]);
    let soak = || branch.soak(&["--inbox", &inbox.dsn]);
    let first = branch.commit("");
    soak().says(&format!("Commit {}: promoted\n", &first[..12]));
    soak().says("promoted in an earlier round");
    for traits in ["forbidden", "empty", "closed"] {
        branch.commit(traits);
        soak().says("held, because");
    }
    let last = branch.commit("no-vote");
    soak().says("Gone: it reaches");
    assert_eq!((branch.promoted(), states(&inbox)), (first + &last, vec!["resolved".to_owned()]));
    let runs = inbox.curl("/projects/1/runs", &[]).body;
    assert!(runs.contains(">promoted<") && runs.contains("held, because it reaches 2 pages, and"), "{runs}");
}

#[test]
fn the_baseline_of_the_branch_counts_and_not_that_of_the_work_tree() {
    let branch = Branch::new();
    let accept = || {
        let accept = ["baseline", "accept", "--baseline", "club/stumble-baseline.toml"];
        branch.stumble.run(&accept).exits(0).says("Added 1");
    };
    branch.commit("crash");
    branch.soak(&[]).says("held, because an error is open: ZeroDivisionError");
    accept();
    let accepted = branch.commit("crash");
    branch.soak(&[]).says(": promoted");

    branch.commit("crash closed");
    branch.soak(&[]).says("error[soak/lost-pages]");
    accept();
    let meant = branch.commit("crash closed");
    branch.soak(&[]).says(": promoted");

    branch.shell("cp stumble-baseline.toml .. && echo 'version = 1' > stumble-baseline.toml").exits(0);
    branch.commit("crash");
    branch.soak(&[]).says("held, because an error is open");
    branch.stumble.write("club/stumble-baseline.toml", "<<<<<<< HEAD");
    branch.commit("");
    branch.soak(&[]).says("held, because the baseline cannot be read");
    assert_eq!(branch.promoted(), accepted + &meant);
}

#[test]
fn a_trace_that_does_not_come_back_holds_its_commit_and_not_the_next() {
    let branch = Branch::new();
    branch.commit("once");
    let outcome = branch.soak(&["--rounds", "2"]);
    assert_eq!(outcome.stdout.matches("held, because the server left a trace").count(), 2, "{outcome:?}");
    let next = branch.commit("");
    branch.soak(&[]);
    assert_eq!(branch.promoted(), next);
}

#[test]
fn a_round_that_ends_during_a_confirmation_is_held() {
    let has_crashed = Arc::new(AtomicBool::new(false));
    let report = move || async move {
        if has_crashed.swap(true, Ordering::SeqCst) {
            std::future::pending::<()>().await;
        }
        (StatusCode::INTERNAL_SERVER_ERROR, page("Sorry"))
    };
    let site = Site::serve(
        Router::new().route("/", shows("<a href=/report>Report</a>")).route("/report", get(report)),
    );
    let stumble = Stumble::new();
    let soak =
        ["soak", &site.url, "--for", "5s", "--jobs", "1", "--rounds", "1", "--promote", "touch promoted"];
    stumble.run(&soak).exits(0).says("held, because an error's confirmation could not run");
    assert!(!stumble.path("promoted").exists());
}

#[test]
fn a_failed_promote_is_an_issue_until_one_works() {
    let branch = Branch::new();
    let inbox = Inbox::start(&branch.stumble, &[]);
    let commit = branch.commit("");
    for _ in 0..2 {
        let outcome = branch.soak(&["--inbox", &inbox.dsn, "--promote", "echo push refused; false"]);
        outcome.says("held, because the promote command failed").never_says("Gone");
        assert_eq!(states(&inbox), ["open"]);
    }
    branch.soak(&["--inbox", &inbox.dsn]).says("Gone: the promote command failed");
    assert_eq!((branch.promoted(), states(&inbox)), (commit, vec!["resolved".to_owned()]));
}

#[test]
fn commands_get_no_hook_variables_and_their_output_loses_its_secrets() {
    let branch = Branch::new();
    branch.commit("");
    let tell = "echo \"in [$GIT_INDEX_FILE$SENTRY_DSN] with $TOKEN at https://$TOKEN-2@git.example.test\"";
    for (name, flags) in
        [("build", ["--reset", "true"]), ("reset", ["--build", tell]), ("promote", ["--reset", tell])]
    {
        let mut soak = branch.command(&[
            "--header",
            "X-Api-Key: s3cr3t-t0ken",
            &format!("--{name}"),
            &format!("{tell}; false"),
        ]);
        soak.args(flags).env("TOKEN", "s3cr3t-t0ken").env("SENTRY_DSN", "https://key@sentry.example.test/1");
        let outcome = Outcome::of(soak.env("GIT_INDEX_FILE", branch.stumble.path("index")));
        let masked = "in [] with *** at https://git.example.test";
        outcome.exits(0).says(masked).never_says("s3cr3t");
        assert_eq!(branch.stumble.read(&format!(".stumble/soak/{name}.log")).trim(), masked);
    }
    branch.shell("grep -r s3cr3t ../.stumble").exits(1);
    assert!(!branch.stumble.path("index").exists());
}
