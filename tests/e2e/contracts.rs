//! Contracts, rules and configured values, in a walk.

use stumble_demo::Mode;
use stumble_report::{GapKind, Severity};

use crate::shop::Visit;

const ADDING: &str = r##"
[[contract]]
name = "adding raises the basket count"
on = "POST /basket/add"
values = { count = "#basket-count" }
when = "accepted"
ensure = "int(now.count) == int(old.count) + int(form.quantity)"
"##;

#[test]
fn a_contract_that_holds_is_silent_and_one_that_never_applies_is_listed() {
    let visit = Visit::to(Mode::Mended);
    let idle = "[[contract]]\nname = 'idle'\non = '/nowhere'\nensure = 'false'";
    visit.stumble.write("stumble.toml", format!("{ADDING}{idle}"));
    let run = visit.walk(1, &["--steps", "3000"]);
    assert_eq!(run.findings, []);
    let idle = run.gaps.iter().filter(|gap| gap.kind == GapKind::ContractNeverApplied);
    assert_eq!(idle.map(|gap| gap.subject.as_str()).collect::<Vec<_>>(), ["idle"]);
}

#[test]
fn a_broken_postcondition_is_one_short_finding_that_replays() {
    let contract = ADDING.replace("int(form.quantity)", "1");
    let visit = Visit::to(Mode::Mended);
    visit.stumble.write("stumble.toml", &contract);
    let run = visit.walk(1, &["--steps", "6000", "--jobs", "1"]);
    let [finding] = run.findings.as_slice() else { panic!("{:?}", run.findings) };
    assert_eq!((finding.check.as_str(), finding.steps.len()), ("contract/violated", 2));
    assert!(
        finding
            .message
            .starts_with("adding raises the basket count: it does not hold with old.count = \"0\"")
    );

    let fresh = Visit::to(Mode::Mended);
    fresh.stumble.write("stumble.toml", &contract);
    fresh.replay(&visit, finding).exits(1);
    fresh.stumble.write("stumble.toml", ADDING);
    fresh.replay(&visit, finding).exits(0);
}

#[test]
fn rules_turn_checks_off_and_re_rank_them_by_route() {
    let visit = Visit::to(Mode::Faulty);
    let rules = "[[check]]\nname = '*'\nseverity = 'off'\n\
                 [[check]]\nname = 'html/*'\non = 'GET /sizes'\nseverity = 'error'";
    visit.stumble.write("stumble.toml", rules);
    let run = visit.walk(1, &["--steps", "1500", "--jobs", "1"]);
    let found: Vec<_> =
        run.findings.iter().map(|finding| (finding.check.as_str(), finding.severity)).collect();
    assert_eq!(found, [("html/doctype", Severity::Error)]);
}
