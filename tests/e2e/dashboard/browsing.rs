//! The dashboard as a person uses it, in Chromium.

use serde_json::json;

use super::chromium::{Chromium, ENTER, TAB, wait_until};
use super::{PAGES, crash, filled};
use crate::inbox::Inbox;
use crate::stumble::Stumble;

const TITLES: &str = ".issues .title";

#[test]
fn an_issue_is_found_read_resolved_and_comes_back() {
    let stumble = Stumble::new();
    let (inbox, chromium) = (filled(&stumble), Chromium::start(&stumble));
    chromium.open(&inbox.url);
    assert_eq!(chromium.texts(TITLES).len(), 3);
    chromium.click("2.0");
    chromium.follow("Search");
    assert_eq!(chromium.texts(TITLES), ["KeyError in send_receipt"]);
    chromium.click("All releases");
    chromium.leave_by(|| chromium.fill("q", &format!("SPLIT{ENTER}")));
    assert_eq!(chromium.texts(TITLES), ["KeyError in split_bill"]);

    chromium.follow("KeyError in split_bill");
    assert_eq!(chromium.texts(".trace h3"), ["root cause KeyError", "led to CheckoutFailed"]);
    assert_eq!(chromium.texts(".function"), ["split_bill", "checkout"]);
    assert!(chromium.texts(".faulty")[0].contains("return shares[name]"));
    chromium.click("1 library frame");
    assert_eq!(chromium.texts(".function"), ["split_bill", "dispatch", "checkout"]);

    chromium.click("Resolve with a note, or in the next release");
    chromium.click("In the next release");
    chromium.click("Oversight");
    chromium.fill("prevention", "Test an empty table");
    chromium.follow("Save and resolve");
    chromium.shows("for the next release. Cause: Oversight.");
    chromium.shows("Test an empty table");
    chromium.follow("Overview");
    assert_eq!(chromium.texts(".figures dd"), ["2", "0", "3", "1"]);

    inbox.report(&crash("split_bill", "3.0"));
    chromium.follow("Issues");
    chromium.follow("Regressed");
    assert_eq!(chromium.texts(TITLES), ["KeyError in split_bill"]);
    assert_eq!(chromium.complaints(), json!([]));
}

#[test]
fn issues_are_merged_ignored_and_reopened_together() {
    let stumble = Stumble::new();
    let (inbox, chromium) = (filled(&stumble), Chromium::start(&stumble));
    chromium.open(&inbox.url);
    chromium.press(TAB);
    assert_eq!(chromium.texts(":focus-visible"), ["Skip to the content"]);
    chromium.press(ENTER);
    chromium.press(TAB);
    assert_eq!(chromium.texts(":focus-visible"), ["Unresolved 3"]);

    chromium.click("Select issue 1");
    chromium.click("Select issue 2");
    chromium.follow("Merge");
    chromium.click("Select all on this page");
    chromium.follow("Ignore");
    chromium.shows("No unresolved issues");
    chromium.follow("Ignored");
    assert_eq!(chromium.texts(TITLES).len(), 2);
    chromium.open(&format!("{}/projects/1/issues/2", inbox.url));
    chromium.shows("3 events");
    chromium.follow("Reopen");
    assert_eq!(chromium.texts(".about .badge"), ["open"]);
}

#[test]
fn a_person_signs_in_makes_a_project_and_rotates_its_key() {
    let stumble = Stumble::new();
    let (inbox, chromium) = (Inbox::start(&stumble, &["--password", "sésame"]), Chromium::start(&stumble));
    chromium.open(&format!("{}/projects", inbox.url));
    chromium.leave_by(|| chromium.fill("password", &format!("barley{ENTER}")));
    chromium.shows("That password is wrong.");
    chromium.leave_by(|| chromium.fill("password", &format!("sésame{ENTER}")));
    chromium.fill("name", "Till");
    chromium.follow("Create project");
    let old_dsn = chromium.texts("pre").remove(0);
    chromium.click("Rotate the key");
    chromium.follow("Replace the key");
    assert_ne!(chromium.texts("pre")[0], old_dsn);

    chromium.follow("Issues");
    chromium.shows("No issues yet");
    let curl = chromium.texts("pre").remove(1);
    assert!(
        stumble.program("sh").args(["-c", &curl]).env("no_proxy", "*").output().unwrap().status.success()
    );
    chromium.follow("Issues");
    assert_eq!(chromium.texts(TITLES), ["Hello, inbox"]);
    chromium.follow("Sign out");
    chromium.open(&inbox.url);
    assert_eq!(chromium.texts("h1"), ["Sign in"]);
}

