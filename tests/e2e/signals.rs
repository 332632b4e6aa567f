//! A signal ends the run with its report.

use std::time::Duration;

use crate::site::Site;
use crate::stumble::{Outcome, Stumble};

#[test]
fn ctrl_c_and_sigterm_end_the_run_with_its_report() {
    for signal in ["INT", "TERM"] {
        let (site, stumble) = (Site::crashing(), Stumble::new());
        let mut walk = stumble
            .command(&["walk", &site.url, "--for", "2m", "--jobs", "1", "--json", "-"])
            .spawn()
            .unwrap();
        let crashes = || site.requests().iter().filter(|request| *request == "GET /report").count();
        while crashes() < 2 && walk.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(10));
        }
        Outcome::of(stumble.program("sh").args(["-c", &format!("kill -s {signal} {}", walk.id())])).exits(0);

        let outcome = Outcome::from(walk.wait_with_output().unwrap());
        assert_eq!(outcome.exits(1).says("Ended early").checks(), ["http/server-error"]);
        assert_eq!(stumble.saved_findings().len(), 1);
    }
}
