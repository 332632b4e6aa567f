//! The browser's own process: missing, crashed, hung, and never left behind.

use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, Instant};

use axum::Router;
use rustix::process::{Pid, Signal, kill_process};

use super::{one_at_a_time, telling, told, walk};
use crate::site::Site;
use crate::stumble::{Outcome, Stumble};

const BUTTON: &str = "<button onclick=\"tell('click')\">Click</button>";

#[track_caller]
fn until(what: &str, holds: impl Fn() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_mins(1), "still waiting until {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// A walk whose browser notes its process id at each start, and keeps its profile in the folder `tmp`.
fn start(stumble: &Stumble, site: &Site) -> std::process::Child {
    stumble.write("browser", "#!/bin/sh\necho $$ >>starts\nexec chromium \"$@\"\n");
    std::fs::set_permissions(stumble.path("browser"), PermissionsExt::from_mode(0o755)).unwrap();
    std::fs::create_dir(stumble.path("tmp")).unwrap();
    let flags = [
        "--browser",
        "--browser-path",
        "./browser",
        "--jobs",
        "1",
        "--for",
        "3m",
        "--timeout",
        "2s",
        "--slow",
        "9s",
    ];
    stumble
        .command(&[&["walk", &site.url], &flags[..]].concat())
        .env("TMPDIR", stumble.path("tmp"))
        .spawn()
        .unwrap()
}

fn signal(process: &str, signal: Signal) {
    kill_process(Pid::from_raw(process.parse().unwrap()).unwrap(), signal).unwrap();
}

fn is_all_gone(stumble: &Stumble) -> bool {
    let processes = Outcome::of(stumble.program("ps").args(["-ww", "-e", "-o", "args"])).stdout;
    !processes.contains(stumble.path("tmp").to_str().unwrap())
        && stumble.path("tmp").read_dir().unwrap().next().is_none()
}

fn until_it_clicks(site: &Site) {
    let clicks = || site.requests().iter().filter(|request| *request == "GET /told/click").count();
    let before = clicks();
    until("the walk clicks", || clicks() > before + 2);
}

#[test]
fn without_a_browser_the_run_says_how_to_get_one() {
    let (site, stumble) = (Site::sound(), Stumble::new());
    let walk = ["walk", &site.url, "--browser"];
    let outcome = Outcome::of(stumble.command(&walk).env("PATH", "/nowhere").env_remove("CHROME"));
    outcome.exits(2).says("found no browser").says("apt install chromium");
    stumble
        .run(&[&walk[..], &["--browser-path", "chrome/missing"]].concat())
        .exits(2)
        .says("no browser at chrome/missing");
    stumble
        .run(&[&walk[..], &["--browser-path", "/bin/false"]].concat())
        .exits(2)
        .says("cannot start /bin/false");
    stumble
        .run(&[&walk[..], &["--allow-origin", "https://cdn.invalid/x.js"]].concat())
        .exits(2)
        .says("without a path");
}

#[test]
fn a_crashed_or_hung_browser_is_replaced_and_none_outlives_the_run() {
    let _browser = one_at_a_time();
    let (site, stumble) = (telling(BUTTON, Router::new()), Stumble::new());
    let child = start(&stumble, &site);
    for (starts, trouble) in [(2, Signal::KILL), (3, Signal::STOP)] {
        until_it_clicks(&site);
        signal(stumble.read("starts").lines().last().unwrap(), trouble);
        until("a new browser starts", || stumble.read("starts").lines().count() >= starts);
    }
    until_it_clicks(&site);
    signal(&child.id().to_string(), Signal::TERM);
    Outcome::from(child.wait_with_output().unwrap()).exits(0).says("a new tab took over");
    until("the browser is gone", || is_all_gone(&stumble));
}

#[test]
fn the_browser_ends_even_if_the_run_is_killed() {
    let _browser = one_at_a_time();
    let (site, stumble) = (telling(BUTTON, Router::new()), Stumble::new());
    let mut child = start(&stumble, &site);
    until_it_clicks(&site);
    child.kill().unwrap();
    child.wait().unwrap();
    until("the browser is gone", || is_all_gone(&stumble));
}

#[test]
fn a_script_that_never_ends_is_a_finding_and_the_walk_goes_on() {
    let _browser = one_at_a_time();
    let site = telling(&format!("<button onclick='for (;;);'>Spin</button>{BUTTON}"), Router::new());
    let run = walk(&Stumble::new(), &site.url, 8, &["--timeout", "2s"]);
    assert_eq!(told(&run), ["script/exception: a script keeps the page busy without end"]);
    assert_eq!(
        (run.findings[0].reproduced, run.findings[0].steps.len(), run.stats.steps),
        (Some(true), 2, 8)
    );
}
