//! `--app`: a real Flask application with the real SDK, started, joined to the walk, and stopped.

use std::net::{TcpListener, TcpStream};
use std::process::Child;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::python;
use crate::stumble::{Outcome, Stumble};

struct Bakery {
    stumble: Stumble,
    address: String,
    command: String,
}

impl Bakery {
    fn with(faults: &str) -> Self {
        let stumble = Stumble::new();
        stumble.write("bakery.py", include_str!("apps/bakery.py"));
        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let command = format!("'{}' bakery.py {} {faults}", python::interpreter().display(), address.port());
        Self { stumble, address: address.to_string(), command }
    }

    fn walk(&self, flags: &[&str]) -> Outcome {
        let outcome = self.stumble.walk(&self.address, &[&["--app", &self.command], flags].concat());
        self.assert_stopped();
        outcome
    }

    /// A long walk, once the application has answered it.
    fn begin_walk(&self) -> Child {
        let arguments = ["walk", &self.address, "--app", &self.command, "--for", "2m", "--journal", "steps"];
        let walk = self.stumble.command(&arguments).spawn().unwrap();
        eventually(|| self.stumble.path("steps").metadata().is_ok_and(|file| file.len() > 0));
        walk
    }

    fn signal(&self, name: &str, process: &Child) {
        let kill = format!("kill -s {name} {}", process.id());
        Outcome::of(self.stumble.program("sh").args(["-c", &kill])).exits(0);
    }

    fn replay(&self, flags: &[&str]) -> Outcome {
        self.stumble.run(&[&["replay", &self.stumble.saved_findings()[0]], flags].concat())
    }

    fn is_stopped(&self) -> bool {
        let is_gone = |id: &str| {
            let state = Outcome::of(self.stumble.program("ps").args(["-o", "stat=", "-p", id])).stdout;
            state.trim().is_empty() || state.trim().starts_with('Z')
        };
        self.stumble.read("processes").lines().all(is_gone) && TcpStream::connect(&self.address).is_err()
    }

    #[track_caller]
    fn assert_stopped(&self) {
        assert!(self.is_stopped(), "{}", self.stumble.read("processes"));
    }
}

#[track_caller]
pub fn eventually(holds: impl Fn() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_mins(1), "it never came to hold");
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[track_caller]
fn only_finding(outcome: &Outcome, check: &str) -> Value {
    assert_eq!(outcome.exits(1).checks(), [check], "{}", outcome.stderr);
    outcome.report()["findings"][0].clone()
}

#[track_caller]
fn assert_one_step_to(path: &str, finding: &Value) {
    assert_eq!(finding["route"], format!("GET {path}"), "{finding:#}");
    assert_eq!(finding["reproduced"], true, "{finding:#}");
    assert_eq!(finding["steps"].as_array().unwrap().len(), 1, "{finding:#}");
}

#[test]
fn a_crash_that_is_both_reported_and_printed_is_one_finding() {
    let bakery = Bakery::with("share");
    let outcome = bakery.walk(&["--journal", "steps"]);
    let finding = only_finding(&outcome, "http/server-error");
    assert_one_step_to("/share", &finding);
    assert_eq!(finding["stack"]["exceptions"][0]["type"], "ZeroDivisionError");
    assert!(finding["trace_ids"].as_array().unwrap().len() > 1, "{finding:#}");
    let crashes = bakery.stumble.read("steps").lines().filter(|line| line.contains(" 500 ")).count();
    assert_eq!(finding["count"], crashes);
    assert!(bakery.stumble.read(".stumble/app.log").contains("ZeroDivisionError"));
}

#[test]
fn a_handled_assertion_belongs_to_its_request_among_many_visitors() {
    let bakery = Bakery::with("stock");
    let finding = only_finding(&bakery.walk(&["--jobs", "8"]), "server/assertion");
    assert_one_step_to("/stock", &finding);
    assert_eq!(finding["status"], 200);

    bakery.replay(&["--app", &bakery.command]).exits(1).says("Still there");
    bakery.assert_stopped();
    bakery.replay(&[]).exits(125).says("--app");
    bakery.replay(&["--app", "exit 3"]).exits(125).says("status 3");
    let fixed = bakery.stumble.read("bakery.py").replace("    handled(count_loaves)\n", "");
    bakery.stumble.write("bakery.py", fixed);
    bakery.replay(&["--app", &bakery.command]).exits(0).says("Gone");
}

#[test]
fn a_late_report_that_never_repeats_keeps_its_request() {
    let finding = only_finding(&Bakery::with("once").walk(&["--steps", "300"]), "server/assertion");
    assert_eq!((&finding["route"], &finding["reproduced"]), (&json!("GET /once"), &Value::Null));
    assert!(finding["steps"].as_array().unwrap().last().unwrap().to_string().contains("/once"));
}

#[test]
fn a_report_at_the_start_has_no_steps() {
    let bakery = Bakery::with("cold");
    let finding = only_finding(&bakery.walk(&[]), "server/assertion");
    assert_eq!(finding["steps"], json!([]));
    assert!(finding["message"].as_str().unwrap().contains("warm_oven"));
}

