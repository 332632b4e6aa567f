//! `init`, `smoke` and `baseline`, in a real git repository with a real Flask application.

use std::net::TcpListener;
use std::path::Path;

use crate::python;
use crate::site::Site;
use crate::stumble::{BINARY, Outcome, Stumble};

pub const APPLICATION: &str = include_str!("apps/counter.py");

pub struct Repository(pub Stumble);

impl Repository {
    pub fn new() -> Self {
        let repository = Self(Stumble::new());
        repository
            .shell("git init -q . && git config user.name Test && git config user.email test@example.test")
            .exits(0);
        repository.0.write("app.py", APPLICATION);
        repository.0.write(".gitignore", "__pycache__\n");
        repository
    }

    /// With `stumble` and a Python that has Flask on the path.
    pub fn shell(&self, line: &str) -> Outcome {
        let folder = |program: &Path| program.parent().unwrap().display().to_string();
        let path = format!(
            "{}:{}:{}",
            folder(Path::new(BINARY)),
            folder(&python::interpreter()),
            std::env::var("PATH").unwrap()
        );
        let mut shell = self.0.program("sh");
        Outcome::of(
            shell
                .env_remove("DATABASE_URL")
                .args(["-c", line])
                .env("PATH", path)
                .env("GIT_CONFIG_GLOBAL", "/dev/null")
                .env("PYTHONDONTWRITEBYTECODE", "1"),
        )
    }

    /// Runs `stumble init`, and moves the application to a free port.
    pub fn set_up(&self, flags: &str) {
        self.set_up_for("Flask", flags);
    }

    pub fn set_up_for(&self, framework: &str, flags: &str) {
        self.shell(&format!("stumble init {flags}")).exits(0).says(framework);
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let guessed = self.0.read("stumble.toml").replace("8765", &port.to_string());
        self.0.write("stumble.toml", format!("steps = 300\n{guessed}"));
    }

    fn commit(&self, application: &str) -> Outcome {
        self.0.write("app.py", application);
        self.shell("git add -A && git commit -qm change")
    }
}

#[test]
fn the_hook_lets_known_faults_through_and_blocks_a_new_crash() {
    let repository = Repository::new();
    repository.set_up("--hook");
    repository.commit(APPLICATION).exits(1).says("ZeroDivisionError in share");
    repository.shell("stumble smoke --keep-going").exits(1);
    repository.shell("stumble baseline accept --reason old").exits(0).says("Added 1 finding");
    repository.commit(APPLICATION).exits(0);
    assert_eq!(
        repository.shell("git ls-files").stdout,
        ".gitignore\napp.py\nstumble-baseline.toml\nstumble.toml\n"
    );

    let moved = APPLICATION.replace("app = Flask", "\n\n\napp = Flask");
    repository.commit(&moved).exits(0).says("1 known");
    repository.commit(&moved.replace("number % 2", "number")).exits(1).says("IndexError in day");
    assert_eq!(repository.shell("git rev-list --count HEAD").stdout, "2\n");

    // The saved finding is replayed before any step is walked.
    let again = repository.shell("stumble smoke --json -");
    assert_eq!(again.exits(1).report()["stats"]["steps"], 0);
}

#[test]
fn a_fixed_finding_is_not_seen_until_a_replay_prunes_it() {
    let repository = Repository::new();
    repository.set_up("");
    repository.shell("stumble smoke --keep-going; stumble baseline accept").exits(0);
    repository.shell("stumble baseline prune").exits(0).says("still there").says("Removed 0");
    repository.0.write("app.py", APPLICATION.replace("100 //", "100 +"));
    repository.shell("stumble smoke").exits(0).says("Known, but not seen");
    repository.shell("stumble baseline prune").exits(0).says("Removed 1 finding");
    assert!(!repository.0.read("stumble-baseline.toml").contains("[[known]]"));
}

#[test]
fn an_expired_entry_is_new_again() {
    let (site, stumble) = (Site::crashing(), Stumble::new());
    stumble.run(&["baseline", "accept"]).exits(2).says("no run");
    stumble.walk(&site.url, &[]).exits(1);
    stumble.run(&["baseline", "accept", "--expires", "2001-01-01"]).exits(0);
    stumble.walk(&site.url, &[]).exits(1);
    stumble.run(&["baseline", "accept"]).exits(0);
    assert_eq!(stumble.walk(&site.url, &[]).exits(0).report()["findings"][0]["new"], false);
}

#[test]
fn an_existing_hook_still_runs_wherever_git_keeps_hooks() {
    for hook in
        ["#!/bin/sh\necho earlier hook; exit 3\n", "#!/usr/bin/env python3\nprint('earlier hook'); exit(3)\n"]
    {
        let repository = Repository::new();
        repository.0.write("my hooks/pre-commit", hook);
        repository.shell("chmod +x 'my hooks/pre-commit' && git config core.hooksPath 'my hooks'").exits(0);
        repository.set_up("--hook");
        repository.shell("stumble init --hook").exits(0).says("Kept");
        assert_eq!(repository.0.read("my hooks/pre-commit").matches("stumble smoke").count(), 1);
        repository.commit(&APPLICATION.replace("100 //", "100 +")).exits(1).says("earlier hook");
    }
}

#[test]
fn junit_sarif_and_html_reports_keep_the_servers_text_as_text() {
    let hostile = "Traceback (most recent call last):\n  File \"/srv/my shop/a.py\", line 8, in total\n    x\nValueError: <script>]]>&\u{1b}\0\u{ffff}\n";
    let crash =
        axum::routing::get(move || async move { (axum::http::StatusCode::INTERNAL_SERVER_ERROR, hostile) });
    let site = Site::serve(
        axum::Router::new().route("/", crate::site::shows("<a href=/a>A</a>")).route("/a", crash),
    );
    let stumble = Stumble::new();
    stumble.walk(&site.url, &["--junit", "r.xml", "--sarif", "r.sarif", "--html", "r.html"]).exits(1);

    let xml = stumble.read("r.xml");
    let xml = roxmltree::Document::parse(&xml).unwrap();
    let failures: Vec<_> = xml.descendants().filter(|node| node.has_tag_name("failure")).collect();
    assert!(failures.len() == 1 && failures[0].text().unwrap().contains("<script>]]>&"));
    let sarif: serde_json::Value = serde_json::from_str(&stumble.read("r.sarif")).unwrap();
    let place = &sarif["runs"][0]["results"][0]["locations"][0]["physicalLocation"];
    assert_eq!(
        (&place["artifactLocation"]["uri"], &place["region"]["startLine"]),
        (&"srv/my%20shop/a.py".into(), &8.into())
    );
    let html = stumble.read("r.html");
    assert!(html.contains("&lt;script&gt;") && !html.contains("<script") && !html.contains('\0'));
}
