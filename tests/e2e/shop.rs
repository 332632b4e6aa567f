//! Walks of the demo shop, held against its list of planted faults.

use std::collections::HashSet;
use std::time::Duration;

use stumble_demo::{FAULTS, Mode, Options, PASSWORD, Planted, Shop, USER};
use stumble_report::{Finding, Run};
use tokio::runtime::Runtime;

use crate::stumble::{Outcome, Stumble};

/// A fresh shop, and a folder from which to walk it.
pub struct Visit {
    pub stumble: Stumble,
    shop: Shop,
    _runtime: Runtime,
}

impl Visit {
    pub fn to(mode: Mode) -> Self {
        let (stumble, runtime) = (Stumble::new(), Runtime::new().unwrap());
        let log = Some(stumble.path("shop.log"));
        let options = Options { mode, port: 0, log, slow: Duration::from_millis(2200) };
        Self { shop: runtime.block_on(Shop::start(options)).unwrap(), stumble, _runtime: runtime }
    }

    fn run(&self, arguments: &[&str]) -> Outcome {
        let user = format!("{USER}:{PASSWORD}");
        self.stumble
            .run(&[arguments, &["--user", &user, "--login-url", "/login", "--log", "shop.log"]].concat())
    }

    pub fn without_log(&self, arguments: &[&str]) -> Outcome {
        let (url, user) = (self.shop.url().to_string(), format!("{USER}:{PASSWORD}"));
        self.stumble.run(&[arguments, &[&url, "--user", &user, "--login-url", "/login"]].concat())
    }

    pub fn walk(&self, seed: u64, flags: &[&str]) -> Run {
        self.walk_from("", seed, flags)
    }

    pub fn walk_from(&self, path: &str, seed: u64, flags: &[&str]) -> Run {
        let (url, seed) = (format!("{}{path}", self.shop.url()), seed.to_string());
        let walk = ["walk", &url, "--seed", &seed, "--json", "-", "--slow", "2s", "--timeout", "3s"];
        serde_json::from_value(self.run(&[&walk[..], &["--today", "2026-12-18"], flags].concat()).report())
            .unwrap()
    }

    /// Replays a finding that was saved in `other`'s folder.
    pub fn replay(&self, other: &Self, finding: &Finding) -> Outcome {
        let file = other.stumble.path(&format!(".stumble/findings/{}.json", finding.id));
        self.run(&["replay", file.to_str().unwrap(), "--url", self.shop.url().as_str()])
    }
}

fn planted(finding: &Finding) -> Option<&'static Planted> {
    planted_in(FAULTS, finding)
}

