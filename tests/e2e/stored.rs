//! What users stored with an earlier release opens whole. The files in `tests/stored` never change.

use serde_json::Value;
use stumble_demo::Mode;
use stumble_report::replay::SavedFinding;

use crate::inbox::Inbox;
use crate::shop::Visit;
use crate::soak::branch::Branch;
use crate::stumble::Stumble;

const DATABASE: &[u8] = include_bytes!("../stored/1/inbox.db");
const REPLAY: &str = include_str!("../stored/1/replay.json");
const BASELINE: &str = include_str!("../stored/1/baseline.toml");
const SOAK_STATE: &str = include_str!("../stored/1/soak-state.json");

#[test]
fn a_database_keeps_its_key_issues_events_and_runs() {
    let stumble = Stumble::new();
    stumble.write("first.db", DATABASE);
    let serve = |file| Inbox::start(&stumble, &["--db", file, "--keep-days", "36500"]);
    let inbox = serve("first.db");
    assert_eq!(inbox.key(), "c3c1007946979940326b612ec894f5dc");
    let [crash, finding] = &inbox.issues()[..] else { panic!() };
    assert_eq!(
        [&crash["title"], &crash["message"], &crash["state"]],
        ["KeyError in total", "größe", "resolved"]
    );
    assert_eq!(
        (&crash["count"], &crash["resolution"]["prevention"]),
        (&2.into(), &"Name the keys once".into())
    );
    assert_eq!([&finding["location"], &finding["first_release"]], ["POST /lists/{id}/rename", "1.0"]);
    assert!(inbox.curl("/projects/1/runs", &[]).body.contains("127.0.0.1:7792"));
    let replay =
        inbox.curl("/projects/1/issues/1/events/4c4ec83bf104ed6a2e626bf0bb6e3f2c/replay.json", &[]).body;
    assert_eq!(
        SavedFinding::from_json(&replay).unwrap().finding.steps,
        SavedFinding::from_json(REPLAY).unwrap().finding.steps
    );

    // The same crash still joins its issue, and a stopped server leaves all in the one file.
    let mut event = inbox.curl(&format!("/projects/1/issues/2/events/{:032}/event.json", 1), &[]).json();
    event["event_id"] = format!("{:032}", 3).into();
    inbox.report(&event);
    inbox.stop();
    std::fs::copy(stumble.path("first.db"), stumble.path("copy.db")).unwrap();
    assert_eq!(serve("copy.db").issues()[0]["count"], 3);
}

#[test]
fn a_replay_file_still_tells_a_faulty_shop_from_a_fixed_one() {
    let finding = SavedFinding::from_json(REPLAY).unwrap().finding;
    for (mode, status) in [(Mode::Faulty, 1), (Mode::Mended, 0)] {
        let visit = Visit::to(mode);
        visit.stumble.write(&format!(".stumble/findings/{}.json", finding.id), REPLAY);
        visit.replay(&visit, &finding).exits(status);
    }
}

#[test]
fn a_baseline_still_knows_its_finding() {
    let visit = Visit::to(Mode::Faulty);
    visit.stumble.write("stumble-baseline.toml", BASELINE);
    // With a log, the finding would be known by its stack trace.
    let run = visit.without_log(&["smoke", "--steps", "1", "--json", "-"]).report();
    let known = run["findings"].as_array().unwrap().iter().find(|finding| finding["id"] == "47060a61e14c");
    assert_eq!(known.expect("it was not met")["new"], false);
    visit.stumble.run(&["baseline", "accept", "47060a61e14c"]).exits(0);
    assert_eq!(visit.stumble.read("stumble-baseline.toml"), BASELINE);
}

#[test]
fn a_state_of_soak_keeps_its_open_finding_its_blame_and_its_knowledge() {
    let (branch, stored) = (Branch::new(), serde_json::from_str::<Value>(SOAK_STATE).unwrap());
    branch.stumble.write(".stumble/soak/state.json", SOAK_STATE);
    let state = || serde_json::from_str::<Value>(&branch.stumble.read(".stumble/soak/state.json")).unwrap();

    // The repository has no commit yet, so this round only writes back what it read, with its own failure.
    branch.soak(&[]).says("the fetch failed");
    let mut rewritten = state();
    rewritten["open"].as_object_mut().unwrap().retain(|_, finding| finding["check"] != "soak/failed");
    for (key, value) in stored.as_object().unwrap() {
        assert_eq!(&rewritten[key], value, "{key}");
    }

    branch.commit("crash");
    branch.soak(&[]).says("held, because an error is open").never_says("Gone: Zero");
    let blames = |state: &Value| -> Vec<_> {
        state["open"].as_object().unwrap().values().map(|finding| finding["blame"].clone()).collect()
    };
    assert_eq!(blames(&stored)[0]["author"], "Author 2");
    assert_eq!(blames(&state()), blames(&stored));
    let fix = branch.commit("");
    branch.soak(&[]).says("Gone: ZeroDivisionError");
    assert_eq!(branch.promoted(), fix);
}
