//! `--coverage` in `walk`, `smoke` and `soak`.

use super::{assert_marked, path, project};
use crate::inbox::Inbox;
use crate::site::deaf_port;
use crate::smoke::Repository;
use crate::stumble::{Outcome, Stumble};

fn run(stumble: &Stumble, command: &str, app: &str, flags: &[&str]) -> Outcome {
    let url = deaf_port().1;
    let app = app.replace("PORT", url.rsplit(':').next().unwrap());
    let arguments =
        [command, &url, "--app", &app, "--steps", "12", "--seed", "1", "--jobs", "1", "--json", "-"];
    Outcome::of(stumble.command(&arguments).args(flags).env("PATH", path()))
}

#[test]
fn a_walk_reports_its_lines_everywhere() {
    let stumble = project("express");
    let flags = ["--coverage", "out/lines.lcov", "--html", "report.html", "--fail-on", "never"];
    let outcome = run(&stumble, "walk", "node app.cjs PORT", &flags);
    let lines = &outcome.exits(0).report()["line_coverage"]["lines"];
    let share = format!("% ({} of {})", lines["run"], lines["total"]);
    outcome.says("Lines run: ").says(&share).says("never entered: refund (lib/prices.cjs:7), 3 lines");
    assert_marked(&stumble.read("out/lines.lcov"), &stumble.path(""), &["lib/prices.cjs", "lib/unused.cjs"]);
    let page = stumble.read("report.html");
    assert!(page.contains(&share) && page.contains("lib/unused.cjs"), "{page}");
}

#[test]
fn where_no_agent_works_the_walk_goes_on_and_the_share_is_unknown() {
    for (name, app, reason) in [
        ("flask", "python -m unused && python -E app.py PORT", "none of -I, -E and -S"),
        ("slim", "php -d pcov.enabled=0 -S 127.0.0.1:PORT", "it needs the extension pcov"),
        ("slim", "php -d open_basedir=.:/usr/share/php -S 127.0.0.1:PORT", "open_basedir"),
    ] {
        let stumble = project(name);
        stumble.write("lines.lcov", "from an earlier run");
        let outcome = run(&stumble, "walk", app, &["--coverage", "lines.lcov", "--fail-on", "never"]);
        let report = outcome.exits(0).says("Lines run: unknown").says(reason).report();
        assert!(report["line_coverage"]["lines"].is_null() && report["stats"]["steps"] == 12, "{report}");
        assert!(!stumble.path("lines.lcov").exists());
    }
}

#[test]
fn without_an_application_or_a_writable_file_it_is_refused() {
    let stumble = Stumble::new();
    stumble.walk(&deaf_port().1, &["--coverage", "lines.lcov"]).exits(2).says("give --app");
    run(&stumble, "walk", "touch started", &["--coverage", "."]).exits(2).says("it is a folder");
    assert!(!stumble.path("started").exists());
}

#[test]
fn a_crash_behind_a_php_router_keeps_its_id() {
    let stumble = Stumble::new();
    let router = "<?php\nfunction share($people) {\n    return 30 % $people;\n}\necho share(0);\n";
    stumble.write("router.php", router);
    let [without, with] = [&[][..], &["--coverage", "lines.lcov"]].map(|flags| {
        let app = "php -d log_errors=1 -d display_errors=0 -S 127.0.0.1:PORT router.php";
        run(&stumble, "walk", app, flags).says("DivisionByZeroError").report()["findings"][0]["id"].clone()
    });
    assert_eq!(without, with);
    assert!(stumble.read("lines.lcov").contains("DA:3,1"));
}

#[test]
fn init_turns_it_on_and_smoke_names_the_projects_own_files() {
    let repository = Repository::new();
    repository.set_up("");
    let outcome = repository.shell("git add -A && stumble smoke --steps 20 --fail-on never");
    outcome.exits(0).says("Lines run: ").never_says("Lines run: unknown");
    let own = repository.0.path("app.py").canonicalize().unwrap();
    assert!(repository.0.read(".stumble/coverage.lcov").contains(&format!("SF:{}\n", own.display())));
}

#[test]
fn soak_sends_each_rounds_lines_and_the_dashboard_shows_the_trend() {
    let (repository, elsewhere) = (Repository::new(), Stumble::new());
    let inbox = Inbox::start(&elsewhere, &[]);
    repository.0.write("app.py", crate::smoke::APPLICATION.replace("100 //", "100 +"));
    repository.set_up("");
    let soak = format!("stumble soak --repository . --rounds 2 --steps 20 --inbox {}", inbox.dsn);
    repository.shell(&format!("git add -A && git commit -qm first && {soak}")).exits(0).says("Lines run: ");
    let page = inbox.curl("/projects/1/runs", &[]).body;
    assert_eq!(page.matches("<dt>Lines run</dt>").count(), 2, "{page}");
    assert!(page.contains("% in the one before"), "{page}");
}