pub fn planted_in(faults: &'static [Planted], finding: &Finding) -> Option<&'static Planted> {
    let text =
        format!("{} {} {}", finding.message, finding.route, finding.url.as_deref().unwrap_or_default());
    faults.iter().find(|fault| fault.check == finding.check && text.contains(fault.sign))
}

fn told(finding: &Finding) -> String {
    let steps: Vec<_> = finding.steps.iter().map(ToString::to_string).collect();
    format!("{}: {} at {}\n    {}", finding.check, finding.message, finding.route, steps.join("\n    "))
}

/// What is wrong with the replay of one crash: its length, a fresh shop that does not crash, or a
/// fixed one that does.
fn replay_flaws(walked: &Visit, finding: &Finding, fault: &Planted) -> Vec<String> {
    let mut flaws = Vec::new();
    if finding.steps.len() > fault.steps + 1 {
        flaws.push(format!("a person needs {} steps for {}", fault.steps, told(finding)));
    }
    for (mode, expected) in [(Mode::Faulty, 1), (Mode::Mended, 0)] {
        let outcome = Visit::to(mode).replay(walked, finding);
        if outcome.status != Some(expected) {
            flaws.push(format!("{mode:?} shop: {}{} for {}", outcome.stdout, outcome.stderr, told(finding)));
        }
    }
    flaws
}

/// Walks a fresh shop, and returns what is wrong with the result and which checks fired.
fn flaws_of_walk(seed: u64) -> (Vec<String>, Vec<String>) {
    let visit = Visit::to(Mode::Faulty);
    let run = visit.walk(seed, &["--steps", "20000", "--jobs", "1"]);
    let (mut flaws, mut found, mut ungrounded) = (Vec::new(), HashSet::new(), 0);
    for finding in &run.findings {
        match planted(finding) {
            None => flaws.push(format!("not planted: {}", told(finding))),
            Some(fault) if !found.insert(fault.name) => flaws.push(format!("twice: {}", told(finding))),
            Some(_) if finding.message.ends_with("[needs data that the walk created]") => ungrounded += 1,
            Some(fault) if finding.trace.is_some() => flaws.extend(replay_flaws(&visit, finding, fault)),
            Some(_) => {}
        }
        if finding.reproduced != Some(true) {
            flaws.push(format!("not confirmed: {}", told(finding)));
        }
    }
    assert!(ungrounded <= 1, "seed {seed}: {ungrounded} findings say that they may not replay");
    let missed: Vec<_> =
        FAULTS.iter().filter(|fault| !found.contains(fault.name)).map(|fault| fault.sign).collect();
    println!("seed {seed}: {} of {} faults; missed {missed:?}", found.len(), FAULTS.len());
    if found.len() * 100 < FAULTS.len() * 95 {
        flaws.push(format!("missed {missed:?}"));
    }
    assert_eq!((visit.shop.sign_outs(), visit.shop.password_changes()), (0, 0));
    let flaws = flaws.iter().map(|flaw| format!("seed {seed}: {flaw}")).collect();
    (flaws, run.findings.into_iter().map(|finding| finding.check).collect())
}

#[test]
fn each_of_five_seeds_finds_95_percent_of_the_faults_and_nothing_else_and_each_crash_replays() {
    let walks: Vec<_> = (1..=5).map(|seed| std::thread::spawn(move || flaws_of_walk(seed))).collect();
    let (flaws, fired): (Vec<_>, Vec<_>) = walks.into_iter().map(|walk| walk.join().unwrap()).unzip();
    let (mut flaws, fired) = (flaws.concat(), fired.concat());
    let levels = ["http/", "html/", "form/", "api/"];
    let checks = stumble_crawler::checks::all()
        .filter(|check| levels.iter().any(|level| check.name.starts_with(level)));
    flaws.extend(
        checks
            .filter(|check| !fired.iter().any(|name| name == check.name))
            .map(|check| format!("{} never fired", check.name)),
    );
    assert!(flaws.is_empty(), "{}", flaws.join("\n"));
}

#[test]
fn several_visitors_at_once_tie_each_logged_crash_to_its_own_request() {
    let visit = Visit::to(Mode::Faulty);
    let run = visit.walk(6, &["--steps", "4000", "--jobs", "8"]);
    let logged: Vec<_> = run.findings.iter().filter(|finding| finding.trace.is_some()).collect();
    assert!(logged.len() >= 10, "only {} crashes", logged.len());
    for finding in logged.into_iter().filter(|finding| finding.reproduced == Some(true)) {
        assert!(planted(finding).is_some(), "{}", told(finding));
        if finding.steps.len() == 1 {
            Visit::to(Mode::Faulty).replay(&visit, finding).exits(1);
        }
    }
}

#[test]
fn the_fixed_shop_gives_no_finding_in_20000_steps() {
    let run = Visit::to(Mode::Mended).walk(1, &["--steps", "20000"]);
    assert_eq!(run.findings.iter().map(told).collect::<Vec<_>>(), [""; 0]);
    assert_eq!(run.stats.steps, 20_000);
    assert!(run.stats.forms_accepted * 10 >= run.stats.forms * 9, "{:?}", run.gaps);
}

#[test]
fn one_seed_gives_the_same_steps_twice_and_another_seed_others() {
    let journal = |seed| {
        let visit = Visit::to(Mode::Faulty);
        visit.walk(seed, &["--steps", "1500", "--jobs", "1", "--journal", "steps.txt"]);
        visit.stumble.read("steps.txt")
    };
    let (first, second) = (journal(7), journal(7));
    assert_eq!(first.lines().count(), 1500);
    assert_eq!(first.lines().zip(second.lines()).find(|(first, second)| first != second), None);
    assert_ne!(first, journal(8));
}

#[test]
fn the_demo_shows_findings_and_exits_0() {
    let outcome = Stumble::new().run(&["demo"]);
    outcome.exits(0).says("error[http/server-error]").says("again:");
}
