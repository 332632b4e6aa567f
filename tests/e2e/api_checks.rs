//! The `api/` checks, in walks of the demo shop's API.

use stumble_demo::{FAULTS, Mode};

use crate::shop::{Visit, planted_in};

const API: [&str; 6] = ["--include", "/api/*", "--include", "/openapi.json", "--steps", "1500"];

#[test]
fn each_check_gives_one_short_finding_that_replays_with_the_document() {
    let visit = Visit::to(Mode::Faulty);
    let run = visit.walk_from("api/products", 1, &[&API[..], &["--jobs", "1"]].concat());
    for fault in FAULTS.iter().filter(|fault| fault.check.starts_with("api/")) {
        let found: Vec<_> = run.findings.iter().filter(|finding| finding.check == fault.check).collect();
        let [finding] = found[..] else { panic!("{fault:?}: {found:#?}") };
        assert_eq!((planted_in(FAULTS, finding), finding.reproduced), (Some(fault), Some(true)));
        assert!(finding.steps.len() <= fault.steps + 1, "{finding:#?}");
        Visit::to(Mode::Faulty).replay(&visit, finding).exits(1);
        Visit::to(Mode::Mended).replay(&visit, finding).exits(0);

        let blind = Visit::to(Mode::Faulty);
        blind.stumble.write("stumble.toml", "openapi = 'off'");
        blind.replay(&visit, finding).says("--openapi");
    }
}

#[test]
fn the_fixed_api_is_silent() {
    let run = Visit::to(Mode::Mended).walk_from("api/products", 1, &API);
    assert_eq!((run.findings, run.stats.steps), (vec![], 1500));
}