#[test]
fn the_request_that_kills_is_found_and_the_walk_goes_on() {
    let bakery = Bakery::with("burn");
    let outcome = bakery.walk(&["--steps", "200"]);
    assert_one_step_to("/burn", &only_finding(&outcome, "server/died"));
    outcome.says("exited with status 7").says("it kills the application");
    assert_eq!(outcome.report()["stats"]["steps"], 200);
    assert!(bakery.stumble.read("processes").lines().count() <= 2 * 12);
    bakery.replay(&["--app", &bakery.command]).exits(1).says("Still there");
    bakery.assert_stopped();
}

#[test]
fn a_slow_death_is_not_pinned_on_the_request_after_its_cause() {
    let outcome = Bakery::with("smoulder").walk(&["--jobs", "1", "--steps", "20"]);
    outcome.exits(1);
    for finding in outcome.report()["findings"].as_array().unwrap() {
        assert!(
            finding["reproduced"] != true || finding["steps"].to_string().contains("/smoulder"),
            "{finding:#}"
        );
    }
}

#[test]
fn a_server_that_dies_under_its_reloader_is_started_again() {
    let mut bakery = Bakery::with("burn");
    bakery.command.push_str("; sleep 300");
    let outcome = bakery.walk(&[]);
    assert_one_step_to("/burn", &only_finding(&outcome, "server/died"));
    outcome.says("stopped listening");
}

#[test]
fn an_application_that_will_not_come_back_ends_the_run() {
    let outcome = Bakery::with("burn ruin").walk(&["--jobs", "1"]);
    assert_eq!(only_finding(&outcome, "server/died")["route"], "GET /burn");
    outcome.says("did not come back");
}

#[test]
fn no_signal_leaves_a_process_behind() {
    for signal in ["INT", "TERM", "HUP", "KILL"] {
        let bakery = Bakery::with("");
        let mut walk = bakery.begin_walk();
        bakery.signal(signal, &walk);
        if walk.wait().unwrap().code().is_some() {
            bakery.assert_stopped();
        }
        eventually(|| bakery.is_stopped());
    }
}

#[test]
fn an_application_that_ignores_sigterm_is_killed() {
    let mut bakery = Bakery::with("");
    bakery.command.insert_str(0, "trap '' TERM; ");
    bakery.walk(&["--steps", "5"]).exits(0);

    let mut walk = bakery.begin_walk();
    bakery.signal("INT", &walk);
    bakery.signal("TERM", &walk);
    assert!(matches!(walk.wait().unwrap().code(), Some(130 | 143)));
    eventually(|| bakery.is_stopped());
}

#[test]
fn a_taken_port_is_named_and_nothing_is_started() {
    let (stumble, listener) = (Stumble::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = listener.local_addr().unwrap();
    let outcome = stumble.walk(&address.to_string(), &["--app", "touch started"]);
    outcome.exits(2).says(&format!("port {} is already taken", address.port()));
    assert!(!stumble.path("started").exists());
}

#[test]
fn a_command_that_fails_or_never_answers_shows_its_last_lines() {
    let mut bakery = Bakery::with("");
    bakery.command = "echo $$ > processes; echo no flour >&2; exit 3".into();
    bakery.walk(&[]).exits(2).says("exited with status 3").says("no flour");

    bakery.command = "sleep 300 & echo $! > processes; echo kneading; wait".into();
    bakery.walk(&["--app-timeout", "1s"]).exits(2).says("within 1 s").says("kneading");
    bakery.walk(&["--for", "1s"]).exits(2).says("--for").says("kneading");

    let arguments = ["walk", &bakery.address, "--app", &format!("touch begun; {}", bakery.command)];
    let walk = bakery.stumble.command(&arguments).spawn().unwrap();
    eventually(|| bakery.stumble.path("begun").exists());
    bakery.signal("INT", &walk);
    Outcome::from(walk.wait_with_output().unwrap()).exits(2).says("stopped by a signal");
    bakery.assert_stopped();
}

#[test]
fn the_files_command_runs_beside_the_file() {
    let bakery = Bakery::with("share");
    bakery.stumble.write("stumble.toml", format!("url = {:?}\napp = {:?}", bakery.address, bakery.command));
    bakery.stumble.write("below/empty", "");
    let mut walk = bakery.stumble.command(&["walk", "--config", "../stumble.toml", "--steps", "40"]);
    Outcome::of(walk.current_dir(bakery.stumble.path("below"))).exits(1).says("ZeroDivisionError");
}

#[test]
fn a_standing_inbox_joins_the_applications_own_report_to_the_walks_steps() {
    let bakery = Bakery::with("share");
    let inbox = crate::inbox::Inbox::start(&bakery.stumble, &[]);
    // The walk reads neither the output nor the SDK's reports: it sees a bare 500.
    let command = format!("SENTRY_DSN={} {} >/dev/null 2>&1", inbox.dsn, bakery.command);
    let outcome = bakery.stumble.walk(&bakery.address, &["--app", &command, "--inbox", &inbox.dsn]);
    assert_eq!(only_finding(&outcome, "http/server-error")["trace"], Value::Null);
    let [issue] = inbox.issues().try_into().unwrap();
    assert_eq!((&issue["title"], &issue["has_steps"]), (&json!("ZeroDivisionError in share"), &json!(true)));
}
