//! What users stored with an earlier release opens whole. The files in `tests/stored` never change.

use stumble_demo::Mode;
use stumble_report::replay::SavedFinding;

use crate::inbox::Inbox;
use crate::shop::Visit;
use crate::stumble::Stumble;

const DATABASE: &[u8] = include_bytes!("../stored/1/inbox.db");
const REPLAY: &str = include_str!("../stored/1/replay.json");
const BASELINE: &str = include_str!("../stored/1/baseline.toml");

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
fn a_replay_file_still_tells_a_faulty_shop_from_a_mended_one() {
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
