//! Who is named for a fault, and who is not.

use rustix::process::{Pid, Signal, kill_process};

use super::branch::{Branch, states};
use crate::application::eventually;
use crate::stumble::Outcome;

#[test]
fn a_fault_that_shows_half_of_the_time_goes_to_its_author_and_is_not_gone_by_luck() {
    let branch = Branch::new();
    branch.commit_each(&["", "", "flaky", "flaky", "flaky", "flaky"]);
    branch.soak(&["--steps", "100"]).says("\"Change 3\" by Author 3").says("showed in");

    // The next two visits will pass, and a walk of one step does not get to the page.
    branch.stumble.write("visits", "....");
    branch.commit("flaky");
    branch.soak(&["--steps", "1"]).says("held, because an error is open").never_says("Gone");
}

#[test]
fn a_reworded_button_gets_no_blame() {
    let branch = Branch::new();
    branch.commit_each(&["", "bad-ballot", "bad-ballot reworded", "bad-ballot reworded"]);
    branch.soak(&[]).says("KeyError").says("leave a doubt").never_says("first bad commit");
}

#[test]
fn a_page_that_came_with_its_fault_gets_the_blame() {
    let branch = Branch::new();
    branch.commit_each(&["no-vote", "no-vote", "bad-ballot", "bad-ballot"]);
    branch.soak(&[]).says("\"Change 3\" by Author 3");
}

#[test]
fn a_bisection_goes_on_after_sigterm_and_only_the_author_is_told() {
    let branch = Branch::new();
    let (inbox, mail) = branch.inbox_with_mail();
    branch.commit_each(&["", "", "crash", "crash"]);
    let stall = r#"grep -q crash traits.txt || { touch "$MEMORY/stalled"; sleep 600; }"#;
    let soak = branch.command(&["--inbox", &inbox.dsn, "--reset", stall]).spawn().unwrap();
    eventually(|| branch.stumble.path("stalled").exists());
    kill_process(Pid::from_child(&soak), Signal::TERM).unwrap();
    Outcome::from(soak.wait_with_output().unwrap()).exits(0).says("held, because its bisection is not over");
    assert!(inbox.issues().is_empty());

    branch.soak(&["--inbox", &inbox.dsn]).says("\"Change 3\" by Author 3");
    eventually(|| !mail.mails().is_empty());
    let [only] = mail.mails().try_into().unwrap();
    assert!(only.starts_with("RCPT TO:<author3@example.test>\n"), "{only}");
}

#[test]
fn each_broken_build_goes_to_its_author_with_its_last_lines() {
    let branch = Branch::new();
    let (inbox, mail) = branch.inbox_with_mail();
    let build = "seq 100; ! grep typo traits.txt";
    let soak = || branch.soak(&["--inbox", &inbox.dsn, "--build", build]);
    branch.commit_each(&["", "typo-in-fees", "typo-in-fees"]);
    soak().says("held, because the build command failed").says("by Author 2");
    branch.commit("typo-in-fees");
    soak();
    eventually(|| mail.mails().len() == 1);
    branch.commit("");
    soak().says("Gone: the build command failed");
    branch.commit("typo-in-rules");
    soak();
    eventually(|| mail.mails().len() == 2);
    for (mail, (author, line)) in mail.mails().iter().zip([(2, "typo-in-fees"), (6, "typo-in-rules")]) {
        assert!(mail.starts_with(&format!("RCPT TO:<author{author}@example.test>\n")), "{mail}");
        assert!(mail.contains(&format!("> 100\n> {line}\n")) && !mail.contains("> 50\n"), "{mail}");
    }
    assert_eq!(states(&inbox), ["open", "resolved"]);
}

#[test]
fn a_commit_that_does_not_start_goes_to_its_author() {
    let branch = Branch::new();
    branch.commit_each(&["", "no-start", "no-start"]);
    branch.soak(&[]).says("cannot import the treasurer").says("by Author 2");
}

#[test]
fn git_bisect_run_skips_commits_on_which_a_replay_cannot_be_set_up() {
    let branch = Branch::new();
    branch.commit_each(&["", "", "", ""]);
    branch.stumble.write("club/logs/.keep", "");
    branch.commit_each(&["", "", ""]);
    branch.stumble.write("club/replay.toml", "");
    branch.commit_each(&["", "", "crash"]);
    let app = format!("--app '{}' --out ../out", branch.app);
    branch.shell(&format!("$STUMBLE walk {} {app} --steps 40", branch.url)).exits(1);
    let replay = format!("$STUMBLE replay ../out/findings/*.json --app '{}' --log logs/app.log", branch.app);

    for flags in ["", "--config replay.toml"] {
        let bisect = format!(
            "git bisect start main main~9 && git bisect run {replay} {flags}; git bisect log; git bisect reset"
        );
        let outcome = branch.shell(&bisect);
        let verdict = outcome.stdout.lines().find(|line| line.starts_with("# first bad commit"));
        assert!(verdict.is_some_and(|line| line.ends_with("Change 10")), "{outcome:?}");
    }
    branch.shell(&format!("git checkout -q main~8 && {replay}")).exits(125).says("does not exist");
    branch.shell(&format!("{replay} --config replay.toml")).exits(2);
}
