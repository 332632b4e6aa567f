//! A React application, built from its npm packages.

use std::process::Command;

use axum::Router;

use super::{one_at_a_time, script, told, walk};
use crate::installed;
use crate::site::{Site, shows};
use crate::stumble::Stumble;

const PACKAGES: [&str; 4] = ["react@19.3.1", "react-dom@19.3.1", "react-router@7.18.8", "esbuild@0.28.2"];

#[test]
fn it_is_walked_through_its_routes_and_its_state() {
    let folder = installed::once("react", &PACKAGES, |folder| {
        installed::run(
            Command::new("npm")
                .args(["install", "--no-audit", "--no-fund", "--prefix"])
                .arg(folder)
                .args(PACKAGES),
        );
    });
    let stumble = Stumble::new();
    let mut build = stumble.program(folder.join("node_modules/.bin/esbuild").to_str().unwrap());
    build
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/e2e/apps/planner.jsx"))
        .env("NODE_PATH", folder.join("node_modules"));
    installed::run(build.args(["--bundle", "--minify", "--jsx=automatic", "--outfile=planner.js"]));
    let shell = shows("<main></main><script src=/planner.js></script>");
    let site = Site::serve(
        Router::new().route("/planner.js", script(stumble.read("planner.js").leak())).fallback(shell),
    );

    let _browser = one_at_a_time();
    let run = walk(&stumble, &site.url, 300, &[]);
    let steps = stumble.read("steps.txt");
    for route in ["GET /new", "GET /about", "GET /trips/{id}"] {
        assert!(
            steps.lines().any(|line| line.contains("follow") && line.ends_with(route)),
            "{route} in\n{steps}"
        );
    }
    let [finding] = &run.findings[..] else { panic!("{:#?} in\n{steps}", told(&run)) };
    assert!(finding.message.starts_with("RangeError: Invalid array length"), "{finding:#?}");
    assert!(
        finding.steps.len() <= 5 && finding.steps[1].to_string().contains("Days = \"0\""),
        "{finding:#?}"
    );
    stumble.run(&["replay", &stumble.saved_findings()[0]]).exits(1);
}
