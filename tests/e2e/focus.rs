//! `smoke` begins with the change, tells which of its lines ran, and stops when it is done.

use serde_json::{Value, json};

use crate::smoke::Repository;

const VIEWS: &str = "web/my shöp.py";
const APPLICATION: &str = r#"from flask import Flask, request

app = Flask(__name__)
HEAD = "<!DOCTYPE html><html lang=en><meta charset=utf-8><title>Shop</title>"


@app.get("/")
def home():
    return HEAD + "<a href=/about>About</a> <a href=/table>Table</a>"


@app.get("/about")
def about():
    return HEAD + "<p>A small shop.</p>"


@app.get("/table")
def table():
    return HEAD + "<form method=post action=/split><input name=people value=2><button>Split</button></form>"


@app.post("/split")
def split():
    people = request.form.get("people", 2, type=int)
    share = 100 // max(people, 1)
    return HEAD + f"<p>Each pays {share}.</p>"
"#;

/// A committed project in the folder `web`, whose file has Windows' line endings.
fn project(settings: &str) -> Repository {
    let repository = Repository::new();
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let app = format!("app = \"python -m flask --app 'my shöp' run --port {port}\"");
    repository
        .0
        .write("web/stumble.toml", format!("url = 'localhost:{port}'\n{app}\nseed = 1\n{settings}\n"));
    repository.0.write(".gitignore", "__pycache__\n*.lcov\n*.sarif\n");
    stage(&repository, APPLICATION);
    repository.shell("git commit -qm first && git branch before").exits(0);
    repository
}

fn stage(repository: &Repository, application: &str) {
    repository.0.write(VIEWS, application.replace('\n', "\r\n"));
    repository.shell("git add -A").exits(0);
}

#[test]
fn it_begins_with_the_changed_function_and_stops_once_that_is_tested() {
    let repository = project("coverage = 'lines.lcov'\nscratch = true");
    repository.shell("cd web && stumble walk --steps 60").exits(0);

    let moved = APPLICATION.replace("app = ", "\n\n\napp = ");
    stage(&repository, &moved.replace("100 //", "200 //"));
    let sound = repository.shell("cd web && stumble smoke");
    sound.exits(0).says("Starting with 1 route that ran the changed code before");
    sound.says("Stopped, since the change has had").says("Your change has 1 line; it ran.");

    stage(&repository, &moved.replace("max(people, 1)", "people"));
    let crashing = repository.shell("cd web && stumble smoke --jobs 1 --journal ../steps");
    crashing.exits(1).says("ZeroDivisionError in split").says("confirmed a new finding");
    let steps = repository.0.read("steps");
    assert!(steps.lines().take(6).any(|step| step.contains("/split")), "{steps}");
}

#[test]
fn the_lines_since_a_base_that_never_ran_are_reported_and_fail_nothing() {
    let repository = project("coverage = 'lines.lcov'");
    let branch = "    # Only for a banquet.\n    if people == 31337:\n        people -= 1\n    share";
    repository.0.write("web/notes.cfg", "new\n");
    stage(&repository, &APPLICATION.replace("    share", branch));
    repository
        .shell("git commit -qm banquets && mkdir web/.stumble && echo '{' >web/.stumble/code-map.json")
        .exits(0);

    let smoke = repository.shell("cd web && stumble smoke --base before --steps 60 --json - --sarif r.sarif");
    smoke.exits(0).says("Your change has 2 lines; 1 ran; this one never ran:\n  web/my shöp.py:27\n");
    smoke.says("the budget is spent");
    let expected = json!({
        "lines": {"run": 1, "total": 2},
        "never_ran": [{"path": VIEWS, "line": 27}],
        "unmeasured": ["web/notes.cfg"],
    });
    assert_eq!(smoke.report()["line_coverage"]["change"], expected);
    let sarif: Value = serde_json::from_str(&repository.0.read("web/r.sarif")).unwrap();
    let note = sarif["runs"][0]["results"].as_array().unwrap().last().unwrap();
    let place = &note["locations"][0]["physicalLocation"];
    assert_eq!(
        json!([note["level"], place["artifactLocation"]["uri"], place["region"]["startLine"]]),
        json!(["note", "web/my%20sh%C3%B6p.py", 27])
    );
    repository.shell("cd web && stumble smoke --base nowhere").exits(2).says("git knows no commit `nowhere`");
}

#[test]
fn without_coverage_it_begins_with_the_source_and_stops_at_the_end_of_the_site() {
    let repository = project("source = '.'");
    stage(&repository, &APPLICATION.replace("100 //", "200 //"));
    let smoke = repository.shell("cd web && stumble smoke --json -");
    smoke.exits(0).says("1 route that the source has near the change").never_says("Your change");
    smoke.says("Stopped, since every route has had its edge-case values");

    let steps = smoke.report()["stats"]["steps"].as_u64().unwrap() + 500;
    let whole = repository.shell(&format!("cd web && stumble smoke --keep-going --steps {steps} --json -"));
    assert_eq!(whole.exits(0).report()["stats"]["steps"], steps);
}
