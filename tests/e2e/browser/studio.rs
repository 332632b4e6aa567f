//! The demo shop's card studio, held against its list of planted faults.

use stumble_demo::{Mode, STUDIO_FAULTS};
use stumble_report::GapKind;

use super::{one_at_a_time, told};
use crate::inbox::Inbox;
use crate::shop::{Visit, planted_in};

const STUDIO: [&str; 7] = ["--browser", "--include", "/studio*", "--jobs", "1", "--slow", "9s"];

#[test]
fn every_planted_fault_is_found_shrunk_pictured_and_replayed() {
    let _browser = one_at_a_time();
    let visit = Visit::to(Mode::Faulty);
    let inbox = Inbox::start(&visit.stumble, &[]);
    let flags = ["--steps", "500", "--timeout", "10s", "--html", "report.html", "--inbox", &inbox.dsn];
    let run = visit.walk_from("studio", 1, &[&STUDIO[..], &flags].concat());
    assert_eq!(run.findings.len(), STUDIO_FAULTS.len(), "{:#?}", told(&run));

    for fault in STUDIO_FAULTS {
        let found = run.findings.iter().find(|finding| planted_in(STUDIO_FAULTS, finding) == Some(fault));
        let finding = found.unwrap_or_else(|| panic!("{fault:?} is not among {:#?}", told(&run)));
        assert_eq!(finding.reproduced, Some(true), "{finding:#?}");
        assert!(finding.steps.len() <= fault.steps, "{finding:#?}");
        // Only a request that was varied without the browser has no page to show.
        assert_eq!(finding.browser, fault.sign != "print_cards");
        if finding.browser {
            let picture = std::fs::read(visit.stumble.path(finding.screenshot.as_ref().unwrap())).unwrap();
            assert!(picture.starts_with(b"\xff\xd8\xff"));
        }
        Visit::to(Mode::Faulty).replay(&visit, finding).exits(1);
        Visit::to(Mode::Mended).replay(&visit, finding).exits(0);
    }
    let pictured = STUDIO_FAULTS.len() - 1;
    assert_eq!(
        visit.stumble.read("report.html").matches("<img src=\"data:image/jpeg;base64,").count(),
        pictured
    );
    let pages: Vec<_> = (1..=STUDIO_FAULTS.len())
        .map(|id| inbox.curl(&format!("/projects/1/issues/{id}"), &[]).body)
        .collect();
    let urls: Vec<_> = pages
        .iter()
        .filter_map(|page| page.split("class=\"screenshot\" src=\"").nth(1)?.split('"').next())
        .collect();
    assert_eq!(urls.len(), pictured);
    assert_eq!(inbox.curl(urls[0], &["--head"]).header("content-type"), Some("image/jpeg"));

    let mut checks = stumble_crawler::checks::all().filter(|check| check.needs_browser());
    assert!(checks.all(|check| run.findings.iter().any(|finding| finding.check == check.name)));
}

#[test]
fn the_fixed_shop_is_silent_in_the_browser() {
    let _browser = one_at_a_time();
    let visit = Visit::to(Mode::Mended);
    let studio =
        visit.walk_from("studio", 1, &[&STUDIO[..], &["--steps", "300", "--timeout", "10s"]].concat());
    let whole =
        visit.walk(1, &["--browser", "--steps", "400", "--jobs", "2", "--slow", "9s", "--timeout", "10s"]);
    for run in [studio, whole] {
        assert_eq!(told(&run), [""; 0]);
        assert!(run.stats.browser_steps >= 100, "{:?}", run.stats);
    }
}

#[test]
fn a_walk_without_the_browser_says_to_add_it() {
    let run = Visit::to(Mode::Faulty).walk_from("studio", 1, &["--steps", "20"]);
    let gap = run.gaps.iter().find(|gap| gap.kind == GapKind::NeedsBrowser).unwrap();
    assert!(gap.subject == "GET /studio" && gap.reason.contains("--browser"), "{gap:?}");
}