#[test]
fn hostile_text_stays_text_and_every_page_fits_a_phone() {
    let markup = "\"'></title></pre><script>window.ran=1</script><img src=x onerror=window.ran=1>";
    let text = format!("{markup}\0\u{202e}{}", "W".repeat(300));
    let frame = json!({"function": text, "filename": text, "lineno": 1, "in_app": true, "context_line": text,
        "vars": {markup: text}});
    let stumble = Stumble::new();
    let (inbox, chromium) = (Inbox::start(&stumble, &[]), Chromium::start(&stumble));
    inbox.report(&json!({"release": markup, "environment": text, "tags": {markup: text},
        "exception": [{"type": text, "value": text, "stacktrace": {"frames": [frame]}}],
        "breadcrumbs": [{"category": text, "message": text}],
        "request": {"method": text, "url": "javascript:window.ran=1", "headers": {markup: text}, "data": text}}));

    let phone = json!({"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": false});
    chromium.emulate("setDeviceMetricsOverride", &phone);
    for page in PAGES {
        chromium.open(&format!("{}{page}", inbox.url));
        let intruders = "document.querySelectorAll('script, [onerror], a:not([href^=\"/\"], [href^=\"#\"], [href^=\"?\"])')";
        assert_eq!(
            chromium.evaluate(&format!("[window.ran, {intruders}.length]")),
            json!([null, 0]),
            "{page}"
        );
        chromium.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)");
        assert_eq!(chromium.evaluate("document.documentElement.scrollWidth <= 375"), true, "{page}");
        let response = inbox.curl(page, &[]);
        assert!(!response.body.contains(['\0', '\u{202e}']), "{page}");
        assert!(response.header("content-security-policy").unwrap().starts_with("default-src 'none'"));
    }
    chromium.open(&format!("{}/projects/1/issues/1", inbox.url));
    chromium.shows(markup);
    chromium.shows("javascript:window.ran=1");
    assert_eq!(chromium.complaints(), json!([]));

    let grounds = ["light", "dark"].map(|scheme| {
        chromium.emulate(
            "setEmulatedMedia",
            &json!({"features": [{"name": "prefers-color-scheme", "value": scheme}]}),
        );
        chromium.evaluate("getComputedStyle(document.body).backgroundColor")
    });
    assert_ne!(grounds[0], grounds[1]);
}

#[test]
fn the_demo_fills_an_inbox_whose_replay_files_work() {
    let stumble = Stumble::new();
    let inbox = Inbox::of(stumble.command(&["demo", "--serve"]).env("TMPDIR", stumble.path("")));
    let chromium = Chromium::start(&stumble);
    chromium.open(&inbox.url);
    chromium.follow("Runs");
    chromium.shows("Forms accepted");

    let issues = inbox.issues();
    // The demo's seed is random and its time short, so any fault of markup will do.
    let issue = issues
        .iter()
        .find(|issue| issue["check"].as_str().is_some_and(|it| it.starts_with("html/")))
        .unwrap();
    chromium.open(issue["url"].as_str().unwrap());
    chromium.click("Download replay file");
    let file = format!("issue-{}.json", issue["id"]);
    wait_until(|| stumble.path(&file).metadata().is_ok_and(|file| file.len() > 0));
    let login = format!("{}:{}", stumble_demo::USER, stumble_demo::PASSWORD);
    stumble.run(&["replay", &file, "--user", &login]).exits(1);
}
